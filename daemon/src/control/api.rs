//! The JSON of the control socket. Later releases may add fields, and never change one.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::{Boot, Mark, Param};
use aodv_wire::SeqNo;
use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};

use crate::counters::Counts;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, clap::Subcommand)]
#[serde(tag = "command", rename_all = "snake_case")]
pub(crate) enum Request {
    /// Show the node, its problems and its counters
    Status,
    /// Show the routing table
    Routes,
    /// Show the neighbours that are in use or being watched
    #[command(alias = "neighbours")]
    Neighbors,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Reply {
    Status(Box<Status>),
    Routes(Routes),
    Neighbors(Neighbors),
    Failure(Failure),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub(crate) error: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Status {
    pub(crate) version: String,
    pub(crate) address: Ipv4Addr,
    pub(crate) prefixes: Vec<Ipv4Net>,
    pub(crate) interfaces: Vec<Interface>,
    pub(crate) tun: String,
    pub(crate) boot: Boot,
    pub(crate) uptime_ms: u64,
    pub(crate) quiet_for_ms: u64,
    pub(crate) seq: SeqNo,
    pub(crate) rreq_id: u32,
    pub(crate) valid_routes: usize,
    pub(crate) invalid_routes: usize,
    pub(crate) discoveries: usize,
    pub(crate) held_packets: usize,
    pub(crate) steps: u64,
    pub(crate) problems: Vec<String>,
    pub(crate) counters: Counts,
    pub(crate) params: BTreeMap<String, Param>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Interface {
    pub(crate) name: String,
    pub(crate) up: bool,
    pub(crate) mtu: u32,
    pub(crate) wireless: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Routes {
    pub(crate) routes: Vec<Route>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Route {
    pub(crate) dest: Ipv4Addr,
    pub(crate) state: String,
    pub(crate) next_hop: Ipv4Addr,
    pub(crate) interface: String,
    pub(crate) hop_count: u8,
    pub(crate) dest_seq: Option<SeqNo>,
    pub(crate) expires_in_ms: u64,
    pub(crate) precursors: Vec<Ipv4Addr>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Neighbors {
    pub(crate) neighbors: Vec<Neighbor>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Neighbor {
    pub(crate) address: Ipv4Addr,
    pub(crate) interface: String,
    pub(crate) arp: String,
    /// Valid routes through it.
    pub(crate) routes: usize,
    pub(crate) marks: Vec<Mark>,
}
