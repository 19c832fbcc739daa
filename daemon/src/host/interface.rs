//! A mesh interface. It is known by its name: a device that was made again is taken again.

use std::time::{Duration, Instant};

use anyhow::Result;
use ipnet::Ipv4Net;
use socket2::Socket;
use tokio::io::unix::AsyncFd;

use super::setup;
use crate::kernel::arp::{self, Arp};
use crate::kernel::links::Link;
use crate::kernel::netlink::Rtnl;

/// A queue that sends nothing for this long is stuck, not busy.
const STUCK: Duration = Duration::from_secs(2);

pub(crate) struct Interface {
    pub(crate) link: Link,
    pub(crate) wireless: bool,
    /// `None` while the device does not exist.
    pub(crate) socket: Option<AsyncFd<Socket>>,
    pub(crate) arp: Option<Arp>,
    /// Whether this device has our sysctls.
    pub(super) tuned: bool,
    /// Its addresses when it last had any: their subnets stay in the mesh.
    pub(super) last_addresses: Vec<Ipv4Net>,
    /// The packets that had left the backlog, and when that number was first seen.
    progress: Option<(u32, Instant)>,
}

impl Interface {
    pub(super) fn bind(link: Link) -> Result<Self> {
        Ok(Self {
            socket: link.exists().then(|| setup::port(&link.name)).transpose()?,
            arp: None,
            wireless: false,
            tuned: false,
            last_addresses: link.addresses.clone(),
            progress: None,
            link,
        })
    }

    /// If this fails, the interface is left as if it did not exist.
    pub(super) fn follow(&mut self, link: Link) -> Result<()> {
        if !link.addresses.is_empty() {
            self.last_addresses.clone_from(&link.addresses);
        }
        if link.index != self.link.index {
            self.link = Link::named(&[], &link.name);
            (self.socket, self.arp, self.tuned) = (None, None, false);
            self.socket = link.exists().then(|| setup::port(&link.name)).transpose()?;
        }
        // Our ARP frames carry the link-layer address.
        self.tuned &= link.mac == self.link.mac;
        self.link = link;
        Ok(())
    }

    /// Whether packets wait in a queue that is moving.
    pub(crate) fn is_congested(&mut self, rtnl: &mut Rtnl) -> bool {
        self.progress = arp::backlog(rtnl, self.link.index).map(|sent| {
            let unmoved = self.progress.filter(|&(before, _)| before == sent);
            unmoved.unwrap_or((sent, Instant::now()))
        });
        self.progress
            .is_some_and(|(_, since)| since.elapsed() < STUCK)
    }
}
