//! Follows the host's firewall: keeps our tables beside it, and fits their rules to what it does.

use std::io;
use std::mem;

use anyhow::{Context, Result, anyhow};
use ipnet::Ipv4Net;
use nix::errno::Errno;
use tokio::io::{Interest, unix::AsyncFd};

use super::{Host, Interface};
use crate::config::Settings;
use crate::kernel::devices::Device;
use crate::kernel::firewall::{self, Changed, Hooks, Socket};
use crate::kernel::usage::{Ruleset, Usage};
use crate::kernel::{errno, sys, sysctl};
use crate::mesh::Mesh;

/// Addresses of this host whose packets are noticed if they come back. Every packet pays for each.
const MAX_OWN_SOURCES: usize = 4;

pub(crate) struct Firewall {
    pub(crate) events: AsyncFd<Socket>,
    /// For connection tracking, which shares the netlink family.
    pub(crate) requests: Socket,
    changed: Changed,
    nftables: Hooks,
    legacy: Option<Hooks>,
    /// It may translate source addresses.
    pub(crate) nat: bool,
}

impl Firewall {
    fn watch() -> io::Result<Self> {
        Ok(Self {
            events: sys::watch(firewall::subscribe()?)?,
            requests: firewall::connect()?,
            changed: Changed {
                our_tables: false,
                hooks: true,
            },
            nftables: Hooks::default(),
            legacy: None,
            nat: false,
        })
    }
}

/// Makes our tables, and begins to follow the others.
pub(super) fn set_up(ruleset: Ruleset) -> Result<(Firewall, Usage)> {
    let table = ruleset.table.clone();
    // In this order, no change to the table goes unheard.
    let usage = Firewall::watch().and_then(|firewall| Ok((firewall, Usage::create(ruleset)?)));
    let usage = usage.map_err(|error| match errno(&error) {
        // Having made the TUN, we have the capability: EPERM means that the table has an owner.
        Errno::EEXIST | Errno::EPERM => {
            anyhow!("the name is taken; choose another with --set tun=NAME")
        }
        _ => anyhow!("{error}; aodvd needs Linux 5.12 or later with nftables (modprobe nf_tables)"),
    });
    usage.with_context(|| format!("cannot create the nftables table {table}"))
}

impl Host {
    /// Reads one datagram of notifications. `failed` reports an error, and returns what to make of it.
    pub(crate) fn read_firewall(&mut self, failed: impl Fn(io::Error) -> io::Error) -> bool {
        let (own, firewall) = ((&*self.settings.tun, self.usage.port()), &mut self.firewall);
        let read =
            |socket: &mut _| firewall::read(socket, own, &mut firewall.changed).map_err(failed);
        let more = firewall.events.try_io_mut(Interest::READABLE, read).is_ok();
        self.stale |= firewall.changed.our_tables || firewall.changed.hooks;
        more
    }

    pub(crate) fn look_at_legacy_firewall(&mut self) {
        let firewall = &mut self.firewall;
        let before = mem::replace(&mut firewall.legacy, firewall::legacy_hooks());
        self.stale |= before != firewall.legacy;
        firewall.nat |= firewall
            .legacy
            .as_ref()
            .is_some_and(|hooks| hooks.source_nat);
    }

    pub(super) fn follow_firewall(&mut self, all: &[Device]) -> Result<()> {
        let changed = mem::take(&mut self.firewall.changed);
        if changed.our_tables {
            let restored = self.usage.restore();
            self.firewall.changed.our_tables = restored.is_err();
            restored.context("cannot restore the nftables rules")?;
        }
        if changed.hooks || changed.our_tables {
            let hooks = firewall::hooks(&self.settings.tun);
            self.firewall.nftables = hooks.context("cannot list the nftables chains")?;
        }
        self.firewall.legacy = firewall::legacy_hooks();
        // If we may not ask, a host that routes for another network is taken to have both.
        let (legacy_nat, legacy_filter) = match &self.firewall.legacy {
            Some(hooks) => (hooks.source_nat, hooks.forward),
            None => [all.iter().any(|device| self.routes_for(device)); 2].into(),
        };
        let hooks = &self.firewall.nftables;
        self.firewall.nat = hooks.source_nat || legacy_nat;

        let mut ruleset = ruleset(&self.mesh, &self.settings);
        let others = all.iter().flat_map(|device| &device.addresses);
        let others = others.map(Ipv4Net::addr);
        ruleset
            .own
            .extend(others.filter(|&a| a != self.mesh.address && !a.is_loopback()));
        ruleset.own[1..].sort_by_key(|&address| !self.mesh.is_node(address));
        ruleset.own.truncate(MAX_OWN_SOURCES);
        ruleset.tunnel = self.tunnel_rules();
        (ruleset.nat, ruleset.filters) = (self.firewall.nat, hooks.forward || legacy_filter);
        for Interface { device, .. } in &self.interfaces {
            ruleset
                .ifindexes
                .extend(device.exists().then_some(device.index));
            // No others: a saved chain cannot be loaded without its device, which the owner's then needs too.
            if device.exists() && hooks.fast_paths.contains(&device.name) {
                ruleset.offloaded.push(device.name.clone());
            }
        }
        let followed = self.usage.follow(ruleset);
        followed.context("cannot change the nftables rules")
    }

    fn routes_for(&self, device: &Device) -> bool {
        let forwarding = format!("ipv4/conf/{}/forwarding", device.name);
        !(device.loopback || device.addresses.is_empty() || self.iface(device.index).is_some())
            && sysctl::read(&forwarding).is_ok_and(|on| on != 0)
    }
}

/// The rules for a host with no firewall, no further address and no interface yet.
pub(super) fn ruleset(mesh: &Mesh, settings: &Settings) -> Ruleset {
    Ruleset {
        table: settings.tun.clone(),
        interfaces: settings.interfaces.clone(),
        ifindexes: Vec::new(),
        offloaded: Vec::new(),
        prefixes: mesh.spans().to_vec(),
        broadcasts: mesh.broadcasts.clone(),
        own: vec![mesh.address],
        use_gateway: mesh.use_gateway,
        tunnel: None,
        router: !settings.announce.is_empty(),
        nat: false,
        filters: false,
        active_ms: settings.params.active_route_timeout().into(),
    }
}
