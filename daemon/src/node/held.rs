//! The packets that the engine holds. It knows each by a number, and their bytes stay here.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::Link;
use tokio::sync::oneshot;

use super::ipv4::{DataPacket, NewConnection};
use super::pacing::Pacing;
use crate::control::api::Reply;
use crate::kernel::conntrack::Flow;

/// A packet, or something else that needs a route and passes for one in the engine.
pub(super) enum Held {
    /// With the time at which it came.
    Data(DataPacket, u64),
    /// The kernel asked the link for a node that is not on it, and has dropped the packet.
    Lookup(Ipv4Addr),
    /// `aodvctl discover`, since this time.
    Asked(Ipv4Addr, u64, oneshot::Sender<Reply>),
}

impl Held {
    pub(super) fn dest(&self) -> Ipv4Addr {
        match *self {
            Self::Data(DataPacket { dest, .. }, _) | Self::Lookup(dest) | Self::Asked(dest, ..) => {
                dest
            }
        }
    }
}

/// It needs no limit of its own: the engine gives each packet back, and holds only so many.
#[derive(Default)]
pub(super) struct HeldPackets {
    by_id: BTreeMap<u64, Held>,
    last_id: u64,
    pub(super) pacing: Pacing,
    /// Released, and waiting for their routes to be installed.
    pub(super) mistranslated: Vec<(DataPacket, Link)>,
    /// The packets that are being read were routed straight into the TUN.
    pub(super) unredirected: bool,
}

impl HeldPackets {
    /// Returns the number by which the engine is to know it.
    pub(super) fn insert(&mut self, held: Held) -> u64 {
        self.last_id += 1;
        self.by_id.insert(self.last_id, held);
        self.last_id
    }

    pub(super) fn remove(&mut self, id: u64) -> Option<Held> {
        self.by_id.remove(&id)
    }

    /// What an earlier packet of `flow` that is still here knows of its connection.
    pub(super) fn connection(&self, flow: Flow) -> Option<NewConnection> {
        let held = self.by_id.values().filter_map(|held| match held {
            Held::Data(packet, _) => packet.connection,
            Held::Lookup(_) | Held::Asked(..) => None,
        });
        let released = self
            .mistranslated
            .iter()
            .filter_map(|(packet, _)| packet.connection);
        held.chain(released).find(|known| known.flow == flow)
    }

    pub(super) fn len(&self) -> usize {
        self.by_id.len()
    }
}
