//! Names the neighbours whose messages this node refuses, and the setting behind that.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_auth::OpenError;

use crate::admission::Rejection;
use crate::clock::MS;
use crate::host::Host;
use crate::problem::{Kind, Problem};
use crate::text::list;

const MAX_NAMED: usize = 8;
/// For how long a refusal is named.
const MEMORY: u64 = 60_000 * MS;
/// The same once the neighbour is heard well. The wait bounds how often a forger can fill the log.
const MEMORY_IF_CURED: u64 = 2000 * MS;
/// For how long only weak neighbours must be heard.
const ONLY_WEAK: u64 = 1500 * MS;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Unsigned,
    OtherKey,
    /// It signs, and this node has no key.
    Signed,
    Outside,
    OtherPrefixes,
    Gateway,
    Flood,
    TableShare,
    Weak,
}

struct Refusal {
    problem: Problem,
    seen_at: u64,
    ends_at: u64,
}

#[derive(Default)]
pub(crate) struct Neighbors {
    refusals: BTreeMap<(Ipv4Addr, Cause), Refusal>,
    /// Since when weak neighbours have been heard, and no other.
    only_weak_since: Option<u64>,
}

impl Neighbors {
    pub(crate) fn rejected(&mut self, host: &Host, now: u64, from: Ipv4Addr, why: &Rejection) {
        let prefixes = || list(&host.mesh.prefixes);
        let (cause, detail): (_, &dyn Fn() -> String) = match why {
            Rejection::Unreadable(OpenError::Unsigned) => (Cause::Unsigned, &String::new),
            Rejection::Unreadable(OpenError::BadMac) => (Cause::OtherKey, &String::new),
            Rejection::OffMesh(_, address) if *address == from => (Cause::Outside, &prefixes),
            Rejection::OffMesh(_, address) => (Cause::OtherPrefixes, &move || {
                format!(
                    "{address}, which is outside this node's prefixes ({})",
                    prefixes()
                )
            }),
            Rejection::SubnetOffMesh(net) => (Cause::OtherPrefixes, &move || {
                format!(
                    "{net}, which is outside this node's prefixes ({})",
                    prefixes()
                )
            }),
            Rejection::NoGateway => (Cause::Gateway, &String::new),
            Rejection::RateLimited => (Cause::Flood, &String::new),
            Rejection::TableShare => (Cause::TableShare, &String::new),
            _ => return,
        };
        self.note(now, from, cause, detail);
    }

    /// To refuse some is what the threshold is for. It is a problem only if it leaves no neighbour.
    pub(crate) fn too_weak(&mut self, now: u64, from: Ipv4Addr) {
        if *self.only_weak_since.get_or_insert(now) + ONLY_WEAK <= now {
            self.note(now, from, Cause::Weak, &String::new);
        }
    }

    /// `unchecked` says that the message has a signature, and this node no key that fits it.
    pub(crate) fn admitted(&mut self, now: u64, from: Ipv4Addr, unchecked: bool) {
        if self.only_weak_since.take().is_some() {
            self.refusals.retain(|&(_, cause), _| cause != Cause::Weak);
        }
        if unchecked {
            return self.note(now, from, Cause::Signed, &String::new);
        }
        // The other causes bear on only some of a neighbour's messages.
        for (_, refusal) in self
            .refusals
            .range_mut((from, Cause::Unsigned)..=(from, Cause::Outside))
        {
            refusal.ends_at = refusal.seen_at + MEMORY_IF_CURED;
        }
    }

    fn note(&mut self, now: u64, from: Ipv4Addr, cause: Cause, detail: &dyn Fn() -> String) {
        if self.refusals.len() < MAX_NAMED || self.refusals.contains_key(&(from, cause)) {
            let refusal = self
                .refusals
                .entry((from, cause))
                .or_insert_with(|| Refusal {
                    problem: describe(from, cause, &detail()),
                    seen_at: 0,
                    ends_at: 0,
                });
            (refusal.seen_at, refusal.ends_at) = (now, now + MEMORY);
        }
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        self.refusals.values().map(|refusal| refusal.ends_at).min()
    }

    pub(super) fn expire(&mut self, now: u64) {
        self.refusals.retain(|_, refusal| now < refusal.ends_at);
    }

    pub(super) fn problems(&self) -> impl Iterator<Item = Problem> {
        self.refusals
            .values()
            .map(|refusal| refusal.problem.clone())
    }
}

fn describe(from: Ipv4Addr, cause: Cause, detail: &str) -> Problem {
    use Kind::{NeighborKey, NeighborPrefixes, NeighborRefused};
    let same_key = "give both nodes the same key_file, and run `aodvctl reload`";
    let (kind, text, cure) = match cause {
        Cause::Unsigned => (
            NeighborKey,
            "does not sign its messages, so they are refused".into(),
            "give it this node's key_file, or set accept_unsigned = true here",
        ),
        Cause::OtherKey => (
            NeighborKey,
            "signs with another key, so its messages are refused".into(),
            same_key,
        ),
        Cause::Signed => (
            NeighborKey,
            "signs with a key that this node lacks, and may refuse its messages".into(),
            same_key,
        ),
        Cause::Outside => (
            NeighborPrefixes,
            format!("is outside this node's prefixes ({detail}), so its messages are refused"),
            "give it an address within them, or give all nodes prefixes that hold it",
        ),
        Cause::OtherPrefixes => (
            NeighborPrefixes,
            format!("routes {detail}, so this node does not relay that"),
            "set the same prefixes on all nodes",
        ),
        Cause::Gateway => (
            NeighborPrefixes,
            "seeks or offers a gateway, which this node does not relay".into(),
            "set use_gateway = true on all nodes",
        ),
        Cause::Flood => (
            NeighborRefused,
            "sends more requests than this node relays".into(),
            "end the sweep or scan behind them, raise neighbor_ratelimit, or give the mesh a key_file",
        ),
        Cause::TableShare => (
            NeighborRefused,
            "is the next hop of half the table, and gets no more routes".into(),
            "raise max_routes, or give the mesh a key_file",
        ),
        Cause::Weak => (
            NeighborRefused,
            "is below signal_threshold, and no other neighbour is heard".into(),
            "lower signal_threshold, or move the nodes",
        ),
    };
    Problem::new(kind, format!("the neighbour {from} {text}")).cure(cure)
}
