//! A timer on `CLOCK_BOOTTIME`. The runtime's own timers stand still during a suspend.

use std::cell::Cell;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use tokio::io::unix::AsyncFd;

use super::sys;

pub(crate) struct Alarm {
    timer: TimerFd,
    /// The same timer, as the runtime watches it.
    watched: AsyncFd<OwnedFd>,
    set_for: Cell<Option<Duration>>,
}

impl Alarm {
    pub(crate) fn new() -> io::Result<Self> {
        let flags = TimerFlags::TFD_NONBLOCK | TimerFlags::TFD_CLOEXEC;
        let timer = TimerFd::new(ClockId::CLOCK_BOOTTIME, flags)?;
        Ok(Self {
            watched: sys::watch(timer.as_fd().try_clone_to_owned()?)?,
            set_for: Cell::new(None),
            timer,
        })
    }

    /// Rings once at this uptime, in place of any time set before. It never wakes the system.
    pub(crate) fn set(&self, uptime: Option<Duration>) -> io::Result<()> {
        // Whole milliseconds, so that deadlines which lie close together share a wake-up.
        let uptime = uptime.map(|at| Duration::from_millis(at.as_micros().div_ceil(1000) as u64));
        if uptime != self.set_for.get() {
            let absolute = TimerSetTimeFlags::TFD_TIMER_ABSTIME;
            match uptime {
                Some(at) => self.timer.set(Expiration::OneShot(at.into()), absolute)?,
                None => self.timer.unset()?,
            }
            self.set_for.set(uptime);
        }
        Ok(())
    }

    /// Ready once for each ring.
    pub(crate) fn poll_rung(&self, context: &mut Context<'_>) -> Poll<()> {
        if let Ok(mut readiness) = ready!(self.watched.poll_read_ready(context)) {
            readiness.clear_ready();
        }
        self.set_for.set(None);
        Poll::Ready(())
    }
}
