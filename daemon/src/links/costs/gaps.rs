//! Turns the gaps between the frames of trains into the airtime of a full-size frame.

use std::collections::VecDeque;

/// The payload of a full-size frame.
pub(super) const FULL: usize = 1500;
/// No link is reported as dearer.
const DEAREST: u64 = 20_000;
/// After such a pause between trains, the earlier ones say nothing.
const STALE: u64 = 30_000_000;
/// The gaps that count: those of five trains.
const POOL: usize = 25;

/// What has come from one neighbour.
#[derive(Default)]
pub(super) struct Gaps {
    /// The latest frame: its train, how many were to follow it, and when it came.
    last: Option<(u8, u8, u64)>,
    /// The latest gaps, scaled to full size.
    timed: VecDeque<u64>,
}

impl Gaps {
    pub(super) fn note(&mut self, train: u8, left: u8, size: usize, at_us: u64) {
        let Some((earlier, before, then)) = self.last.replace((train, left, at_us)) else {
            return;
        };
        if at_us.abs_diff(then) > STALE {
            self.timed.clear();
        }
        let follows = earlier == train && before > left;
        if let Some(gap) = at_us.checked_sub(then).filter(|_| follows) {
            // A frame that was lost has taken its time too.
            let scaled = gap.min(DEAREST) * FULL as u64 / size.max(1) as u64;
            self.timed.push_back(scaled.min(DEAREST));
            self.timed.drain(..self.timed.len().saturating_sub(POOL));
        }
    }

    /// The cost, once a train has ended. Other stations' frames lengthen many gaps, so only the
    /// shortest third counts.
    pub(super) fn conclude(&self) -> Option<u32> {
        let mut gaps = Vec::from(self.timed.clone());
        gaps.sort_unstable();
        gaps.truncate(gaps.len().div_ceil(3).max(3));
        let gap = gaps.iter().sum::<u64>().checked_div(gaps.len() as u64)?;
        Some(gap.max(1) as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(size: usize, gaps: &[u64]) -> Option<u32> {
        let (mut train, mut at) = (Gaps::default(), 0);
        train.note(1, gaps.len() as u8, 0, at);
        for (left, gap) in (0..gaps.len() as u8).rev().zip(gaps) {
            at += gap;
            train.note(1, left, size, at);
        }
        train.conclude()
    }

    #[test]
    fn other_stations_frames_do_not_count_and_one_frame_says_nothing() {
        assert_eq!(cost(FULL, &[300; 5]), Some(300));
        assert_eq!(cost(FULL, &[300, 12_000, 300, 300, 4000]), Some(300));
        assert_eq!(cost(FULL / 2, &[150; 5]), Some(300));
        assert_eq!(cost(FULL, &[]), None);
    }
}
