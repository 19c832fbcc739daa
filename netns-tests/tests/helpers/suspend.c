// Preloaded into a daemon, holds its monotonic clock back by the milliseconds in /run/suspended-ms.
// With SIGSTOP for as long, that is what a suspend does to a process: only CLOCK_BOOTTIME goes on.
// The kernel's own ticks, which a real suspend stops too, are beyond its reach.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <time.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
    int (*real)(clockid_t, struct timespec *) = dlsym(RTLD_NEXT, "clock_gettime");
    int result = real(clock, time);
    if (result != 0 || clock != CLOCK_MONOTONIC) return result;

    long long ms = 0;
    FILE *file = fopen("/run/suspended-ms", "re");
    if (!file) return 0;
    if (fscanf(file, "%lld", &ms) != 1) ms = 0;
    fclose(file);
    long long ns = time->tv_sec * 1000000000LL + time->tv_nsec - ms * 1000000;
    time->tv_sec = ns / 1000000000;
    time->tv_nsec = ns % 1000000000;
    return 0;
}
