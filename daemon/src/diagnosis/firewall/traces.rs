//! Follows traced packets through the chains, to the one that drops them.
//!
//! Legacy iptables leaves no trace. Its drops show as packets that enter a hook and never come out.

use std::collections::BTreeMap;
use std::mem;

use crate::clock::MS;
use crate::kernel::checkpoints::{Checkpoint, Packet, TraceEvent, Verdict};

/// Packets followed at once, and chains remembered of each.
const MAX_PACKETS: usize = 256;
const MAX_CHAINS: usize = 64;
/// A packet passes a hook in microseconds, but its processor may be taken away meanwhile.
const HOOK_TIME: u64 = 200 * MS;

/// Where nftables dropped a packet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) family: &'static str,
    pub(super) table: String,
    pub(super) chain: String,
    /// The handle of the rule, or `None` for the chain's policy.
    pub(super) rule: Option<u64>,
    /// That rule picks packets by their ports, their type or their rate.
    pub(super) selective: bool,
    /// The chains of that table in which the packet matched something, from the base chain on.
    pub(super) path: Vec<String>,
}

impl Place {
    pub(super) fn base_chain(&self) -> &str {
        self.path.first().unwrap_or(&self.chain)
    }
}

pub(super) struct Dropped {
    pub(super) packet: Packet,
    /// The last one that it passed.
    pub(super) checkpoint: Checkpoint,
    pub(super) invalid: bool,
    /// `None` if it was outside nftables.
    pub(super) place: Option<Place>,
}

struct Journey {
    packet: Packet,
    checkpoint: Checkpoint,
    /// Whether it was invalid at the last checkpoint, and has been found so since.
    invalid: bool,
    found_invalid: bool,
    path: Vec<String>,
    heard_at: u64,
}

#[derive(Default)]
pub(super) struct Traces {
    journeys: BTreeMap<u32, Journey>,
    /// Events were lost, so those that still wait may end nowhere.
    overrun: bool,
}

impl Traces {
    /// `own` says that the event is of our table.
    pub(super) fn follow(&mut self, now: u64, event: TraceEvent, own: bool) -> Option<Dropped> {
        if self.overrun {
            return None;
        }
        // Only a new packet with the same ID meets our chains in a hook that this one has entered.
        let checkpoint = Checkpoint::of(&event.chain).filter(|_| own);
        let earlier = self.journeys.remove(&event.id);
        let (earlier, vanished) = match earlier {
            Some(journey) if own && journey.is_in_hook() && !Checkpoint::is_past(&event.chain) => {
                (None, Some(journey.end(None)))
            }
            earlier => (earlier, None),
        };
        let Some(mut journey) = earlier.or_else(|| Journey::begin(&event).filter(|_| own)) else {
            return vanished;
        };
        journey.heard_at = now;
        journey.packet = event.packet.unwrap_or(journey.packet);
        match (checkpoint, event.verdict) {
            (Some(Checkpoint::Passed), _) | (_, Verdict::Taken) => return vanished,
            (Some(Checkpoint::Invalid), _) => journey.found_invalid = true,
            (Some(checkpoint), Verdict::Accept) => {
                journey.checkpoint = checkpoint;
                journey.invalid = mem::take(&mut journey.found_invalid);
                journey.path.clear();
            }
            _ if own => {}
            (_, Verdict::Accept) => journey.path.clear(),
            (_, Verdict::Continue) => journey.visit(&event.chain),
            (_, Verdict::Drop) => {
                journey.visit(&event.chain);
                let place = Place {
                    family: event.family,
                    table: event.table,
                    chain: event.chain,
                    rule: event.rule,
                    selective: false,
                    path: mem::take(&mut journey.path),
                };
                return Some(journey.end(Some(place)));
            }
        }
        if self.journeys.len() < MAX_PACKETS {
            self.journeys.insert(event.id, journey);
        }
        vanished
    }

    pub(super) fn overrun(&mut self) {
        self.overrun = true;
        self.journeys.clear();
    }

