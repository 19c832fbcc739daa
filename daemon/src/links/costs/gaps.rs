//! Turns the gaps between the frames of trains into the airtime of a full-size frame.

use std::collections::VecDeque;

/// The payload of a full-size frame.
pub(super) const FULL: usize = 1500;
/// Smaller frames only give the sender's rate control something to learn from.
const SMALLEST_TIMED: usize = 200;
/// No link is reported as dearer.
const DEAREST: u32 = 20_000;
/// The cost of a link on which even small frames are slow, as at 1 or 2 Mbit/s.
pub(super) const SLOW: u32 = 9000;
/// The cost of a link on which they are not, until full-size frames have been timed.
pub(super) const UNTIMED: u32 = 3500;
/// Two small frames come closer together than this only at a faster rate.
const BRISK: u64 = 400;
/// After such a pause between trains, the earlier ones say nothing.
const STALE: u64 = 30_000_000;
/// The gaps that count: those of five trains.
const POOL: usize = 25;

/// What has come from one neighbour.
#[derive(Default)]
pub(super) struct Gaps {
    /// The latest frame: its train, how many were to follow it, and when it came.
    last: Option<(u8, u8, u64)>,
    /// Short gaps between this train's small frames.
    brisk: u8,
    is_timed: bool,
    /// The latest gaps before large frames, scaled to full size.
    timed: VecDeque<u64>,
}

impl Gaps {
    pub(super) fn note(&mut self, train: u8, left: u8, size: usize, at_us: u64) {
        let last = self.last.replace((train, left, at_us));
        let Some((_, before, then)) = last.filter(|&(earlier, ..)| earlier == train) else {
            (self.brisk, self.is_timed) = (0, false);
            if last.is_some_and(|(.., then)| at_us.abs_diff(then) > STALE) {
                self.timed.clear();
            }
            return;
        };
        let Some(gap) = at_us.checked_sub(then).filter(|_| before > left) else {
            return;
        };
        if size < SMALLEST_TIMED {
            self.brisk = self.brisk.saturating_add((gap < BRISK).into());
            return;
        }
        // A frame that was lost has taken its time too.
        self.timed
            .push_back(gap.min(DEAREST.into()) * FULL as u64 / size as u64);
        self.is_timed = true;
        if self.timed.len() > POOL {
            self.timed.pop_front();
        }
    }

    /// The cost, once a train has ended. Other stations' frames lengthen many gaps, so only the
    /// shortest third counts.
    pub(super) fn conclude(&self) -> u32 {
        if !self.is_timed {
            return if self.brisk > 0 { UNTIMED } else { SLOW };
        }
        let mut gaps = Vec::from(self.timed.clone());
        gaps.sort_unstable();
        gaps.truncate(gaps.len().div_ceil(3).max(3));
        let gap = gaps.iter().sum::<u64>() / gaps.len().max(1) as u64;
        // That leaves out the retries too, and the slower a link is, the more it has.
        (gap + gap * gap / 600).clamp(1, u64::from(SLOW) - 1) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(size: usize, gaps: &[u64]) -> u32 {
        let (mut train, mut at) = (Gaps::default(), 0);
        train.note(1, gaps.len() as u8, 0, at);
        for (left, gap) in (0..gaps.len() as u8).rev().zip(gaps) {
            at += gap;
            train.note(1, left, size, at);
        }
        train.conclude()
    }

    #[test]
    fn other_stations_frames_do_not_count_and_slow_links_count_more_than_their_gaps() {
        assert_eq!(cost(FULL, &[300; 5]), 450);
        assert_eq!(cost(FULL, &[300, 12_000, 300, 300, 4000]), 450);
        assert_eq!(cost(FULL / 2, &[150; 5]), 450);
        assert_eq!(cost(FULL, &[1200; 5]), 3600);
    }

    #[test]
    fn small_frames_only_show_whether_large_ones_are_worth_sending() {
        assert_eq!(cost(16, &[1000, 900, 1100]), SLOW);
        assert_eq!(cost(16, &[1000, 250, 1100]), UNTIMED);
    }
}
