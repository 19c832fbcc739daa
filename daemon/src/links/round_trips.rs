//! How long each neighbour takes to answer ARP.

use std::collections::BTreeMap;

use aodv_trace::Link;

/// Links that are remembered. A further one displaces the one that was measured longest ago.
const MAX_LINKS: usize = 1024;

#[derive(Default)]
pub(super) struct RoundTrips(BTreeMap<Link, Peak>);

/// The longest of a link's latest round trips.
#[derive(Clone, Copy)]
struct Peak {
    round_trip: u64,
    /// When one of at least half that length was last measured.
    seen_at: u64,
}

impl RoundTrips {
    pub(super) fn get(&self, link: Link) -> Option<u64> {
        self.0.get(&link).map(|peak| peak.round_trip)
    }

    pub(super) fn forget(&mut self, link: Link) {
        self.0.remove(&link);
    }

    /// A late reply to an earlier request looks like a quick one. So a link counts as much faster
    /// only once all such replies must have come.
    pub(super) fn measured(&mut self, link: Link, now: u64, sample: u64) {
        let round_trip = match self.0.get(&link) {
            Some(peak) if sample >= peak.round_trip / 2 => sample.max(peak.round_trip),
            Some(peak) if now < peak.seen_at + 2 * peak.round_trip => return,
            _ => sample,
        };
        let seen_at = now;
        self.0.insert(
            link,
            Peak {
                round_trip,
                seen_at,
            },
        );
        if self.0.len() > MAX_LINKS
            && let Some((&oldest, _)) = self.0.iter().min_by_key(|(_, peak)| peak.seen_at)
        {
            self.forget(oldest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn link(n: u32) -> Link {
        Link::new(n.into(), 0)
    }

    #[test]
    fn a_link_is_slow_at_once_and_fast_only_after_two_slow_round_trips() {
        let mut trips = RoundTrips::default();
        for (now, sample, expected) in
            [(0, 2, 2), (5000, 1000, 1000), (6999, 2, 1000), (7000, 2, 2)]
        {
            trips.measured(link(1), now, sample);
            assert_eq!(trips.get(link(1)), Some(expected), "at {now}");
        }
    }

    #[test]
    fn the_link_measured_longest_ago_makes_room() {
        let mut trips = RoundTrips::default();
        for n in 0..=MAX_LINKS as u32 {
            trips.measured(link(5000 - n), n.into(), 1);
        }
        assert_eq!((trips.0.len(), trips.get(link(5000))), (MAX_LINKS, None));
    }
}
