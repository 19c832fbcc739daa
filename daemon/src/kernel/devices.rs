//! Network interfaces and their IPv4 addresses.

use std::net::Ipv4Addr;
use std::path::Path;
use std::{fs, io};

use ipnet::Ipv4Net;
use netlink_packet_route::address::AddressMessage;
use netlink_packet_route::link::{LinkAttribute, LinkFlags, LinkMessage};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Rtm};
use nix::libc::{
    IFA_F_PERMANENT, IFA_LOCAL, IFLA_ADDRESS, IFLA_IFNAME, IFLA_MASTER, IFLA_MTU, RT_SCOPE_UNIVERSE,
};

use super::{netlink::Rtnl, unparsed::Unparsed};

/// An interface as the kernel has it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Device {
    pub(crate) name: String,
    /// 0 if there is no such interface.
    pub(crate) index: u32,
    pub(crate) mac: Vec<u8>,
    pub(crate) mtu: u32,
    /// Administratively up, with a carrier.
    pub(crate) up: bool,
    /// Administratively up.
    pub(crate) enabled: bool,
    pub(crate) loopback: bool,
    pub(crate) broadcast: bool,
    pub(crate) arp: bool,
    /// The bridge, bond or VRF that it is a port of.
    pub(crate) master: Option<u32>,
    /// In the order of their `origin`, and then in the kernel's.
    pub(crate) addresses: Vec<Ipv4Net>,
    /// Those of them that expire, or whose scope is not global.
    pub(crate) transient: Vec<Ipv4Addr>,
}

/// How an address came to be there. An operator is likelier to mean one that comes earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    Static,
    Transient,
    LinkLocal,
}

impl Device {
    /// The one of `all` with this name, or else one that does not exist.
    pub(crate) fn named(all: &[Self], name: &str) -> Self {
        let found = all.iter().find(|device| device.name == name);
        found.cloned().unwrap_or_else(|| Self {
            name: name.into(),
            ..Self::default()
        })
    }

    pub(crate) fn exists(&self) -> bool {
        self.index != 0
    }

    pub(crate) fn has(&self, address: Ipv4Addr) -> bool {
        self.addresses.iter().any(|net| net.addr() == address)
    }

    pub(crate) fn origin(&self, address: Ipv4Addr) -> Origin {
        match address {
            _ if address.is_link_local() => Origin::LinkLocal,
            _ if self.transient.contains(&address) => Origin::Transient,
            _ => Origin::Static,
        }
    }

    /// Why it is not up.
    pub(crate) fn fault(&self) -> Option<String> {
        let fault = match (self.exists(), self.enabled) {
            (false, _) => "does not exist",
            (true, false) => "is down",
            (true, true) => "has no carrier",
        };
        (!self.up).then(|| format!("{} {fault}", self.name))
    }

    /// The broadcast addresses of this interface's subnets.
    pub(crate) fn broadcasts(&self) -> impl Iterator<Item = Ipv4Addr> {
        let subnets = self.addresses.iter().filter(|net| net.prefix_len() < 31);
        subnets.map(Ipv4Net::broadcast)
    }

    pub(crate) fn is_wireless(&self) -> bool {
        let dir = Path::new("/sys/class/net").join(&self.name);
        // /sys may show another namespace's interface of the same name.
        let same = fs::read_to_string(dir.join("ifindex"))
            .is_ok_and(|text| text.trim().parse() == Ok(self.index));
        same && (dir.join("phy80211").exists() || dir.join("wireless").exists())
    }
}

/// Every interface of this network namespace.
pub(crate) fn all(rtnl: &mut Rtnl) -> io::Result<Vec<Device>> {
    let mut devices = rtnl.dump_as(Rtm::GetLink(LinkMessage::default()), device)?;
    let mut request = AddressMessage::default();
    request.header.family = AddressFamily::Inet;
    for (index, net, transient) in rtnl.dump_as(Rtm::GetAddress(request), address)? {
        if let Some(device) = devices.iter_mut().find(|device| device.index == index) {
            device.addresses.push(net);
            device.transient.extend(transient.then_some(net.addr()));
        }
    }
    for device in &mut devices {
        let mut addresses = std::mem::take(&mut device.addresses);
        addresses.sort_by_key(|net| device.origin(net.addr()));
        device.addresses = addresses;
    }
    Ok(devices)
}

/// Brings an interface up with this MTU and room for `queue` packets.
pub(crate) fn bring_up(rtnl: &mut Rtnl, index: u32, mtu: u32, queue: u32) -> io::Result<()> {
    let mut message = LinkMessage::default();
    message.header.index = index;
    message.header.flags = LinkFlags::Up;
    message.header.change_mask = LinkFlags::Up;
    message.attributes = vec![LinkAttribute::Mtu(mtu), LinkAttribute::TxQueueLen(queue)];
    rtnl.request(Rtm::SetLink(message), 0).map(drop)
}

fn device(message: Unparsed) -> Option<Device> {
    let (header, attributes) = message.split::<16>()?;
    // An `ifinfomsg` has the index and the flags in its second and third words.
    let word = |at: usize| u32::from_ne_bytes(header.as_chunks().0[at]);
    let flags = LinkFlags::from_bits_retain(word(2));
    Some(Device {
        name: attributes.text(IFLA_IFNAME)?,
        index: word(1),
        mac: attributes.bytes(IFLA_ADDRESS).unwrap_or_default().into(),
        mtu: attributes.array(IFLA_MTU).map_or(0, u32::from_ne_bytes),
        up: flags.contains(LinkFlags::Up | LinkFlags::LowerUp),
        enabled: flags.contains(LinkFlags::Up),
        loopback: flags.contains(LinkFlags::Loopback),
        broadcast: flags.contains(LinkFlags::Broadcast),
        arp: !flags.contains(LinkFlags::Noarp),
        master: attributes.array(IFLA_MASTER).map(u32::from_ne_bytes),
        ..Device::default()
    })
}

/// The interface's index, the address, and whether that is transient.
fn address(message: Unparsed) -> Option<(u32, Ipv4Net, bool)> {
    let (&[_, length, flags, scope, index @ ..], attributes) = message.split::<8>()?;
    let local = Ipv4Addr::from_octets(attributes.array(IFA_LOCAL)?);
    let transient = u32::from(flags) & IFA_F_PERMANENT == 0 || scope != RT_SCOPE_UNIVERSE;
    let net = Ipv4Net::new(local, length).ok()?;
    Some((u32::from_ne_bytes(index), net, transient))
}
