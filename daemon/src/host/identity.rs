//! Which of the host's addresses is the node's.

use std::net::Ipv4Addr;

use anyhow::{Result, ensure};
use ipnet::Ipv4Net;

use super::Host;
use crate::config::Settings;
use crate::kernel::devices::{Device, Origin};
use crate::prefix::is_routable;

/// What the last run of this process knew. It keeps a stray address from becoming the node's, and its
/// subnet the mesh, while the real one is away.
#[derive(Clone, Default)]
pub(crate) struct LastRun {
    address: Option<Ipv4Addr>,
    /// `None` once the operator has reloaded, after which any address will do.
    mesh: Option<(Vec<Ipv4Net>, Origin)>,
    /// The first interface's addresses outside the mesh.
    strays: Vec<Ipv4Addr>,
}

impl LastRun {
    pub(crate) fn forget_mesh(&mut self) {
        self.mesh = None;
    }

    fn allows(&self, device: &Device, address: Ipv4Addr) -> bool {
        self.mesh.as_ref().is_none_or(|(prefixes, origin)| {
            prefixes.iter().any(|net| net.contains(&address))
                || !self.strays.contains(&address) && device.origin(address) <= *origin
        })
    }
}

impl Host {
    /// Call while the host has the node's address.
    pub(super) fn note_identity(&mut self, all: &[Device]) {
        let address = self.mesh.address;
        let holder = all.iter().find(|device| device.has(address));
        let first = self.interface(0).device.addresses.iter().map(Ipv4Net::addr);
        self.last_run = LastRun {
            address: Some(address),
            mesh: holder.map(|device| (self.mesh.prefixes.clone(), device.origin(address))),
            strays: first.filter(|&other| !self.mesh.is_node(other)).collect(),
        };
    }
}

/// An address within the mesh: the last run's, or else the `first` interface's best, or else one that
/// belongs to no link, as those of `lo` do.
pub(super) fn choose(
    all: &[Device],
    first: &Device,
    settings: &Settings,
    last: &LastRun,
) -> Result<Option<Ipv4Addr>> {
    let prefixes = &settings.prefixes;
    let mut candidates = first.addresses.clone();
    if prefixes.is_empty() {
        candidates.retain(|net| last.allows(first, net.addr()));
        let best = candidates.first().copied();
        candidates.retain(|net| net.prefix_len() < 32);
        if let Some(best) = best {
            ensure!(
                candidates
                    .iter()
                    .any(|net| first.origin(net.addr()) == first.origin(best.addr())),
                "{} has the address {best}, which names no subnet; give the mesh's addresses with --prefix",
                first.name
            );
        }
    } else if first.exists() {
        for device in all {
            let linkless = |net: &&Ipv4Net| device.loopback || net.prefix_len() == 32;
            candidates.extend(device.addresses.iter().filter(linkless));
        }
        candidates.retain(|own| prefixes.iter().any(|net| net.contains(&own.addr())));
    }
    let addresses = candidates.iter().map(Ipv4Net::addr);
    let routable = addresses.filter(|&address| is_routable(address.into()));
    Ok(routable.min_by_key(|&address| Some(address) != last.address))
}
