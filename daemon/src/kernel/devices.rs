//! Network interfaces and their IPv4 addresses.

use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;
use std::{fs, io};

use ipnet::Ipv4Net;
use netlink_packet_route::address::{AddressAttribute, AddressMessage};
use netlink_packet_route::link::{LinkAttribute, LinkFlags, LinkMessage};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Rtm};

use super::netlink::Rtnl;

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
    /// The primary address comes first.
    pub(crate) addresses: Vec<Ipv4Net>,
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
    let mut devices = rtnl.dump(Rtm::GetLink(LinkMessage::default()), device)?;
    let mut request = AddressMessage::default();
    request.header.family = AddressFamily::Inet;
    for (index, net) in rtnl.dump(Rtm::GetAddress(request), address)? {
        if let Some(device) = devices.iter_mut().find(|device| device.index == index) {
            device.addresses.push(net);
        }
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

fn device(message: Rtm) -> Option<Device> {
    let Rtm::NewLink(message) = message else {
        return None;
    };
    let flags = message.header.flags;
    let mut device = Device {
        index: message.header.index,
        up: flags.contains(LinkFlags::Up | LinkFlags::LowerUp),
        enabled: flags.contains(LinkFlags::Up),
        loopback: flags.contains(LinkFlags::Loopback),
        ..Device::default()
    };
    for attribute in message.attributes {
        match attribute {
            LinkAttribute::IfName(name) => device.name = name,
            LinkAttribute::Address(mac) => device.mac = mac,
            LinkAttribute::Mtu(mtu) => device.mtu = mtu,
            _ => {}
        }
    }
    Some(device)
}

fn address(message: Rtm) -> Option<(u32, Ipv4Net)> {
    let Rtm::NewAddress(message) = message else {
        return None;
    };
    let local = message.attributes.iter().find_map(|a| match a {
        AddressAttribute::Local(IpAddr::V4(local)) => Some(*local),
        _ => None,
    })?;
    let net = Ipv4Net::new(local, message.header.prefix_len).ok()?;
    Some((message.header.index, net))
}
