use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

/// What a node holds about gateways.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Gateways {
    /// The node's own as a gateway, or 0 if no tunnel can end here.
    pub preference: u8,
    /// The host can tunnel to a gateway.
    pub tunnel: bool,
    /// The gateway that the operator has named.
    pub wanted: Option<Ipv4Addr>,
    /// The gateway in use; 0.0.0.0 for whichever the route to the way out leads to.
    pub chosen: Option<Ipv4Addr>,
    /// The latest choice other than 0.0.0.0.
    pub last: Option<Ipv4Addr>,
    /// From then on, data to the chosen gateway starts a search.
    pub check_at_us: u64,
    /// The solicitations sent in this search.
    pub asked: u8,
    /// When the search goes on; `None` while there is none.
    pub deadline_us: Option<u64>,
    /// The preference of each gateway that has answered, and the cost of the route to it then.
    pub offers: BTreeMap<Ipv4Addr, (u8, u32)>,
}

/// Why a gateway was chosen, or why none is any more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GatewayReason {
    /// The operator has named it.
    Named,
    /// It was the last one chosen.
    UsedBefore,
    /// Its preference is above every other's.
    Preferred,
    /// No other with its preference has a cheaper route.
    Cheapest,
    /// No gateway has answered, so the choice is 0.0.0.0.
    NoOffer,
    /// The chosen one has said that it is none any more.
    Withdrawn,
    /// The chosen one has stopped answering.
    Unanswered,
    /// The host's role has changed.
    Reset,
}
