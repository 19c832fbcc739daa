//! Hosts that do more than route a mesh: they have firewalls, NAT, other networks and other addresses.

mod addresses;
mod firewalls;
mod gateway_guide;
mod nat;
mod routes;
mod sysctls;

use std::net::Ipv4Addr;

use crate::support::*;

fn nft(node: &Node, script: &str) -> Result<()> {
    node.output(&["nft", script]).map(drop)
}

fn answers(from: &Node, to: &str) -> Result<bool> {
    Ok(from.ping(to.parse()?, 1)?.all_answered())
}
