//! Gives each mesh interface its sysctls, and gives them again when another program resets one.

use std::time::{Duration, Instant};

use anyhow::Result;
use aodv_engine::Params;
use tracing::debug;

use super::{Host, Interface, sysctls};
use crate::config::{ProbeTiming, Settings};
use crate::kernel::{arp::Arp, devices::Device, neighbors, sysctl};

/// The kernel reports no change to most of them, so they are read, but only by a daemon that is awake.
const LOOK_INTERVAL: Duration = Duration::from_secs(2);

impl Host {
    /// Looks for the changes that come with no notification.
    pub(crate) fn look_around(&mut self) {
        if self.looked_around.elapsed() >= LOOK_INTERVAL {
            self.looked_around = Instant::now();
            self.stale |= !self.changed_sysctls().is_empty();
            self.look_at_legacy_firewall();
        }
    }

    /// The interface, the name and the value of each that is not as we left it.
    fn changed_sysctls(&self) -> Vec<(usize, String, i64)> {
        let mut changed = Vec::new();
        for (iface, interface) in self.interfaces.iter().enumerate().filter(|(_, i)| i.tuned) {
            for (name, left) in &interface.sysctls {
                let value = sysctl::read(name).ok().filter(|value| value != left);
                changed.extend(value.map(|value| (iface, name.clone(), value)));
            }
        }
        changed
    }

    /// The engine's parameters that these settings give on this host's interfaces.
    pub(crate) fn params_by(&self, settings: &Settings) -> Result<Params> {
        let is_on_air = |Interface { device, .. }: &Interface| {
            is_wireless(settings, device) && settings.measures(&device.name)
        };
        settings.params_for(
            self.mtu(),
            &Vec::from_iter(self.interfaces.iter().map(is_on_air)),
        )
    }

    /// How the kernel checks the neighbours on this interface.
    pub(crate) fn probe_timing(&self, iface: u8) -> ProbeTiming {
        self.settings.probe_timing(self.interface(iface).is_crowded)
    }

    /// Takes what measuring has shown of an interface that counts as wireless.
    pub(crate) fn measured(&mut self, iface: u8, is_cable: bool, is_crowded: bool) {
        let interface = &mut self.interfaces[usize::from(iface)];
        if (interface.is_cable, interface.is_crowded) != (is_cable, is_crowded) {
            (interface.is_cable, interface.is_crowded) = (is_cable, is_crowded);
            (interface.tuned, self.stale) = (false, true);
        }
    }

    pub(super) fn tune(&mut self, all: &[Device]) -> Result<()> {
        let changed = self.changed_sysctls();
        for &(iface, ..) in &changed {
            self.interfaces[iface].tuned = false;
        }
        let mut result = None;
        for iface in 0..self.interfaces.len() {
            let interface = &self.interfaces[iface];
            if interface.device.exists() && !interface.tuned {
                result = Some(
                    result
                        .unwrap_or(Ok(()))
                        .and(self.tune_interface(iface, all)),
                );
            }
        }
        // Last, since the interfaces share those of `all`.
        for interface in self.interfaces.iter_mut().filter(|_| result.is_some()) {
            interface.sysctls = sysctls::read_all(&interface.device);
        }
        for (_, name, found) in changed {
            let put_back = sysctl::read(&name).is_ok_and(|now| now != found);
            let text = format!("net.{}={found}", name.replace('/', "."));
            if put_back && !self.overruled_sysctls.contains(&text) {
                self.overruled_sysctls.push(text);
            }
        }
        result.unwrap_or(Ok(()))
    }

    fn tune_interface(&mut self, iface: usize, all: &[Device]) -> Result<()> {
        let (settings, address) = (&self.settings, self.mesh.address);
        let alone = self.interfaces.len() == 1;
        let interface = &mut self.interfaces[iface];
        let device = &interface.device;
        interface.wireless = is_wireless(settings, device);
        interface.is_on_air =
            interface.wireless && !interface.is_cable && settings.measures(&device.name);
        let probes = settings.probe_timing(interface.is_crowded);
        self.sysctls
            .apply(device, all, alone && device.has(address), settings, probes)?;
        neighbors::restart_timers(&mut self.rtnl, device.index)?;
        let arp = settings
            .params
            .probes()
            .then(|| Arp::open(device.index, address));
        let report = |error| debug!("no ARP of our own on {}: {error}", device.name);
        interface.arp = arp.and_then(|arp| arp.map_err(report).ok());
        interface.tuned = true;
        Ok(())
    }
}

fn is_wireless(settings: &Settings, device: &Device) -> bool {
    settings.wireless.unwrap_or_else(|| device.is_wireless())
}
