//! The time of one run: microseconds since its node started.
//!
//! It is `CLOCK_BOOTTIME`, which goes on during a suspend, as the neighbours' clocks do.

use std::time::Duration;

use nix::time::{ClockId, clock_gettime};

/// Microseconds in a millisecond.
pub(crate) const MS: u64 = 1000;
pub(crate) const SECOND: u64 = 1000 * MS;

/// A shorter suspend goes unnoticed.
const SHORTEST_SUSPEND: u64 = 10 * MS;

/// A clock that starts at 0 and never goes back.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    /// Unix time at 0.
    pub(crate) wall_us: u64,
    /// The system's uptime at 0, suspends included.
    pub(crate) uptime_us: u64,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self {
            wall_us: read(ClockId::CLOCK_REALTIME),
            uptime_us: read(ClockId::CLOCK_BOOTTIME),
        }
    }

    pub(crate) fn now(&self) -> u64 {
        read(ClockId::CLOCK_BOOTTIME).saturating_sub(self.uptime_us)
    }

    /// The system's uptime at a time of this run.
    pub(crate) fn uptime(&self, at_us: u64) -> Duration {
        Duration::from_micros(self.uptime_us.saturating_add(at_us))
    }
}

/// Dates events from their ages in the kernel's ticks. Those stand still during a suspend, and so
/// make all that came before it look recent.
pub(crate) struct KernelAges {
    clock: Clock,
    /// At least the time for which the system had been suspended when we last noticed a suspend.
    suspended_us: u64,
    /// When that was.
    awake_since: u64,
}

impl KernelAges {
    pub(crate) fn new(clock: Clock) -> Self {
        let awake_us = read(ClockId::CLOCK_MONOTONIC);
        Self {
            clock,
            suspended_us: read(ClockId::CLOCK_BOOTTIME).saturating_sub(awake_us),
            awake_since: 0,
        }
    }

    /// Call after reading some ages. The function gives the time of each, or `None` if a suspend
    /// may lie in between.
    pub(crate) fn dates(&mut self) -> impl Fn(u64) -> Option<u64> + Copy + use<> {
        let now = self.clock.now();
        // Read in this order, the difference is too small if we are preempted, and never too large.
        let suspended_us =
            (self.clock.uptime_us + now).saturating_sub(read(ClockId::CLOCK_MONOTONIC));
        if suspended_us >= self.suspended_us + SHORTEST_SUSPEND {
            *self = Self::new(self.clock);
            self.awake_since = now;
        }
        let awake_since = self.awake_since;
        move |age_us| Some(now.saturating_sub(age_us)).filter(|&at| at >= awake_since)
    }
}

fn read(id: ClockId) -> u64 {
    clock_gettime(id).map_or(0, |time| Duration::from(time).as_micros() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_age_counts_back_from_now() {
        let mut clock = Clock::start();
        clock.uptime_us -= 2000 * MS;
        let before = clock.now();
        let at = KernelAges::new(clock).dates()(500 * MS).unwrap();
        assert!((before..=clock.now()).contains(&(at + 500 * MS)));
    }
}
