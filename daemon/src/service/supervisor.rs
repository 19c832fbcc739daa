//! Tells systemd how the daemon is, if systemd is listening.

use std::time::{Duration, Instant};

use aodv_terminal::printable;
use sd_notify::NotifyState;
use tracing::debug;

pub(super) struct Supervisor {
    /// The time between two signs of life, and when the next is due.
    watchdog: Option<(Duration, Instant)>,
}

impl Supervisor {
    pub(super) fn new() -> Self {
        let watchdog = sd_notify::watchdog_enabled().map(|limit| (limit / 2, Instant::now()));
        Self { watchdog }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.watchdog.map(|(_, due)| due)
    }

    /// Call from the routing loop, which is what the watchdog is there to watch.
    pub(super) fn feed_watchdog(&mut self) {
        if let Some((interval, due)) = &mut self.watchdog
            && *due <= Instant::now()
        {
            *due = Instant::now() + *interval;
            notify(&[NotifyState::Watchdog]);
        }
    }
}

pub(super) fn ready() {
    notify(&[NotifyState::Ready]);
}

pub(super) fn status(text: &str) {
    notify(&[NotifyState::Status(&printable(text))]);
}

pub(super) fn reloading() {
    if let Ok(now) = NotifyState::monotonic_usec_now() {
        notify(&[NotifyState::Reloading, now]);
    }
}

pub(super) fn stopping() {
    notify(&[NotifyState::Stopping]);
}

fn notify(states: &[NotifyState<'_>]) {
    if let Err(error) = sd_notify::notify(states) {
        debug!("cannot notify the service manager: {error}");
    }
}
