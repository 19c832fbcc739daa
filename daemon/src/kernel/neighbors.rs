//! The kernel's ARP table.

use std::io;
use std::net::Ipv4Addr;

use netlink_packet_core::{NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE};
/// The state of an entry, in the kernel's Neighbour Unreachability Detection.
pub(crate) use netlink_packet_route::neighbour::NeighbourState as Nud;
use netlink_packet_route::neighbour::{
    NeighbourAddress, NeighbourAttribute, NeighbourFlags, NeighbourMessage,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Rtm};

use super::{Mac, netlink::Rtnl};

/// Names an entry of the ARP table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Neighbor {
    pub(crate) ifindex: u32,
    pub(crate) address: Ipv4Addr,
}

impl Neighbor {
    /// The entry's state, `Nud::None` if there is none, and the milliseconds
    /// since the neighbour last answered.
    pub(crate) fn state(self, rtnl: &mut Rtnl) -> (Nud, u64) {
        let answers = rtnl.request(Rtm::GetNeighbour(self.message()), 0);
        let Ok([Rtm::NewNeighbour(entry)]) = answers.as_deref() else {
            return (Nud::None, u64::MAX);
        };
        let age = entry.attributes.iter().find_map(|a| match a {
            // In USER_HZ, which is 100.
            NeighbourAttribute::CacheInfo(info) => Some(u64::from(info.confirmed) * 10),
            _ => None,
        });
        (entry.header.state, age.unwrap_or(u64::MAX))
    }

    /// The link-layer address, while the kernel knows it.
    pub(crate) fn mac(self, rtnl: &mut Rtnl) -> Option<Mac> {
        let answers = rtnl.request(Rtm::GetNeighbour(self.message()), 0).ok()?;
        let [Rtm::NewNeighbour(entry)] = &answers[..] else {
            return None;
        };
        entry.attributes.iter().find_map(|a| match a {
            NeighbourAttribute::LinkLayerAddress(mac) => mac[..].try_into().ok(),
            _ => None,
        })
    }

    /// Makes the kernel send ARP requests, unless it is doing so. The entry
    /// then becomes reachable or failed.
    pub(crate) fn solicit(self, rtnl: &mut Rtnl, state: Nud) -> io::Result<()> {
        match state {
            Nud::Probe | Nud::Incomplete => Ok(()),
            Nud::Stale | Nud::Delay | Nud::Reachable => self.set(rtnl, Nud::Probe),
            _ => {
                let mut message = self.message();
                message.header.flags = NeighbourFlags::Use;
                let flags = NLM_F_CREATE | NLM_F_REPLACE;
                rtnl.request(Rtm::NewNeighbour(message), flags).map(drop)
            }
        }
    }

    /// Ends the kernel's wait for an answer, as its own timeout would.
    pub(crate) fn give_up(self, rtnl: &mut Rtnl) -> io::Result<()> {
        self.set(rtnl, Nud::Failed)
    }

    /// Makes the entry permanent, with this link-layer address.
    pub(super) fn pin(self, rtnl: &mut Rtnl, mac: Mac) -> io::Result<()> {
        self.add(rtnl, mac, Nud::Permanent, NLM_F_REPLACE)
    }

    /// Makes an entry, unless there is one. The kernel checks it when it is first used.
    pub(crate) fn suggest(self, rtnl: &mut Rtnl, mac: Mac) -> io::Result<()> {
        self.add(rtnl, mac, Nud::Stale, NLM_F_EXCL)
    }

    fn add(self, rtnl: &mut Rtnl, mac: Mac, state: Nud, flags: u16) -> io::Result<()> {
        let mut message = self.message();
        message.header.state = state;
        let mac = NeighbourAttribute::LinkLayerAddress(mac.into());
        message.attributes.push(mac);
        rtnl.request(Rtm::NewNeighbour(message), NLM_F_CREATE | flags)
            .map(drop)
    }

    pub(super) fn delete(self, rtnl: &mut Rtnl) -> io::Result<()> {
        rtnl.request(Rtm::DelNeighbour(self.message()), 0).map(drop)
    }

    fn set(self, rtnl: &mut Rtnl, state: Nud) -> io::Result<()> {
        let mut message = self.message();
        message.header.state = state;
        let message = Rtm::NewNeighbour(message);
        rtnl.request(message, NLM_F_REPLACE).map(drop)
    }

    fn message(self) -> NeighbourMessage {
        let mut message = NeighbourMessage::default();
        message.header.family = AddressFamily::Inet;
        message.header.ifindex = self.ifindex;
        let address = NeighbourAddress::Inet(self.address);
        message.attributes = vec![NeighbourAttribute::Destination(address)];
        message
    }
}

/// Marks an interface's entries stale, since each keeps the timer it started
/// with: 30 s by default, during which no break would be noticed.
pub(crate) fn restart_timers(rtnl: &mut Rtnl, ifindex: u32) -> io::Result<()> {
    let mut request = NeighbourMessage::default();
    request.header.family = AddressFamily::Inet;
    let entries = rtnl.dump(Rtm::GetNeighbour(request), |message| match message {
        Rtm::NewNeighbour(entry) => parse(&entry),
        _ => None,
    })?;
    for (neighbor, state) in entries {
        if neighbor.ifindex == ifindex && matches!(state, Nud::Reachable | Nud::Delay) {
            // An entry that has gone since the dump has no timer left to restart.
            let _ = neighbor.set(rtnl, Nud::Stale);
        }
    }
    Ok(())
}

/// The entries of an interface that hold this link-layer address.
pub(crate) fn owners(rtnl: &mut Rtnl, ifindex: u32, mac: &[u8]) -> io::Result<Vec<Neighbor>> {
    let mut request = NeighbourMessage::default();
    request.header.family = AddressFamily::Inet;
    let wanted = NeighbourAttribute::LinkLayerAddress(mac.into());
    rtnl.dump(Rtm::GetNeighbour(request), |message| match message {
        Rtm::NewNeighbour(entry) if entry.attributes.contains(&wanted) => {
            parse(&entry).and_then(|(owner, _)| (owner.ifindex == ifindex).then_some(owner))
        }
        _ => None,
    })
}

pub(super) fn parse(message: &NeighbourMessage) -> Option<(Neighbor, Nud)> {
    let address = message.attributes.iter().find_map(|a| match a {
        NeighbourAttribute::Destination(NeighbourAddress::Inet(address)) => Some(*address),
        _ => None,
    })?;
    let ifindex = message.header.ifindex;
    // A tunnel's forwarding entries have addresses too.
    let is_arp = message.header.family == AddressFamily::Inet;
    is_arp.then_some((Neighbor { ifindex, address }, message.header.state))
}
