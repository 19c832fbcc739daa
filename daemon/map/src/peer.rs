//! A neighbour in one survey: perhaps a parent, perhaps a child.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::Link;

#[derive(Default)]
pub(crate) struct Peer {
    /// A bit for each of its calls that came.
    pub(crate) calls: u8,
    /// Known from its calls.
    pub(crate) depth: Option<u8>,
    /// How often it has been tried as a parent.
    pub(crate) tried: u8,
    /// Of the last report that was taken from it.
    pub(crate) seq: u32,
    /// Until when its next report is awaited.
    pub(crate) awaited: Option<u64>,
}

/// Of the callers that are `eligible` by depth and address: the best heard and least tried, then the nearest.
pub(crate) fn next_parent(
    peers: &mut BTreeMap<Link, Peer>,
    eligible: impl Fn(u8, Ipv4Addr) -> bool,
) -> Option<Link> {
    let callers = (peers.iter_mut())
        .filter(|(link, peer)| peer.depth.is_some_and(|depth| eligible(depth, link.addr)));
    let (&link, peer) = callers
        .min_by_key(|(_, peer)| (peer.calls.count_zeros() + u32::from(peer.tried), peer.depth))?;
    peer.tried = peer.tried.saturating_add(1);
    Some(link)
}
