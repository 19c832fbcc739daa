//! Decides from a station's counters whether its link has broken.
//!
//! A lost frame only starts a test: a request every few milliseconds, until
//! anything at all comes back. The link is broken if nothing does and the radio
//! reports as many frames lost. A frame that waits in a queue is not lost, so a
//! saturated link never breaks here.

use crate::clock::MS;
use crate::kernel::nl80211::Frames;

/// Unanswered requests that make a break. At 20% loss, one test in 244 million loses them all.
const REQUESTS: u32 = 12;
/// The time between two looks at a station that we send to.
const BUSY_POLL: u64 = 20 * MS;
/// For how long after our last frame a station counts as one that we send to.
const BUSY_TIME: u64 = 1000 * MS;
/// A test whose frames are still queued after this much extra time is left to ARP.
const QUEUE_TIMEOUT: u64 = 1000 * MS;
/// The kernel counts silence in ticks of at most this length.
const TICK: u64 = 10 * MS;

/// What to do about a station.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Ask,
    Break,
}

#[derive(Clone, Copy, Debug)]
enum State {
    Working,
    Testing { asked: u32 },
    Broken,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct LossDetector {
    state: State,
    /// The latest counters while the link worked, and their time.
    base: Frames,
    base_at: u64,
    busy_until: u64,
    /// When to look again, if before the next survey.
    pub(super) due: Option<u64>,
}

impl LossDetector {
    pub(super) fn new(now: u64, frames: Frames) -> Self {
        Self {
            state: State::Working,
            base: frames,
            base_at: now,
            busy_until: now + BUSY_TIME,
            due: (frames.sent > 0).then_some(now + BUSY_POLL),
        }
    }

    /// Takes new counters. A test lasts at least `timeout`.
    pub(super) fn observe(&mut self, now: u64, frames: Frames, timeout: u64) -> Option<Action> {
        let elapsed = now - self.base_at;
        let lost = frames.failed.wrapping_sub(self.base.failed);
        let (state, action) = match self.state {
            State::Working if lost > 0 => (State::Testing { asked: 1 }, Some(Action::Ask)),
            State::Working => (State::Working, None),
            State::Testing { .. } | State::Broken if self.heard(elapsed, frames) => {
                (State::Working, None)
            }
            State::Broken => (State::Broken, None),
            State::Testing { asked } if asked.min(lost) >= REQUESTS && elapsed >= timeout => {
                (State::Broken, Some(Action::Break))
            }
            State::Testing { .. } if elapsed > timeout + QUEUE_TIMEOUT => (State::Working, None),
            State::Testing { asked } if asked.saturating_sub(lost) >= REQUESTS => {
                (self.state, None)
            }
            State::Testing { asked } => (State::Testing { asked: asked + 1 }, Some(Action::Ask)),
        };
        if matches!(self.state, State::Working) || matches!(state, State::Working) {
            if frames.sent != self.base.sent {
                self.busy_until = now + BUSY_TIME;
            }
            (self.base, self.base_at) = (frames, now);
        }
        self.state = state;
        self.due = match state {
            // Spread out, since one fade takes all the frames of a burst.
            State::Testing { .. } => Some(now + (timeout / u64::from(REQUESTS)).max(MS)),
            State::Working if now < self.busy_until => Some(now + BUSY_POLL),
            State::Working | State::Broken => None,
        };
        action
    }

    /// Whether a frame or an acknowledgement has come since `base`.
    fn heard(&self, elapsed: u64, frames: Frames) -> bool {
        let silence = |frames: Frames| u64::from(frames.silent_ms) * MS;
        frames.received != self.base.received
            || silence(frames) + TICK + MS < silence(self.base) + elapsed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: u64 = 48 * MS;

    #[derive(Clone, Copy, PartialEq)]
    enum Fate {
        Acknowledged,
        Lost,
        Queued,
    }

    /// Sends data every `gap_ms`, from counters about to wrap. Returns the times of
    /// the breaks, and the number of requests. `fate` is given the time of each frame.
    fn run(gap_ms: u64, end_ms: u64, mut fate: impl FnMut(u64) -> Fate) -> (Vec<u64>, u32) {
        let mut frames = Frames::default();
        (frames.sent, frames.failed) = (u32::MAX - 3, u32::MAX - 3);
        let mut detector = LossDetector::new(0, frames);
        let (mut breaks, mut requests, mut heard) = (Vec::new(), 0, 0);
        for ms in 1..end_ms {
            // As the kernel counts it with 100 ticks to the second.
            frames.silent_ms = (ms / 10 - heard / 10) as u32 * 10;
            let due = detector.due.map_or(ms % 250 == 0, |at| at <= ms * MS);
            let action = due.then(|| detector.observe(ms * MS, frames, TIMEOUT));
            let asks = action == Some(Some(Action::Ask));
            breaks.extend((action == Some(Some(Action::Break))).then_some(ms));
            requests += u32::from(asks);
            for _ in 0..u32::from(asks) + u32::from(ms % gap_ms == 0) {
                frames.sent = frames.sent.wrapping_add(1);
                match fate(ms) {
                    Fate::Acknowledged => heard = ms,
                    Fate::Lost => frames.failed = frames.failed.wrapping_add(1),
                    Fate::Queued => {}
                }
            }
        }
        (breaks, requests)
    }

    fn lost_if(lost: bool) -> Fate {
        if lost { Fate::Lost } else { Fate::Acknowledged }
    }

    #[test]
    fn a_cut_is_one_break_within_70_ms_of_the_first_lost_frame() {
        for gap_ms in [1, 10, 500] {
            let (breaks, requests) = run(gap_ms, 9000, |ms| lost_if(ms >= 2000));
            assert!(matches!(breaks[..], [2048..=2070]), "{gap_ms}: {breaks:?}");
            assert_eq!(requests, REQUESTS);
        }
    }

    #[test]
    fn a_link_that_came_back_can_break_again() {
        let (breaks, _) = run(10, 8000, |ms| lost_if(ms / 2000 % 2 == 1));
        assert_eq!(breaks.len(), 2);
    }

    #[test]
    fn a_fade_of_40_ms_is_no_break_however_many_frames_it_takes() {
        let (breaks, _) = run(1, 60_000, |ms| lost_if(ms % 997 < 40));
        assert_eq!(breaks, [0; 0]);
    }

    #[test]
    fn ten_minutes_of_20_percent_loss_bring_no_break() {
        for gap_ms in [1, 10, 500] {
            let mut random = fastrand::Rng::with_seed(gap_ms);
            let (breaks, requests) = run(gap_ms, 600_000, |_| lost_if(random.u8(..5) == 0));
            assert_eq!(breaks, [0; 0], "{gap_ms}");
            assert!(requests > 0);
        }
    }

    #[test]
    fn a_lost_frame_ahead_of_a_stalled_queue_is_no_break() {
        let (breaks, requests) = run(1, 9000, |ms| match ms {
            ..=2000 => lost_if(ms == 2000),
            _ => Fate::Queued,
        });
        assert_eq!((breaks.len(), requests), (0, REQUESTS));
    }
}
