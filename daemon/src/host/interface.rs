//! A mesh interface. It is known by its name, so a device that is made anew is used again.

use std::time::{Duration, Instant};

use anyhow::Result;
use ipnet::Ipv4Net;
use socket2::Socket;
use tokio::io::unix::AsyncFd;

use super::setup;
use crate::kernel::devices::Device;
use crate::kernel::netlink::Rtnl;
use crate::kernel::{arp::Arp, qdisc};

/// A queue that sends nothing for this long is stuck, not busy.
const STUCK: Duration = Duration::from_secs(2);

pub(crate) struct Interface {
    pub(crate) device: Device,
    pub(crate) wireless: bool,
    /// It counts as wireless, but its neighbours' frames come faster than any radio's.
    pub(super) is_cable: bool,
    /// It is a radio whose links are measured.
    pub(crate) is_on_air: bool,
    /// Frames collide around it, so its neighbours get longer to answer.
    pub(super) is_crowded: bool,
    /// `None` while the device does not exist.
    pub(crate) socket: Option<AsyncFd<Socket>>,
    pub(crate) arp: Option<Arp>,
    /// Whether this device has our sysctls.
    pub(super) tuned: bool,
    /// Their names and values, as we left them.
    pub(super) sysctls: Vec<(String, i64)>,
    /// Its addresses when it last had any but strays: their subnets stay in the mesh.
    pub(super) last_addresses: Vec<Ipv4Net>,
    /// While the queue has a backlog: its count of packets sent, and when that last changed.
    progress: Option<(u32, Instant)>,
}

impl Interface {
    pub(super) fn bind(device: Device) -> Result<Self> {
        Ok(Self {
            socket: device
                .exists()
                .then(|| setup::port(&device.name))
                .transpose()?,
            arp: None,
            wireless: false,
            is_cable: false,
            is_on_air: false,
            is_crowded: false,
            tuned: false,
            sysctls: Vec::new(),
            last_addresses: device.addresses.clone(),
            progress: None,
            device,
        })
    }

    /// If this fails, the interface is left as if it did not exist.
    pub(super) fn follow(&mut self, device: Device) -> Result<()> {
        self.follow_addresses(&device.addresses);
        if device.index != self.device.index {
            self.device = Device::named(&[], &device.name);
            (self.socket, self.arp, self.tuned) = (None, None, false);
            self.socket = device
                .exists()
                .then(|| setup::port(&device.name))
                .transpose()?;
        }
        // Our ARP frames carry the link-layer address.
        self.tuned &= device.mac == self.device.mac;
        // The filters on ARP and on reverse paths depend on its addresses.
        self.tuned &= device.addresses == self.device.addresses;
        self.device = device;
        Ok(())
    }

    /// The first names its subnet of the mesh, so an address that has stood beside that one never
    /// takes its place.
    fn follow_addresses(&mut self, addresses: &[Ipv4Net]) {
        let subnet = self.last_addresses.first().map(Ipv4Net::trunc);
        let mut addresses = addresses.to_vec();
        addresses.sort_by_key(|net| {
            (
                Some(net.trunc()) != subnet,
                self.last_addresses.contains(net),
            )
        });
        let usable =
            |net: &Ipv4Net| Some(net.trunc()) == subnet || !self.last_addresses.contains(net);
        if addresses.first().is_some_and(usable) {
            self.last_addresses = addresses;
        }
    }

    /// Whether packets wait in a queue that is moving.
    pub(crate) fn is_congested(&mut self, rtnl: &mut Rtnl) -> bool {
        self.progress = qdisc::backlog(rtnl, self.device.index).map(|sent| {
            let unmoved = self.progress.filter(|&(before, _)| before == sent);
            unmoved.unwrap_or((sent, Instant::now()))
        });
        self.progress
            .is_some_and(|(_, since)| since.elapsed() < STUCK)
    }
}
