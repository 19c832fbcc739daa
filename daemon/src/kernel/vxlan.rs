//! The VXLAN device (RFC 7348) that carries packets to a gateway.
//!
//! On the wire the tunnel has AODV's port, which every firewall on the mesh admits already. The device
//! cannot share that port, so it listens on a random one with a random network identifier, and our
//! nftables rules give those to the packets that may enter. Without the rules, nothing does.

use std::io;
use std::net::Ipv4Addr;

use netlink_packet_core::{NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE};
use netlink_packet_route::link::{
    InfoData, InfoKind, InfoVxlan, LinkAttribute, LinkFlags, LinkInfo, LinkMessage,
};
use netlink_packet_route::neighbour::{
    NeighbourAddress, NeighbourAttribute, NeighbourFlags, NeighbourMessage, NeighbourState,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Rtm};
use nix::errno::Errno;
use nix::net::if_::if_nametoindex;

use super::devices::Device;
use super::{Mac, errno, netlink::Rtnl, redirect::Target, sysctl};

/// The outer IP, UDP and VXLAN headers, and the inner Ethernet header.
pub(crate) const OVERHEAD: u32 = 50;

/// The destination of every frame in the tunnel, and the device's own address.
pub(super) const MAC: Mac = Target::Tunnel.mac();

/// Random ports that are tried before giving up.
const ATTEMPTS: usize = 8;
/// The outer packet takes the inner one's type of service.
const INHERIT: u8 = 1;

/// A device that is up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Vxlan {
    pub(crate) index: u32,
    pub(super) port: u16,
    pub(super) vni: u32,
}

impl Vxlan {
    pub(crate) fn create(rtnl: &mut Rtnl, name: &str) -> io::Result<Self> {
        for _ in 1..ATTEMPTS {
            match Self::attempt(rtnl, name) {
                Err(error) if errno(&error) == Errno::EADDRINUSE => {}
                result => return result,
            }
        }
        Self::attempt(rtnl, name)
    }

    fn attempt(rtnl: &mut Rtnl, name: &str) -> io::Result<Self> {
        // Above the ports that Linux gives to sockets.
        let (port, vni) = (fastrand::u16(61_000..), getrandom::u32()? >> 8);
        let options = vec![
            InfoVxlan::Id(vni),
            InfoVxlan::Port(port),
            InfoVxlan::Learning(false),
            InfoVxlan::UDPCsum(false),
            InfoVxlan::Tos(INHERIT),
        ];
        let kind = LinkInfo::Kind(InfoKind::Vxlan);
        let mut new = LinkMessage::default();
        new.attributes = vec![
            LinkAttribute::IfName(name.into()),
            LinkAttribute::Address(MAC.into()),
            LinkAttribute::LinkInfo(vec![kind, LinkInfo::Data(InfoData::Vxlan(options))]),
        ];
        rtnl.request(Rtm::NewLink(new), NLM_F_CREATE | NLM_F_EXCL)?;
        let index = if_nametoindex(name)?;
        // Optional, as a further guard: with these and no address, the host takes no packet from it.
        let _ = sysctl::write(&format!("ipv6/conf/{name}/disable_ipv6"), 1);
        let _ = sysctl::write(&format!("ipv4/conf/{name}/rp_filter"), 1);
        let mut up = link(index);
        up.header.flags = LinkFlags::Up | LinkFlags::Noarp;
        up.header.change_mask = up.header.flags;
        let raised = rtnl.request(Rtm::SetLink(up), 0);
        if raised.is_err() {
            delete(rtnl, index)?;
        }
        raised.map(|_| Self { index, port, vni })
    }

    /// From now on, frames go to this gateway.
    pub(crate) fn lead_to(self, rtnl: &mut Rtnl, gateway: Ipv4Addr) -> io::Result<()> {
        let mut entry = NeighbourMessage::default();
        entry.header.family = AddressFamily::Bridge;
        entry.header.ifindex = self.index;
        entry.header.state = NeighbourState::Permanent;
        entry.header.flags = NeighbourFlags::Own;
        entry.attributes = vec![
            NeighbourAttribute::LinkLayerAddress(MAC.into()),
            NeighbourAttribute::Destination(NeighbourAddress::Inet(gateway)),
            NeighbourAttribute::Port(aodv_wire::PORT),
            NeighbourAttribute::Vni(aodv_wire::PORT.into()),
        ];
        let flags = NLM_F_CREATE | NLM_F_REPLACE;
        rtnl.request(Rtm::NewNeighbour(entry), flags).map(drop)
    }
}

/// Whether a daemon made this device.
pub(crate) fn is_ours(device: &Device) -> bool {
    device.mac == MAC
}

/// One that is already gone is no error.
pub(crate) fn delete(rtnl: &mut Rtnl, index: u32) -> io::Result<()> {
    match rtnl.request(Rtm::DelLink(link(index)), 0) {
        Err(error) if errno(&error) != Errno::ENODEV => Err(error),
        _ => Ok(()),
    }
}

fn link(index: u32) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.header.index = index;
    message
}
