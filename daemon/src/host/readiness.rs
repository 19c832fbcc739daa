//! Says whether the host has what a run needs, and when to ask again.

use std::task::{Context, Poll};

use anyhow::{Context as _, Result, bail};
use tokio::io::{Interest, unix::AsyncFd};

use super::identity::{self, LastRun};
use crate::config::Settings;
use crate::kernel::devices::{self, Device};
use crate::kernel::{events, netlink::Rtnl, sys};
use crate::mesh::Mesh;
use crate::text::list;

pub(crate) enum Readiness {
    /// The mesh interfaces, in order. Those after the first may not exist yet.
    Ready(Vec<Device>, Mesh),
    Waiting(String),
}

/// Wakes the waiting daemon when devices or addresses change.
pub(crate) struct DeviceWatcher(AsyncFd<Rtnl>);

impl DeviceWatcher {
    pub(crate) fn new() -> Result<Self> {
        let socket = events::subscribe(&events::LINKS).and_then(sys::watch);
        Ok(Self(socket.context("cannot listen to netlink")?))
    }

    pub(crate) fn poll_changed(&self, context: &mut Context<'_>) -> Poll<()> {
        self.0.poll_read_ready(context).map(drop)
    }

    /// An error is a fault in the settings, which no wait is likely to cure.
    pub(crate) fn check(&mut self, settings: &Settings, last: &LastRun) -> Result<Readiness> {
        // Discards the notifications: the tables that are read next say the same.
        let read = |socket: &mut Rtnl| events::read(socket, 0);
        let _ = (0..1024).all(|_| self.0.try_io_mut(Interest::READABLE, read).is_ok());
        let all = Rtnl::connect().and_then(|mut rtnl| devices::all(&mut rtnl));
        judge(&all.context("cannot list the interfaces")?, settings, last)
    }
}

fn judge(all: &[Device], settings: &Settings, last: &LastRun) -> Result<Readiness> {
    let devices: Vec<_> = settings
        .interfaces
        .iter()
        .map(|name| Device::named(all, name))
        .collect();
    if let Some(Device { name, .. }) = devices.iter().find(|device| device.loopback) {
        bail!("{name} is the loopback interface, which has no neighbours");
    }
    let first = devices.first().context("no interface was named")?;
    let name = &first.name;
    let why = match (
        identity::choose(all, first, settings, last)?,
        first.addresses.first(),
    ) {
        (Some(address), _) => {
            let mesh = Mesh::new(address, &devices, settings);
            if let Some(why) = settings
                .announce
                .iter()
                .find_map(|&net| mesh.announce_conflict(net))
            {
                bail!(why);
            }
            match first
                .fault()
                .filter(|_| !devices.iter().any(|device| device.up))
            {
                Some(fault) => fault,
                None => return Ok(Readiness::Ready(devices, mesh)),
            }
        }
        (None, Some(stray)) if settings.prefixes.is_empty() => format!(
            "{name} has no address in the mesh; to route the subnet of {stray} instead, reload"
        ),
        (None, Some(primary)) => {
            format!("{name} has the address {primary}, which is outside every --prefix")
        }
        (None, None) if first.exists() => {
            format!(
                "{name} has no IPv4 address; add one, as in: ip address add 10.0.0.1/24 dev {name}"
            )
        }
        (None, None) => {
            let others = all
                .iter()
                .map(|device| &device.name)
                .filter(|&name| *name != settings.tun);
            format!("{name} does not exist; this host has {}", list(others))
        }
    };
    Ok(Readiness::Waiting(why))
}