    /// Call when no event waits. Returns the packets that have vanished in a hook.
    pub(super) fn caught_up(&mut self, now: u64) -> Vec<Dropped> {
        self.overrun = false;
        let overdue = |_: &u32, journey: &mut Journey| journey.heard_at + HOOK_TIME <= now;
        let ended = self.journeys.extract_if(.., overdue).map(|(_, j)| j);
        let in_hook = ended.filter(Journey::is_in_hook);
        in_hook.map(|journey| journey.end(None)).collect()
    }
}

impl Journey {
    fn begin(event: &TraceEvent) -> Option<Self> {
        Some(Self {
            packet: event.packet?,
            checkpoint: Checkpoint::Arrived,
            invalid: false,
            found_invalid: false,
            path: Vec::new(),
            heard_at: 0,
        })
    }

    /// Before that, routing may discard it, which is no firewall's doing.
    fn is_in_hook(&self) -> bool {
        self.checkpoint != Checkpoint::Arrived
    }

    fn visit(&mut self, chain: &str) {
        if self.path.len() < MAX_CHAINS && !self.path.iter().any(|seen| seen == chain) {
            self.path.push(chain.into());
        }
    }

    fn end(self, place: Option<Place>) -> Dropped {
        Dropped {
            packet: self.packet,
            checkpoint: self.checkpoint,
            invalid: self.invalid || self.found_invalid,
            place,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use super::*;

    /// Events of one ID, each a chain and a verdict. Chains in capitals are not ours.
    fn follow(traces: &mut Traces, events: &[(&str, Verdict)]) -> Vec<Dropped> {
        let packet = Packet {
            source: Ipv4Addr::new(10, 0, 0, 1),
            dest: Ipv4Addr::new(10, 0, 0, 3),
            control: false,
            iif: Some(2),
            oif: Some(2),
        };
        let follow = |&(chain, verdict): &(&str, Verdict)| {
            let event = TraceEvent {
                id: 7,
                family: "ip",
                table: "filter".into(),
                chain: chain.into(),
                verdict,
                rule: None,
                packet: Some(packet),
            };
            traces.follow(0, event, chain.starts_with(char::is_lowercase))
        };
        events.iter().filter_map(follow).collect()
    }

    const ENTERS: [(&str, Verdict); 2] = [
        ("prerouting", Verdict::Accept),
        ("before_forward", Verdict::Accept),
    ];

    #[test]
    fn a_packet_that_enters_a_hook_and_never_leaves_was_dropped_unseen() {
        let traces = &mut Traces::default();
        assert!(follow(traces, &ENTERS).is_empty());
        assert!(traces.caught_up(HOOK_TIME - 1).is_empty());
        assert_eq!(follow(traces, &ENTERS).len(), 1, "by the next with its ID");
        assert_eq!(traces.caught_up(HOOK_TIME).len(), 1, "or by time");
    }

    #[test]
    fn one_that_passes_or_is_queued_or_has_no_route_or_lost_events_was_not() {
        let passes = [
            ("forwarded", Verdict::Continue),
            ("postrouting", Verdict::Accept),
        ];
        for rest in [&passes[..], &[("FORWARD", Verdict::Taken)]] {
            let traces = &mut Traces::default();
            assert!(follow(traces, &[&ENTERS, rest, &ENTERS[..1]].concat()).is_empty());
            assert!(traces.caught_up(HOOK_TIME).is_empty());
            traces.overrun();
            assert!(follow(traces, &[ENTERS, ENTERS].concat()).is_empty());
            assert!(traces.caught_up(HOOK_TIME).is_empty());
        }
    }

    #[test]
    fn the_path_starts_at_the_base_chain_that_dropped() {
        let rest = [
            ("MANGLE", Verdict::Accept),
            ("FORWARD", Verdict::Continue),
            ("DOCKER-USER", Verdict::Continue),
            ("FORWARD", Verdict::Drop),
        ];
        let dropped = follow(&mut Traces::default(), &[&ENTERS[..], &rest].concat());
        let path = &dropped[0].place.as_ref().unwrap().path;
        assert_eq!(path, &["FORWARD", "DOCKER-USER"]);
    }
}
