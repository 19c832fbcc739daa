//! Brings the kernel to the state we want, from whatever state it is in.
//! The start, a reload and every change to the host take this one path.

use anyhow::{Context, Result};
use ipnet::Ipv4Net;
use tracing::warn;

use super::{Host, Interface, setup};
use crate::kernel::devices::{self, Device};
use crate::kernel::{lookup, redirect::Target};
use crate::mesh::Mesh;

/// Packets that the TUN holds until we read them.
const TUN_QUEUE: u32 = 2048;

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
        self.address_lost |= !self.is_own(self.mesh.address);
        if self.address_lost {
            return Ok(0);
        }
        self.follow_mesh();
        self.note_identity(&all);
        let result = followed
            .and(self.tune(&all))
            .and(self.prepare_tun(&all))
            .and(self.look_outside());
        let tunnel = self.keep_tunnel_device(&all);
        let result = result
            .and(self.keep_forwarding(&all))
            .and(self.follow_firewall(&all))
            .and(self.repair_routes());
        let tunnel = tunnel.and(self.keep_tunnel_entrance());
        self.check_tunnel(tunnel);
        self.problems = self.find_problems(&all);
        result
    }

    fn follow_interface(&mut self, iface: usize, all: &[Device]) -> Result<()> {
        let interface = &mut self.interfaces[iface];
        let device = Device::named(all, &interface.device.name);
        if interface.device.up && !(device.up && device.index == interface.device.index) {
            self.went_down.push(iface as u8);
        }
        interface.follow(device)
    }

    fn follow_mesh(&mut self) {
        let remembered = |interface: &Interface| Device {
            addresses: interface.last_addresses.clone(),
            ..Device::default()
        };
        let devices: Vec<_> = self.interfaces.iter().map(remembered).collect();
        self.mesh = Mesh::new(self.mesh.address, &devices, &self.settings);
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
        self.fib.retain_learnt(&live);
        let mut ours: Vec<u32> = self.interfaces.iter().map(|i| i.device.index).collect();
        ours.extend([self.tun_index, 0]);
        let redirecting = self.add_redirects();
        let (lost, repaired) = self
            .fib
            .converge(self.catch_all_routes(&redirecting), &ours)?;
        self.retain_redirects(Target::Tun, &redirecting);
        let learnt = lost.iter().filter(|route| route.is_learnt());
        self.lost_routes
            .extend(learnt.map(|route| route.dest.addr()));
        let rules = lookup::added_rules(&mut self.rtnl);
        self.overrides.host_changed(&self.fib, rules);
        repaired.map(|()| lost.len())
    }
}
