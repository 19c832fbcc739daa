//! Notes what the traces do not show: the relays without one, and the snapshots without a time.

use std::net::Ipv4Addr;

use aodv_findings::Rule;
use aodv_trace::{RouteChange, Snapshot};

use crate::auditor::Auditor;
use crate::id::NodeId;

/// The next hop of a valid route, if that has to forward its packets.
pub(super) fn relay(change: &RouteChange) -> Option<Ipv4Addr> {
    match change {
        RouteChange::Valid(route) if route.hop_count > 1 => Some(route.next_hop),
        _ => None,
    }
}

/// How many of a snapshot's entries could be part of a loop.
pub(super) fn relayed_routes(snapshot: &Snapshot) -> u64 {
    snapshot.routes.iter().filter_map(relay).count() as u64
}

/// The node's route leads through a relay whose table is not known. `why` ends the sentence.
pub(super) fn note_untraced(
    id: NodeId,
    (dest, relay): (Ipv4Addr, Ipv4Addr),
    why: &str,
    auditor: &mut Auditor,
) {
    if auditor.unseen().add_untraced(relay) {
        let message = format!("routes lead through the untraced node {relay}: {why}");
        let warning = auditor.place(id).finding(Rule::UntracedNode, message);
        let warning = warning.with_about(Some(dest));
        auditor.found().warnings.push(warning);
    }
}
