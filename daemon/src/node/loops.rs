//! Tells a routing loop from other packets that pass twice, and has the engine end it.
//!
//! Along routes that are free of loops, each hop has a newer number or fewer hops. So a repair can lead
//! a packet back to a node only if that node's route has changed since the packet left it. Only a
//! route that has not is blamed, however long the packet has waited in queues.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::Ipv4Addr;

use aodv_trace::Input;

use super::Node;
use super::traffic::TICK;
use crate::clock::MS;
use crate::control::api::Event;
use crate::counters::LinkEvent;
use crate::kernel::usage::LOOP_MEMORY_MS;

/// A packet of ours that comes back this soon after its route has changed is not held against it.
/// It may only look like one that left since.
const SETTLING_TIME: u64 = 1000 * MS;
/// No queue is taken to hold a packet for this long. So a route that is older is blamed for any packet
/// of ours that comes back, even if the kernel has no note of when it left.
const LONGEST_TRIP: u64 = 30_000 * MS;

impl Node {
    pub(super) fn queue_loops(&mut self, now: u64) -> io::Result<()> {
        let memory = LOOP_MEMORY_MS * MS + LONGEST_TRIP;
        self.traffic.moved_at.retain(|_, at| now < *at + memory);
        let (returned, sightings) = (self.host.usage.returned()?, self.host.usage.sightings()?);
        let trips = match returned.is_empty() {
            true => Vec::new(),
            false => self.host.usage.round_trips()?,
        };
        let date = self.traffic.ages.dates();
        // The entry for an address, if it was as it is now for some time before a packet passed.
        let blame = |address, age_us, settling| {
            let dest = self
                .engine
                .covering(self.host.mesh.engine_address(address))?;
            let moved_at = self.traffic.moved_at.get(&dest);
            let at = date(age_us)?;
            moved_at
                .is_none_or(|moved| at > moved + settling)
                .then_some(dest)
        };

        let mut packets = BTreeMap::<_, BTreeMap<u8, u64>>::new();
        for seen in sightings {
            if let Some(dest) = blame(seen.dest, seen.age_us, TICK) {
                let passes = packets.entry((dest, seen.identity)).or_default();
                passes.insert(seen.ttl, seen.age_us);
            }
        }
        let relayed = packets.iter().filter(|(_, passes)| circles(passes));
        let sampled = trips.iter().filter_map(|trip| {
            blame(trip.dest, trip.left_us, TICK)?;
            blame(trip.dest, trip.returned_us, SETTLING_TIME)
        });
        let own = returned.into_iter();
        let looped: BTreeSet<_> = own
            .filter_map(|(address, age_us)| blame(address, age_us, LONGEST_TRIP))
            .chain(sampled)
            .chain(relayed.map(|(&(dest, _), _)| dest))
            .collect();
        looped.into_iter().for_each(|dest| self.end_loop(dest));
        Ok(())
    }

    fn end_loop(&mut self, dest: Ipv4Addr) {
        let Some(link) = self.engine.next_hop(dest) else {
            return;
        };
        let (next_hop, network) = (link.addr, self.host.network(dest));
        let interface = self.host.interface(link.iface).device.name.clone();
        let text = format_args!(
            "routing loop: packets for {network} came back after going to {next_hop} on \
             {interface}, so that route is dropped"
        );
        self.counters.warn(LinkEvent::Looped, text);
        self.monitor.publish(Event::Loop {
            dest,
            prefix_size: crate::prefix::prefix_size(network),
            next_hop,
            interface,
        });
        self.steps.queued.push_back(Input::looped(dest));
    }
}

/// Whether these passes of one packet, each a TTL and an age, are rounds of a loop. A round costs the
/// same number of hops each time, and at least two.
///
/// Other packets can look alike. But a duplicate has the same TTL, the probes of a traceroute differ
/// by one, and a flow whose path changes does not lose as many hops twice.
fn circles(passes: &BTreeMap<u8, u64>) -> bool {
    let passes: Vec<_> = passes.iter().collect();
    let steps = passes.windows(2).map(|pair| {
        let ((lower, its_age), (higher, age)) = (pair[0], pair[1]);
        (higher - lower, age + TICK >= *its_age)
    });
    let steps: Vec<_> = steps.collect();
    steps.iter().all(|&(hops, _)| hops > 1)
        && (steps.windows(2)).any(|pair| matches!(pair, [(a, true), (b, true)] if a == b))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Passes 100 ms apart, the oldest first.
    fn is_loop(ttls: &[u8]) -> bool {
        let ages = (0..).map(|n| n * 100 * MS);
        circles(&ttls.iter().rev().copied().zip(ages).collect())
    }

    #[test]
    fn three_passes_that_lose_the_same_hops_are_a_loop() {
        assert!(is_loop(&[53, 51, 49]) && is_loop(&[240, 230, 220, 210]));
        assert!(is_loop(&[54, 50, 47, 44]), "after a pass on the old path");
    }

    #[test]
    fn duplicates_probes_and_changes_of_path_are_not() {
        let others: [&[u8]; 6] = [
            &[50, 50, 50],
            &[50, 48],
            &[50, 48, 45],
            &[5, 4, 3, 2, 1],
            &[7, 5, 3, 2],
            &[2, 4, 6, 8],
        ];
        for ttls in others {
            assert!(!is_loop(ttls), "{ttls:?}");
        }
    }
}
