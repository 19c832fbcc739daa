//! The tunnel in which packets for the outside reach the gateway that the engine has chosen.
//!
//! No firewall sees its device. A packet leaves by a mesh interface, where a tc filter takes it into
//! the tunnel, and at the gateway it comes in again by the interface on which it arrived. So the
//! owners' rules judge and translate it as they would with no tunnel. Replies need none.

use std::io;
use std::net::Ipv4Addr;

use anyhow::{Context, Result};
use aodv_trace::Link;
use nix::errno::Errno;
use tracing::warn;

use crate::config::Settings;
use crate::kernel::devices::{self, Device};
use crate::kernel::vxlan::{self, Vxlan};
use crate::kernel::{errno, netlink::Rtnl, policy::Policy, redirect::Target, routes};

/// Dropping it removes the device, the policy rules and their routes.
pub(crate) struct Tunnel {
    pub(super) names: Names,
    /// With the indexes of the interfaces for which it hands packets back.
    pub(super) device: Option<(Vxlan, Vec<u32>)>,
    /// The mesh interface by which packets seem to leave, while this node can use the tunnel.
    pub(super) entrance: Option<u8>,
    pub(super) has_rules: bool,
    /// 0.0.0.0 for any, with no tunnel. While there is none, packets come to the daemon.
    pub(crate) gateway: Option<Ipv4Addr>,
    pub(super) has_failed: bool,
    /// What the kernel has refused. It is not asked again until a reload.
    pub(super) refusal: Option<String>,
}

/// What the tunnel of a daemon with some settings is called in the kernel.
pub(super) struct Names {
    pub(super) device: String,
    pub(super) table: u32,
    interfaces: Vec<String>,
}

impl Names {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            device: format!("{:.13}gw", settings.tun),
            // Daemons on one host differ in `tun`.
            table: 65_400_000 + crc32fast::hash(settings.tun.as_bytes()) % 100_000,
            interfaces: settings.interfaces.clone(),
        }
    }

    /// Removes all that this run or an earlier one has made, but for the redirects.
    pub(super) fn clear(&self, rtnl: &mut Rtnl) -> io::Result<()> {
        self.remove_rules(rtnl)?;
        let device = Device::named(&devices::all(rtnl)?, &self.device);
        if vxlan::is_ours(&device) {
            vxlan::delete(rtnl, device.index)?;
        }
        Ok(())
    }

    pub(super) fn remove_rules(&self, rtnl: &mut Rtnl) -> io::Result<()> {
        for route in routes::ours(rtnl, self.table)? {
            route.delete(rtnl)?;
        }
        match self.policy().remove(rtnl) {
            // A kernel without policy routing cannot even list rules.
            Err(error)
                if errno(&error) == Errno::EAFNOSUPPORT || errno(&error) == Errno::EOPNOTSUPP =>
            {
                Ok(())
            }
            result => result,
        }
    }

    pub(super) fn policy(&self) -> Policy<'_> {
        Policy {
            interfaces: &self.interfaces,
            table: self.table,
        }
    }
}

impl Tunnel {
    /// Takes the place of a dead daemon's.
    pub(super) fn new(settings: &Settings) -> Result<Self> {
        let names = Names::new(settings);
        let cleared = names.clear(&mut Rtnl::connect()?);
        cleared.context("cannot remove the tunnel of an earlier run")?;
        Ok(Self {
            names,
            device: None,
            entrance: None,
            has_rules: false,
            gateway: None,
            has_failed: false,
            refusal: None,
        })
    }

    /// Whether this node's own packets can use it.
    pub(crate) fn is_usable(&self) -> bool {
        self.has_rules
    }

    /// The next hop that takes a packet into it.
    pub(crate) fn entrance(&self) -> Option<Link> {
        Some(Link::new(Target::Tunnel.next_hop(), self.entrance?))
    }

    pub(super) fn try_again(&mut self) {
        (self.has_failed, self.refusal) = (false, None);
    }

    pub(super) fn problem(&self) -> Option<String> {
        let refusal = self.refusal.as_ref()?;
        Some(format!(
            "there is no tunnel to or from gateways, so relays choose the gateway, and may reset \
             connections: {refusal}; mend that and reload, or set gateway_tunnel=false"
        ))
    }
}

impl Drop for Tunnel {
    fn drop(&mut self) {
        if self.device.is_some()
            && let Err(error) = Rtnl::connect().and_then(|mut rtnl| self.names.clear(&mut rtnl))
        {
            warn!("cannot remove the tunnel {}: {error}", self.names.device);
        }
    }
}
