//! The JSON of the control socket. Later releases may add fields, and never change one.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::sync::Arc;

use aodv_trace::{Boot, Mark, Param};
use aodv_wire::SeqNo;
use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};
use tokio::sync::broadcast;

use super::gateway::{Gateway, Reason};
use crate::counters::Counts;
use crate::problem::Problem;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "snake_case")]
pub(crate) enum Request {
    Status,
    Doctor,
    Routes,
    Neighbors,
    InRange {
        wait: Option<u8>,
    },
    Map {
        wait: Option<u8>,
    },
    Discover {
        dest: Ipv4Addr,
    },
    Gateway {
        #[serde(default)]
        again: bool,
    },
    Monitor,
    Reload,
}

impl Request {
    /// Whether it makes the daemon send, and wait for the mesh.
    pub(crate) fn asks_the_mesh(self) -> bool {
        matches!(
            self,
            Self::Discover { .. } | Self::InRange { .. } | Self::Map { .. }
        )
    }

    pub(crate) fn is_privileged(self) -> bool {
        self.asks_the_mesh() || matches!(self, Self::Reload | Self::Gateway { again: true })
    }
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Reply {
    Status(Box<Status>),
    Doctor(Doctor),
    Routes(Routes),
    Neighbors(Neighbors),
    Map(Map),
    Discovery(Discovery),
    Gateway(Gateway),
    Reloaded(Reloaded),
    Failure(Failure),
    #[serde(skip)]
    Events(broadcast::Receiver<Arc<str>>),
}

impl Reply {
    pub(crate) fn failure(error: String) -> Self {
        Self::Failure(Failure { error })
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub(crate) error: String,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Status {
    pub(crate) version: String,
    pub(crate) state: String,
    pub(crate) address: Option<Ipv4Addr>,
    pub(crate) prefixes: Vec<Ipv4Net>,
    pub(crate) announced: Vec<Announced>,
    pub(crate) use_gateway: bool,
    #[serde(default)]
    pub(crate) gateway: Gateway,
    pub(crate) keys: usize,
    pub(crate) accept_unsigned: bool,
    pub(crate) interfaces: Vec<Interface>,
    pub(crate) tun: String,
    pub(crate) boot: Option<Boot>,
    pub(crate) uptime_ms: u64,
    pub(crate) quiet_for_ms: u64,
    pub(crate) seq: Option<SeqNo>,
    pub(crate) rreq_id: Option<u32>,
    pub(crate) valid_routes: usize,
    pub(crate) invalid_routes: usize,
    pub(crate) discoveries: usize,
    /// Those of them that wait to send their RREQ.
    #[serde(default)]
    pub(crate) queued_discoveries: usize,
    #[serde(default)]
    pub(crate) absent_destinations: usize,
    pub(crate) held_packets: usize,
    pub(crate) steps: u64,
    pub(crate) problems: Vec<String>,
    /// The links whose costs are measured.
    #[serde(default)]
    pub(crate) link_costs: Vec<LinkCost>,
    pub(crate) counters: Counts,
    pub(crate) params: BTreeMap<String, Param>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Doctor {
    pub(crate) problems: Vec<Problem>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Interface {
    pub(crate) name: String,
    pub(crate) up: bool,
    pub(crate) mtu: u32,
    pub(crate) wireless: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Routes {
    pub(crate) routes: Vec<Route>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Route {
    pub(crate) dest: Ipv4Addr,
    pub(crate) prefix_size: u8,
    pub(crate) state: String,
    pub(crate) next_hop: Ipv4Addr,
    pub(crate) interface: String,
    pub(crate) hop_count: u8,
    pub(crate) dest_seq: Option<SeqNo>,
    pub(crate) expires_in_ms: u64,
    pub(crate) precursors: Vec<Ipv4Addr>,
    /// The airtime of a full-size frame along a valid route.
    #[serde(default)]
    pub(crate) cost_us: Option<u32>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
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
    #[serde(default)]
    pub(crate) cost_us: Option<u32>,
    /// The cost is the link's own, and not its interface's.
    #[serde(default)]
    pub(crate) measured: bool,
    /// Whether it answered, if that was asked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) in_range: Option<bool>,
}

/// What each node has told of itself. `aodvctl` makes the graph.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Map {
    pub(crate) origin: Ipv4Addr,
    pub(crate) records: Vec<aodv_map::Record>,
    /// More records came than the origin holds.
    pub(crate) overflowed: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct LinkCost {
    pub(crate) address: Ipv4Addr,
    pub(crate) interface: String,
    pub(crate) cost_us: u32,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Announced {
    pub(crate) network: Ipv4Net,
    pub(crate) offered: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Discovery {
    pub(crate) dest: Ipv4Addr,
    pub(crate) found: bool,
    pub(crate) route: Option<Route>,
    pub(crate) reason: Option<String>,
    pub(crate) elapsed_ms: u64,
}

impl Discovery {
    pub(crate) fn new(dest: Ipv4Addr, outcome: Result<Route, String>, elapsed_ms: u64) -> Self {
        Self {
            dest,
            found: outcome.is_ok(),
            reason: outcome.as_ref().err().cloned(),
            route: outcome.ok(),
            elapsed_ms,
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Reloaded {
    pub(crate) reloaded: bool,
    pub(crate) restarted: bool,
}

/// A line of `monitor`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct TimedEvent {
    #[serde(flatten)]
    pub(crate) event: Event,
    /// Unix time.
    pub(crate) t_ms: u64,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub(crate) enum Event {
    Monitoring,
    Route {
        dest: Ipv4Addr,
        prefix_size: u8,
        state: String,
        next_hop: Ipv4Addr,
        interface: String,
        hop_count: u8,
    },
    Link {
        address: Ipv4Addr,
        interface: String,
        state: String,
    },
    Loop {
        dest: Ipv4Addr,
        prefix_size: u8,
        next_hop: Ipv4Addr,
        interface: String,
    },
    Discovery {
        dest: Ipv4Addr,
        state: String,
        ttl: Option<u8>,
    },
    Gateway {
        address: Option<Ipv4Addr>,
        reason: Reason,
    },
    Problem {
        text: String,
        cleared: bool,
    },
    Run {
        address: Ipv4Addr,
        state: String,
    },
    Reload {
        error: Option<String>,
    },
    Lost {
        count: u64,
    },
}
