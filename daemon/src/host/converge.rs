//! Brings the kernel to the state we want, from whatever state it is in.
//! The start and every later change to the host take this one path.

use anyhow::{Context, Result};
use ipnet::Ipv4Net;
use tracing::{info, warn};

use super::{Host, Interface, setup};
use crate::kernel::links::{self, Link};
use crate::kernel::routes::{KernelRoute, TUN_METRIC};
use crate::kernel::{neighbours, sysctl};

/// Packets that the TUN holds until we read them.
const TUN_QUEUE: u32 = 2048;

impl Host {
    pub(crate) fn converge(&mut self) -> Result<()> {
        let all = links::all(&mut self.rtnl).context("cannot list the interfaces")?;
        let addresses = all.iter().flat_map(|link| &link.addresses);
        self.addresses = addresses.map(Ipv4Net::addr).collect();
        let followed = self.follow_interfaces(&all);
        self.report_problems(&all);
        let tun = self.prepare_tun(&all)?;
        if self.is_own(self.mesh.address) {
            self.repair_routes(tun)?;
        }
        followed
    }

    /// An interface is known by its name: one that was made again is bound and tuned again.
    fn follow_interfaces(&mut self, all: &[Link]) -> Result<()> {
        for interface in &mut self.interfaces {
            interface.link.up = false;
        }
        for interface in &mut self.interfaces {
            match all.iter().find(|link| link.name == interface.link.name) {
                Some(link) if link.index == interface.link.index => interface.link = link.clone(),
                Some(link) => *interface = Interface::bind(link.clone())?,
                None => continue,
            }
            if !interface.tuned {
                let link = &interface.link;
                interface.wireless = self.settings.wireless.unwrap_or_else(|| link.is_wireless());
                self.tuning.apply(link, &self.settings)?;
                neighbours::restart_timers(&mut self.rtnl, link.index)?;
                interface.tuned = true;
            }
        }
        Ok(())
    }

    /// Returns the TUN's index.
    fn prepare_tun(&mut self, all: &[Link]) -> Result<u32> {
        let name = &self.settings.tun;
        let mut tun = all.iter().find(|link| &link.name == name).cloned();
        if tun.is_none() {
            warn!("the TUN device {name} is gone; making it again");
            self.tun = setup::tun(name)?;
            let all = links::all(&mut self.rtnl)?;
            tun = all.into_iter().find(|link| &link.name == name);
        }
        let tun = tun.with_context(|| format!("the TUN device {name} is gone"))?;
        let mtus = self.interfaces.iter().map(|interface| interface.link.mtu);
        let mtu = mtus.min().unwrap_or(tun.mtu).min(u16::MAX.into());
        if !tun.up || tun.mtu != mtu {
            links::bring_up(&mut self.rtnl, tun.index, mtu, TUN_QUEUE)
                .with_context(|| format!("cannot bring {name} up"))?;
        }
        Ok(tun.index)
    }

    fn repair_routes(&mut self, tun: u32) -> Result<()> {
        let interfaces = self.interfaces.iter().filter(|i| i.link.up);
        let live: Vec<u32> = interfaces.map(|i| i.link.index).collect();
        self.fib.forget_routes_outside(&live);
        let mut ours: Vec<u32> = self.interfaces.iter().map(|i| i.link.index).collect();
        ours.push(tun);
        let catch_all = self.mesh.catch_all().into_iter().map(|dest| KernelRoute {
            dest,
            gateway: None,
            ifindex: tun,
            source: self.mesh.address,
            metric: TUN_METRIC,
        });
        self.fib.converge(catch_all, &ours)
    }

    fn report_problems(&mut self, all: &[Link]) {
        let problems = self.find_problems(all);
        for problem in problems.iter().filter(|p| !self.problems.contains(p)) {
            warn!("{problem}");
        }
        for problem in self.problems.iter().filter(|p| !problems.contains(p)) {
            info!("no longer so: {problem}");
        }
        self.problems = problems;
    }

    fn find_problems(&self, all: &[Link]) -> Vec<String> {
        let set = |name: &str| sysctl::read(&format!("ipv4/conf/{name}")).is_ok_and(|v| v != 0);
        let mut problems = Vec::new();
        for Interface { link, .. } in &self.interfaces {
            let name = &link.name;
            let filtered = || set("all/rp_filter") || set(&format!("{name}/rp_filter"));
            if !link.up {
                problems.push(format!("{name} is down, gone, or has no carrier"));
            } else if link.addresses.is_empty() && filtered() {
                problems.push(format!(
                    "{name} has no address, so rp_filter drops what it hears"
                ));
            }
        }
        let address = self.mesh.address;
        if !self.is_own(address) {
            problems.push(format!(
                "the address {address} is gone; restore it or restart aodvd"
            ));
        }
        if self.interfaces.len() > 1 && set("all/arp_ignore") {
            problems.push(format!(
                "conf.all.arp_ignore may hide {address} on other interfaces"
            ));
        }
        if all.iter().any(|link| link.loopback && !link.up) {
            problems.push("lo is down, so programs will not hear of unreachable hosts".into());
        }
        problems
    }
}
