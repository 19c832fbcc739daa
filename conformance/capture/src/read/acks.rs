//! Tells from 802.11 acknowledgments at which station ns-3 made a file.
//!
//! ns-3 stamps a frame that it sends with its start, and one that it receives with its end. So only
//! the station's own ACK follows a frame by no more than the gap between them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::link::Mac;
use crate::limits::MAX_NODES;

const ACK: u8 = 0xd4;

/// The gap is 10 or 16 µs, and the file rounds to microseconds.
const GAP_NS: RangeInclusive<i64> = 9_000..=17_000;

#[derive(Default)]
pub(crate) struct Acks {
    /// The time and receiver of the latest frame.
    latest: Option<(i64, Mac)>,
    by_station: BTreeMap<Mac, u64>,
}

impl Acks {
    pub(super) fn see(&mut self, time_ns: i64, frame: &[u8]) {
        if frame.first() == Some(&ACK)
            && let Some((before_ns, receiver)) = self.latest
            && GAP_NS.contains(&(time_ns - before_ns))
            && self.by_station.len() < MAX_NODES
        {
            *self.by_station.entry(receiver).or_default() += 1;
        }
        let receiver = frame.get(4..).and_then(<[u8]>::first_chunk);
        self.latest = receiver.map(|receiver| (time_ns, *receiver));
    }

    /// The station that sent nearly all of them. Another's may end in that gap by chance.
    pub(crate) fn station(&self) -> Option<Mac> {
        let all: u64 = self.by_station.values().sum();
        let mut stations = self.by_station.iter();
        Some(*stations.find(|(_, count)| 4 * **count > 3 * all)?.0)
    }
}
