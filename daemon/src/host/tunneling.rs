//! Keeps the [tunnel](super::tunnel) in the kernel: its device, and the way into it.

use std::mem;
use std::net::Ipv4Addr;

use anyhow::{Context, Result, anyhow, bail};

use super::Host;
use crate::kernel::redirect::{self, Target};
use crate::kernel::routes::{self, DEFAULT_METRIC, KernelRoute};
use crate::kernel::vxlan::{self, Vxlan};
use crate::kernel::{devices::Device, usage};
use crate::prefix::OUTSIDE;

impl Host {
    /// Whether other nodes' tunnels can end here now.
    pub(crate) fn ends_tunnels(&self) -> bool {
        self.tunnel.device.is_some() && self.outside.attached.get(&OUTSIDE) == Some(&true)
    }

    /// What the nftables rules must know.
    pub(super) fn tunnel_rules(&self) -> Option<usage::Tunnel> {
        Some(usage::Tunnel {
            device: self.tunnel.device.as_ref()?.0,
            ends_at: self.ends_tunnels().then_some(self.mesh.address),
        })
    }

    /// Gives the tunnel up at a second failure in a row. The first may be an interface that has just gone.
    pub(super) fn check_tunnel(&mut self, mut result: Result<()>) {
        if let Some(error) = self.usage.tunnel_error() {
            result = result.and(Err(anyhow!("nftables refuses its rules: {error}")));
        }
        let tunnel = &mut self.tunnel;
        let has_failed = mem::replace(&mut tunnel.has_failed, result.is_err());
        if let Err(error) = result
            && tunnel.refusal.is_none()
        {
            tunnel.refusal = has_failed.then(|| format!("{error:#}"));
            self.stale = true;
        }
    }

    pub(super) fn keep_tunnel_device(&mut self, all: &[Device]) -> Result<()> {
        let (settings, tunnel) = (&self.settings, &mut self.tunnel);
        let wanted = settings.use_gateway && settings.gateways.tunnel && tunnel.refusal.is_none();
        let present = self.interfaces.iter().filter(|i| i.device.exists());
        let served = present.filter(|_| settings.is_gateway());
        let served: Vec<_> = served.map(|i| i.device.index).collect();
        let (rtnl, name) = (self.fib.rtnl(), &tunnel.names.device);
        let found = Device::named(all, name);
        if let Some((device, for_whom)) = &tunnel.device {
            let intact = found.enabled && found.index == device.index && *for_whom == served;
            if wanted && intact && redirect::handed_back(rtnl, device.index)? == served.len() {
                return Ok(());
            }
            vxlan::delete(rtnl, device.index)?;
            tunnel.device = None;
        } else if wanted && found.exists() {
            bail!("another device has the name {name}");
        }
        if wanted {
            let needs = || format!("cannot create {name}, which needs the module vxlan");
            let device = Vxlan::create(rtnl, name).with_context(needs)?;
            let handed = redirect::hand_back(rtnl, device.index, &served);
            tunnel.device = Some((device, served));
            handed.with_context(|| redirect::needs(name))?;
        }
        Ok(())
    }

    /// The part for this node's own packets, which a default route of the host's own makes needless.
    pub(super) fn keep_tunnel_entrance(&mut self) -> Result<()> {
        let device = self.tunnel.device.as_ref().map(|(device, _)| *device);
        let device = device.filter(|_| !self.outside.attached.contains_key(&OUTSIDE));
        let enabled = self.interfaces.iter().position(|i| i.device.enabled);
        let entrance = enabled.filter(|_| device.is_some());
        let mut redirecting = Vec::new();
        if let Some((iface, device)) = entrance.zip(device) {
            let mesh = &self.interfaces[iface].device;
            let rtnl = self.fib.rtnl();
            let kept = self
                .redirects
                .keep(rtnl, mesh, Target::Tunnel, device.index);
            kept.with_context(|| redirect::needs(&mesh.name))?;
            redirecting.push(mesh.index);
        }
        let (tunnel, rtnl) = (&mut self.tunnel, self.fib.rtnl());
        tunnel.entrance = entrance.map(|iface| iface as u8);
        if device.is_some() {
            tunnel.has_rules = true;
            let kept = tunnel.names.policy().keep(rtnl);
            kept.context("cannot add policy rules, which need CONFIG_IP_MULTIPLE_TABLES")?;
            self.route_to_gateway()?;
        } else if mem::take(&mut tunnel.has_rules) {
            tunnel.names.remove_rules(rtnl)?;
        }
        self.retain_redirects(Target::Tunnel, &redirecting);
        Ok(())
    }

    pub(crate) fn use_gateway(&mut self, gateway: Option<Ipv4Addr>) {
        self.tunnel.gateway = gateway;
        if self.tunnel.has_rules {
            let routed = self.route_to_gateway();
            self.check_tunnel(routed);
        }
    }

    fn route_to_gateway(&mut self) -> Result<()> {
        let (table, mtu) = (self.tunnel.names.table, self.mtu());
        let route = |route| KernelRoute {
            table,
            metric: 0,
            ..route
        };
        let mut wanted = Vec::new();
        let mut tunneled = None;
        match (
            self.tunnel.gateway,
            self.tunnel.entrance(),
            &self.tunnel.device,
        ) {
            (Some(Ipv4Addr::UNSPECIFIED), ..) => {}
            (Some(gateway), Some(link), Some((device, _))) => {
                device.lead_to(self.fib.rtnl(), gateway)?;
                // Without it, a packet that we hand to this next hop would draw ARP for its own destination.
                wanted.push(route(self.kernel_route(link.addr.into(), link)));
                tunneled = Some(route(self.kernel_route(OUTSIDE, link)));
            }
            _ => wanted.extend(self.fib.wanted(OUTSIDE, DEFAULT_METRIC + 1).map(route)),
        }
        // The mesh's own routes may be in a table whose rule comes later.
        let throw = |&dest| KernelRoute::throw(dest, table);
        wanted.extend(self.mesh.spans().iter().map(throw));
        let rtnl = self.fib.rtnl();
        let found = routes::ours(rtnl, table)?;
        for route in wanted.iter().filter(|route| !found.contains(route)) {
            route.replace(rtnl)?;
        }
        if let Some(route) = tunneled {
            route.replace_with_mtu(rtnl, mtu.saturating_sub(vxlan::OVERHEAD))?;
            wanted.push(route);
        }
        for route in found {
            if wanted.iter().all(|other| other.dest != route.dest) {
                route.delete(rtnl)?;
            }
        }
        Ok(())
    }
}
