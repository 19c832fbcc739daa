//! The settings of gateways and of their users.

use std::net::Ipv4Addr;

use anyhow::{Context, Result, ensure};

use super::Settings;
use crate::prefix::{OUTSIDE, is_routable};

const MAX_TEST_ADDRESSES: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct GatewaySettings {
    /// The gateway to choose if it answers.
    pub(crate) wanted: Option<Ipv4Addr>,
    /// This node's own as a gateway, from 1. Users choose the highest.
    pub(crate) preference: u8,
    /// Whether to use a tunnel, and as a gateway to end others'.
    pub(crate) tunnel: bool,
    /// The uplink works while one of these answers a ping.
    pub(crate) uplink_test: Vec<Ipv4Addr>,
}

impl Default for GatewaySettings {
    fn default() -> Self {
        Self {
            wanted: None,
            preference: 100,
            tunnel: true,
            uplink_test: Vec::new(),
        }
    }
}

pub(super) fn address(key: &str, text: &str) -> Result<Ipv4Addr> {
    let address = text.parse().ok();
    let address = address.filter(|&address: &Ipv4Addr| is_routable(address.into()));
    address.with_context(|| {
        format!("{key}: {text:?}: expected the IPv4 address of one host, such as 192.0.2.1")
    })
}

impl Settings {
    pub(crate) fn is_gateway(&self) -> bool {
        self.announce.contains(&OUTSIDE)
    }

    pub(super) fn check_gateways(&self) -> Result<()> {
        let count = self.gateways.uplink_test.len();
        ensure!(
            count <= MAX_TEST_ADDRESSES,
            "uplink_test has {count} addresses; the limit is {MAX_TEST_ADDRESSES}"
        );
        ensure!(
            count == 0 || self.is_gateway(),
            "uplink_test is for a gateway, and this node does not announce {OUTSIDE}"
        );
        let can_choose = self.gateways.tunnel && (self.use_gateway || self.is_gateway());
        ensure!(
            self.gateways.wanted.is_none() || can_choose,
            "gateway can only be named with use_gateway and gateway_tunnel"
        );
        Ok(())
    }
}
