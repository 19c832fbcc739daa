//! The time of one run: microseconds since its node started.

use std::time::{Duration, Instant};

use nix::time::{ClockId, clock_gettime};

/// Microseconds in a millisecond.
pub(crate) const MS: u64 = 1000;

/// A monotonic clock that starts at 0.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    origin: Instant,
    /// Unix time at 0.
    pub(crate) wall_us: u64,
    /// The system's monotonic clock at 0.
    pub(crate) monotonic_us: u64,
    /// The system's uptime at 0.
    pub(crate) uptime_us: u64,
}

impl Clock {
    pub(crate) fn start() -> Self {
        let read = |id| clock_gettime(id).map_or(0, |t| Duration::from(t).as_micros() as u64);
        Self {
            origin: Instant::now(),
            wall_us: read(ClockId::CLOCK_REALTIME),
            monotonic_us: read(ClockId::CLOCK_MONOTONIC),
            uptime_us: read(ClockId::CLOCK_BOOTTIME),
        }
    }

    pub(crate) fn now(&self) -> u64 {
        self.origin.elapsed().as_micros() as u64
    }

    pub(crate) fn instant(&self, at_us: u64) -> Instant {
        self.origin + Duration::from_micros(at_us)
    }
}
