//! The signal threshold for neighbours.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use super::MAX_STATIONS;
use crate::kernel::Mac;

/// How far an admitted neighbour may fall below the threshold, so that one near it does not come and go.
const HYSTERESIS_DB: i8 = 3;

/// Both tables start afresh when full; the next message refills them.
#[derive(Default)]
pub(super) struct Signals {
    /// Each sender's link-layer address. A broadcast leaves none in the ARP table.
    stations: BTreeMap<Ipv4Addr, Mac>,
    admitted: BTreeSet<Mac>,
}

impl Signals {
    pub(super) fn learn(&mut self, senders: impl Iterator<Item = (Ipv4Addr, Mac)>) {
        if self.stations.len() >= MAX_STATIONS {
            self.stations.clear();
        }
        self.stations.extend(senders);
    }

    pub(super) fn station(&self, neighbor: Ipv4Addr) -> Option<Mac> {
        self.stations.get(&neighbor).copied()
    }

    pub(super) fn admit(&mut self, mac: Mac, signal: i8, threshold: i8) -> bool {
        let margin = HYSTERESIS_DB * i8::from(self.admitted.remove(&mac));
        if self.admitted.len() >= MAX_STATIONS {
            self.admitted.clear();
        }
        signal >= threshold.saturating_sub(margin) && self.admitted.insert(mac)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_neighbor_enters_at_the_threshold_and_leaves_more_than_3_db_below_it() {
        let mut signals = Signals::default();
        let admitted = [-76, -75, -78, -79, -76, -75].map(|s| signals.admit([2; 6], s, -75));
        assert_eq!(admitted, [false, true, true, false, false, true]);
    }
}
