//! When a relay whose firewall has dropped everything tries again.
//!
//! No packet comes while it does not relay, so only a trial shows whether forwarding works. A trial
//! that fails costs the flows that it attracted a second or two, so each waits longer than the last.

use crate::clock::MS;

/// The waits after a first failure. Each further failure doubles them, up to `MAX_DOUBLINGS` times.
const WAIT_FOR_CHANGED: u64 = 1000 * MS;
const WAIT_FOR_UNCHANGED: u64 = 30_000 * MS;
const MAX_DOUBLINGS: u32 = 5;
/// A trial that lasts this long has succeeded.
const TRIAL: u64 = 600_000 * MS;

#[derive(Default)]
pub(super) struct Relaying {
    /// When it stopped, and whether the firewall has changed since.
    stopped: Option<(u64, bool)>,
    resumed_at: Option<u64>,
    doublings: u32,
}

impl Relaying {
    pub(super) fn is_on(&self) -> bool {
        self.stopped.is_none()
    }

    pub(super) fn stop(&mut self, now: u64) {
        let on_trial = self.resumed_at.is_some_and(|at| now < at + TRIAL);
        let doublings = if on_trial { self.doublings + 1 } else { 0 };
        (self.stopped, self.doublings) = (Some((now, false)), doublings.min(MAX_DOUBLINGS));
    }

    pub(super) fn firewall_changed(&mut self) {
        self.stopped = self.stopped.map(|(at, _)| (at, true));
    }

    /// Legacy iptables reports no change, so there is a trial even with none.
    pub(super) fn deadline(&self) -> Option<u64> {
        let (at, changed) = self.stopped?;
        let wait = if changed {
            WAIT_FOR_CHANGED
        } else {
            WAIT_FOR_UNCHANGED
        };
        Some(at + (wait << self.doublings))
    }

    pub(super) fn resumes(&mut self, now: u64) -> bool {
        let due = self.deadline().is_some_and(|at| at <= now);
        if due {
            (self.stopped, self.resumed_at) = (None, Some(now));
        }
        due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds for which it stays off, each time that a trial fails at once.
    fn waits(relaying: &mut Relaying, now: &mut u64, changes: bool) -> [u64; 7] {
        [(); 7].map(|()| {
            relaying.stop(*now);
            if changes {
                relaying.firewall_changed();
            }
            let before = std::mem::replace(now, relaying.deadline().unwrap());
            assert!(!relaying.resumes(*now - 1) && relaying.resumes(*now));
            (*now - before) / (1000 * MS)
        })
    }

    #[test]
    fn failed_trials_come_ever_more_seldom_until_one_succeeds() {
        let (relaying, now) = (&mut Relaying::default(), &mut 0);
        assert_eq!(waits(relaying, now, true), [1, 2, 4, 8, 16, 32, 32]);
        *now += TRIAL;
        assert_eq!(
            waits(relaying, now, false),
            [30, 60, 120, 240, 480, 960, 960]
        );
        assert_eq!((relaying.is_on(), relaying.deadline()), (true, None));
    }
}
