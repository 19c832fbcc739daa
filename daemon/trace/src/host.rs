//! What the host really did, where that is not what the steps asked of it.

use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

/// Something that the engine cannot know and does not act on, but that an audit must see.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "what", rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum HostEvent {
    /// The kernel did not take control messages that earlier steps show as sent.
    #[non_exhaustive]
    SendFailed {
        /// Where the first was to leave.
        iface: u8,
        /// Its addressee, or 255.255.255.255.
        to: Ipv4Addr,
        /// What the kernel said.
        error: String,
        /// How many failed since the last such event.
        count: u64,
    },
    /// The kernel no longer had the route of a valid entry. The host puts it back.
    #[non_exhaustive]
    RouteLost {
        /// The entry's destination.
        dest: Ipv4Addr,
    },
    /// The kernel sends a valid entry's packets another way.
    #[non_exhaustive]
    RouteOverridden {
        /// The entry's destination.
        dest: Ipv4Addr,
        /// The neighbour that they go to, or `None` if they leave the mesh or are dropped.
        #[serde(deserialize_with = "Option::deserialize")]
        next_hop: Option<Ipv4Addr>,
        /// The route or rule that wins, in words.
        by: String,
    },
    /// An override has ended.
    #[non_exhaustive]
    OverrideEnded {
        /// The destination that it applied to.
        dest: Ipv4Addr,
    },
    /// Control messages arrived, and were not given to the engine.
    #[non_exhaustive]
    MessageRefused {
        /// The sender of the first.
        from: Ipv4Addr,
        /// Why, as the daemon's counters name it.
        reason: String,
        /// How many were refused for that reason since the last such event.
        count: u64,
    },
}

impl HostEvent {
    /// See [`Self::SendFailed`].
    pub fn send_failed(iface: u8, to: Ipv4Addr, error: String, count: u64) -> Self {
        Self::SendFailed {
            iface,
            to,
            error,
            count,
        }
    }

    /// See [`Self::RouteLost`].
    pub fn route_lost(dest: Ipv4Addr) -> Self {
        Self::RouteLost { dest }
    }

    /// See [`Self::RouteOverridden`].
    pub fn route_overridden(dest: Ipv4Addr, next_hop: Option<Ipv4Addr>, by: String) -> Self {
        Self::RouteOverridden { dest, next_hop, by }
    }

    /// See [`Self::OverrideEnded`].
    pub fn override_ended(dest: Ipv4Addr) -> Self {
        Self::OverrideEnded { dest }
    }

    /// See [`Self::MessageRefused`].
    pub fn message_refused(from: Ipv4Addr, reason: String, count: u64) -> Self {
        Self::MessageRefused {
            from,
            reason,
            count,
        }
    }
}
