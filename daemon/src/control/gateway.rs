//! Which gateway a node uses, and why.

use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Gateway {
    /// Where the tunnel leads.
    pub(crate) address: Option<Ipv4Addr>,
    pub(crate) reason: Reason,
    pub(crate) chosen_for_ms: Option<u64>,
    /// The one that the settings name.
    pub(crate) wanted: Option<Ipv4Addr>,
    /// The gateways that have answered since the last choice began.
    pub(crate) offers: Vec<Offer>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Offer {
    pub(crate) address: Ipv4Addr,
    pub(crate) preference: u8,
    /// Of the route to it, when it answered.
    pub(crate) cost_us: u32,
}

/// Scripts match on these names, and later releases may add some.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Reason {
    Named,
    UsedBefore,
    Preferred,
    Cheapest,
    NoOffer,
    NoTunnel,
    Withdrawn,
    Unanswered,
    Searching,
    OwnRoute,
    Off,
    NotNeeded,
    #[default]
    #[serde(other)]
    Unknown,
}

impl Reason {
    pub(crate) fn describe(self, address: Option<Ipv4Addr>) -> String {
        let (other, why) = match self {
            Self::Named => ("", "the settings name it"),
            Self::UsedBefore => ("", "it was in use before"),
            Self::Preferred => ("", "it stated the highest preference"),
            Self::Cheapest => ("", "none with its preference had a cheaper route"),
            Self::NoOffer => ("any that the relays choose", "none has offered a tunnel"),
            Self::NoTunnel => ("any that the relays choose", "this node has no tunnel"),
            Self::Withdrawn => ("none", "the last one has withdrawn"),
            Self::Unanswered => ("none", "the last one has stopped answering"),
            Self::Searching => ("none yet", "the search is under way"),
            Self::OwnRoute => ("none", "this host has a default route of its own"),
            Self::Off => ("none", "use_gateway is off"),
            Self::NotNeeded => ("none yet", "nothing has been sent to the outside"),
            Self::Unknown => ("unknown", "the daemon does not say"),
        };
        let which = address.map_or(other.into(), |address| address.to_string());
        format!("{which}, since {why}")
    }
}
