//! Says whether the host has what a run needs, and when to ask again.

use std::net::Ipv4Addr;
use std::task::{Context, Poll};

use anyhow::{Context as _, Result, bail, ensure};
use tokio::io::{Interest, unix::AsyncFd};

use crate::kernel::links::{self, Link};
use crate::kernel::{events, netlink::Rtnl, sys};
use crate::mesh::{Mesh, is_ordinary};
use crate::settings::Settings;
use crate::text::list;

pub(crate) enum Readiness {
    /// The mesh interfaces, in order. Those after the first may not exist yet.
    Ready(Vec<Link>, Mesh),
    Waiting(String),
}

/// Hears of changes to links and addresses.
pub(crate) struct Lookout(AsyncFd<Rtnl>);

impl Lookout {
    pub(crate) fn new() -> Result<Self> {
        let socket = events::subscribe(&events::LINKS).and_then(sys::watch);
        Ok(Self(socket.context("cannot listen to netlink")?))
    }

    pub(crate) fn poll_changed(&self, context: &mut Context<'_>) -> Poll<()> {
        self.0.poll_read_ready(context).map(drop)
    }

    /// An error is a fault in the settings, which no wait is likely to cure.
    pub(crate) fn look(&mut self, settings: &Settings) -> Result<Readiness> {
        // What they say is in the tables, which are read next.
        let read = |socket: &mut Rtnl| events::read(socket, 0);
        let _ = (0..1024).all(|_| self.0.try_io_mut(Interest::READABLE, read).is_ok());
        let all = Rtnl::connect().and_then(|mut rtnl| links::all(&mut rtnl));
        judge(&all.context("cannot list the interfaces")?, settings)
    }
}

fn judge(all: &[Link], settings: &Settings) -> Result<Readiness> {
    let links: Vec<_> = settings
        .interfaces
        .iter()
        .map(|name| Link::named(all, name))
        .collect();
    if let Some(Link { name, .. }) = links.iter().find(|link| link.loopback) {
        bail!("{name} is the loopback interface, which has no neighbours");
    }
    let first = links.first().context("no interface was named")?;
    let name = &first.name;
    let why = match (identity(first, settings)?, first.addresses.first()) {
        (Some(address), _) => {
            let mesh = Mesh::new(address, &links, settings);
            if let Some(why) = settings
                .announce
                .iter()
                .find_map(|&net| mesh.objection(net))
            {
                bail!(why);
            }
            match first.fault().filter(|_| !links.iter().any(|link| link.up)) {
                Some(fault) => fault,
                None => return Ok(Readiness::Ready(links, mesh)),
            }
        }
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
                .map(|link| &link.name)
                .filter(|&name| *name != settings.tun);
            format!("{name} does not exist; this host has {}", list(others))
        }
    };
    Ok(Readiness::Waiting(why))
}

/// The interface's first address within the mesh.
fn identity(link: &Link, settings: &Settings) -> Result<Option<Ipv4Addr>> {
    let prefixes = &settings.prefixes;
    if let (true, Some(primary)) = (prefixes.is_empty(), link.addresses.first()) {
        ensure!(
            primary.prefix_len() < 32,
            "{} has the address {primary}, which names no subnet; give the mesh's addresses with --prefix",
            link.name
        );
    }
    let inside = |a: &Ipv4Addr| prefixes.is_empty() || prefixes.iter().any(|net| net.contains(a));
    let mut addresses = link.addresses.iter().map(|net| net.addr());
    Ok(addresses.find(|a| inside(a) && is_ordinary((*a).into())))
}
