//! Sums over time, in a bounded number of equal intervals.

use super::mean::Mean;
use crate::observation::SECOND;

const MAX_INTERVALS: u64 = 200;

#[derive(Clone, Copy, Default)]
pub(crate) struct Interval {
    pub sent: u64,
    /// Of the packets that were sent in it.
    pub delivered: u64,
    pub delay: Mean,
    /// That arrived in it.
    pub bytes: u64,
    pub control: u64,
}

#[derive(Default)]
pub(crate) struct Series {
    pub start: u64,
    pub width: u64,
    pub intervals: Vec<Interval>,
}

impl Series {
    pub fn begin(&mut self, t: u64) {
        (self.start, self.width) = (t - t % SECOND, SECOND / 4);
    }

    /// Halves the number of intervals.
    pub fn coarsen(&mut self) {
        let pairs = self.intervals.chunks(2).map(|pair| {
            let (mut sum, other) = (pair[0], pair.get(1).copied().unwrap_or_default());
            sum.sent += other.sent;
            sum.delivered += other.delivered;
            sum.delay.merge(other.delay);
            sum.bytes += other.bytes;
            sum.control += other.control;
            sum
        });
        (self.intervals, self.width) = (pairs.collect(), self.width * 2);
    }

    #[inline]
    fn at(&mut self, t: u64) -> &mut Interval {
        let since = t.saturating_sub(self.start);
        while since >= self.width.saturating_mul(MAX_INTERVALS) {
            self.coarsen();
        }
        let index = (since / self.width) as usize;
        if index >= self.intervals.len() {
            self.intervals.resize(index + 1, Interval::default());
        }
        &mut self.intervals[index]
    }

    #[inline]
    pub fn send(&mut self, t: u64) {
        self.at(t).sent += 1;
    }

    #[inline]
    pub fn deliver(&mut self, sent: u64, t: u64, bytes: u32, delay: Option<u64>) {
        self.at(t).bytes += u64::from(bytes);
        let interval = self.at(sent);
        interval.delivered += 1;
        delay.inspect(|&delay| interval.delay.add(delay));
    }

    #[inline]
    pub fn control(&mut self, t: u64) {
        self.at(t).control += 1;
    }
}
