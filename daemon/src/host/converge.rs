//! Brings the kernel to the state we want, from whatever state it is in.
//! The start, a reload and every change to the host take this one path.

use std::net::Ipv4Addr;

use anyhow::{Context, Result};
use ipnet::Ipv4Net;
use tracing::{debug, warn};

use super::{Host, Interface, setup};
use crate::config::Settings;
use crate::kernel::devices::{self, Device};
use crate::kernel::routes::{DEFAULT_METRIC, FALLBACK_METRIC, KernelRoute, TUN_METRIC};
use crate::kernel::{arp::Arp, lookup, neighbors, usage::Ruleset};
use crate::mesh::Mesh;
use crate::prefix::OUTSIDE;

/// Packets that the TUN holds until we read them.
const TUN_QUEUE: u32 = 2048;
/// Addresses of this host whose packets are noticed if they come back. Every packet pays for each.
const MAX_OWN_SOURCES: usize = 4;

impl Host {
    /// Returns how many of our routes had to be put back. A part that fails does not stop the rest.
    pub(crate) fn converge(&mut self) -> Result<usize> {
        let all = devices::all(&mut self.rtnl).context("cannot list the interfaces")?;
        let addresses = all.iter().flat_map(|device| &device.addresses);
        self.addresses = addresses.map(Ipv4Net::addr).collect();
        let mut followed = Ok(());
        for iface in 0..self.interfaces.len() {
            followed = followed.and(self.follow_interface(iface, &all));
        }
        let mut own = self.interfaces.iter().flat_map(|i| &i.device.addresses);
        self.address_lost |= !own.any(|net| net.addr() == self.mesh.address);
        if self.address_lost {
            return Ok(0);
        }
        let result = followed
            .and(self.follow_mesh())
            .and(self.prepare_tun(&all))
            .and(self.look_outside())
            .and(self.keep_forwarding(&all))
            .and(self.repair_routes());
        self.problems = self.find_problems(&all);
        result
    }

    fn follow_interface(&mut self, iface: usize, all: &[Device]) -> Result<()> {
        let interface = &mut self.interfaces[iface];
        let device = Device::named(all, &interface.device.name);
        if interface.device.up && !(device.up && device.index == interface.device.index) {
            self.went_down.push(iface as u8);
        }
        interface.follow(device)?;
        let device = &interface.device;
        if device.exists() && !interface.tuned {
            interface.wireless = self
                .settings
                .wireless
                .unwrap_or_else(|| device.is_wireless());
            self.sysctls.apply(device, &self.settings)?;
            neighbors::restart_timers(&mut self.rtnl, device.index)?;
            let arp = self
                .settings
                .params
                .probes()
                .then(|| Arp::open(device.index, self.mesh.address));
            let report = |error| debug!("no ARP of our own on {}: {error}", device.name);
            interface.arp = arp.and_then(|arp| arp.map_err(report).ok());
            interface.tuned = true;
        }
        Ok(())
    }

    fn follow_mesh(&mut self) -> Result<()> {
        let remembered = |interface: &Interface| Device {
            addresses: interface.last_addresses.clone(),
            ..Device::default()
        };
        let devices: Vec<_> = self.interfaces.iter().map(remembered).collect();
        self.mesh = Mesh::new(self.mesh.address, &devices, &self.settings);
        let followed = self.usage.follow(ruleset(
            &self.mesh,
            &self.settings,
            &self.interfaces,
            &self.addresses,
        ));
        followed.context("cannot change the nftables rules")
    }

    fn prepare_tun(&mut self, all: &[Device]) -> Result<()> {
        let name = &self.settings.tun;
        let mut tun = Device::named(all, name);
        if !tun.exists() {
            warn!("the TUN device {name} is gone; making it again");
            self.tun = setup::tun(name)?;
            tun = Device::named(&devices::all(&mut self.rtnl)?, name);
        }
        self.tun_index = tun.index;
        let mtu = self.mtu();
        if !tun.up || tun.mtu != mtu {
            devices::bring_up(&mut self.rtnl, tun.index, mtu, TUN_QUEUE)
                .with_context(|| format!("cannot bring {name} up"))?;
        }
        Ok(())
    }

    /// On the mesh interfaces, and on those behind which the announced networks lie.
    fn keep_forwarding(&mut self, all: &[Device]) -> Result<()> {
        let mesh = self.interfaces.iter().map(|i| &i.device);
        let exits = all
            .iter()
            .filter(|device| self.outside.exits.contains(&device.index) && !device.loopback);
        mesh.chain(exits)
            .try_for_each(|device| self.sysctls.forward(device))
    }

    fn repair_routes(&mut self) -> Result<usize> {
        let interfaces = self.interfaces.iter().filter(|i| i.device.up);
        let live: Vec<u32> = interfaces.map(|i| i.device.index).collect();
        self.fib.retain_interfaces(&live);
        let mut ours: Vec<u32> = self.interfaces.iter().map(|i| i.device.index).collect();
        ours.push(self.tun_index);
        let (lost, repaired) = self.fib.converge(self.tun_routes(), &ours)?;
        let learnt = lost.iter().filter(|route| route.ifindex != self.tun_index);
        self.lost_routes
            .extend(learnt.map(|route| route.dest.addr()));
        let rules = lookup::added_rules(&mut self.rtnl);
        self.overrides.host_changed(&self.fib, rules);
        repaired.map(|()| lost.len())
    }

    fn tun_routes(&self) -> Vec<KernelRoute> {
        let route = |dest, source, metric| KernelRoute {
            dest,
            gateway: None,
            ifindex: self.tun_index,
            source,
            metric,
        };
        let (mesh, mut routes) = (&self.mesh, Vec::new());
        routes.extend(
            mesh.catch_all()
                .into_iter()
                .map(|net| route(net, mesh.address, TUN_METRIC)),
        );
        // The kernel deletes a route with its source address. These have none, so they keep
        // packets for the mesh off the default route when the node's address goes.
        routes.extend(
            mesh.spans()
                .iter()
                .map(|&net| route(net, Ipv4Addr::UNSPECIFIED, FALLBACK_METRIC)),
        );
        routes.retain(|route| {
            route.dest == OUTSIDE || !self.outside.attached.contains_key(&route.dest)
        });
        routes.extend(
            mesh.use_gateway
                .then(|| route(OUTSIDE, mesh.address, DEFAULT_METRIC + 1)),
        );
        routes
    }
}

pub(super) fn ruleset(
    mesh: &Mesh,
    settings: &Settings,
    interfaces: &[Interface],
    addresses: &[Ipv4Addr],
) -> Ruleset {
    let others = addresses
        .iter()
        .filter(|&&other| other != mesh.address && !other.is_loopback());
    let mut own: Vec<_> = [&mesh.address].into_iter().chain(others).copied().collect();
    own.sort_by_key(|&address| (address != mesh.address, !mesh.is_node(address)));
    own.truncate(MAX_OWN_SOURCES);
    let devices = interfaces.iter().map(|interface| &interface.device);
    Ruleset {
        table: settings.tun.clone(),
        interfaces: settings.interfaces.clone(),
        ifindexes: devices
            .filter(|device| device.exists())
            .map(|device| device.index)
            .collect(),
        prefixes: mesh.spans().to_vec(),
        broadcasts: mesh.broadcasts.clone(),
        own,
        use_gateway: mesh.use_gateway,
        router: !settings.announce.is_empty(),
        active_ms: settings.params.active_route_timeout().into(),
    }
}
