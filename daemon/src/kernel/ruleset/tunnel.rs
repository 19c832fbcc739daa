//! The rules that let packets into the VXLAN device, after the host's firewall has admitted them.

use std::net::Ipv4Addr;

use netlink_packet_netfilter::nftables::{InetHookNumber, MetaKey, Operator};
use nix::libc::{ETH_P_IP, IPPROTO_UDP, NF_DROP, NFT_PAYLOAD_TRANSPORT_HEADER};

use super::firewalls::OptionalChain;
use super::{LATE, Rule, Ruleset};
use crate::kernel::expressions::{
    REGISTER, accept, compare, destination, device_index, equals, load, mask, meta, store,
    verdict_code,
};
use crate::kernel::vxlan::{self, Vxlan};

const TUNNELED: &str = "tunneled";

/// Offsets from the UDP header.
const PORT: u32 = 2;
const HEADER: u32 = 8;
const VNI: u32 = 12;
/// The last four bytes of the inner frame's source.
const ORIGIN: u32 = 24;
const ETHER_TYPE: u32 = 28;
const INNER_DESTINATION: u32 = 46;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tunnel {
    pub(crate) device: Vxlan,
    /// The node's address, while it offers the way out.
    pub(crate) ends_at: Option<Ipv4Addr>,
}

impl Ruleset {
    pub(in crate::kernel) fn tunnel_chain(&self) -> OptionalChain {
        let rules = self.tunnel.into_iter().flat_map(|t| self.tunnel_rules(t));
        OptionalChain {
            chain: self.chain(TUNNELED, InetHookNumber::LocalIn, LATE + 1),
            rules: rules.map(|rule| self.rule(TUNNELED, rule)).collect(),
        }
    }

    fn tunnel_rules(&self, Tunnel { device, ends_at }: Tunnel) -> Vec<Rule> {
        let field = |offset, length| load(REGISTER, NFT_PAYLOAD_TRANSPORT_HEADER, offset, length);
        let has = |offset, bytes: &[u8]| [field(offset, bytes.len() as u32), equals(bytes)];
        let udp = [meta(MetaKey::L4Proto), equals(&[IPPROTO_UDP as u8])];
        let (port, vni) = (device.port.to_be_bytes(), (device.vni << 8).to_be_bytes());
        let drop = [verdict_code(NF_DROP)];
        let mut rules = vec![[&udp[..], &has(PORT, &port), &has(VNI, &vni), &drop].concat()];
        let Some(address) = ends_at else {
            return rules;
        };
        let tunneled = [
            udp,
            has(PORT, &aodv_wire::PORT.to_be_bytes()),
            has(
                HEADER,
                &[&aodv_wire::TUNNEL_HEADER[..], &vxlan::MAC].concat(),
            ),
            has(ETHER_TYPE, &(ETH_P_IP as u16).to_be_bytes()),
        ];
        let (tunneled, inner) = (tunneled.concat(), field(INNER_DESTINATION, 4));
        // The tunnel leads out of the mesh only, and so is no way past a relay's firewall.
        for prefix in &self.prefixes {
            let network = equals(&prefix.network().octets());
            let within = [inner.clone(), mask(prefix.netmask()), network, accept()];
            rules.push([&tunneled[..], &within].concat());
        }
        let unicast = [inner, compare(Operator::LessThan, &[224, 0, 0, 0])];
        for &index in &self.ifindexes {
            let rule = [
                &tunneled[..],
                &device_index(MetaKey::Iif, index),
                &[destination(), equals(&address.octets())],
                &unicast,
                &store(ORIGIN, &index.to_be_bytes()),
                &store(VNI, &vni),
                &store(PORT, &port),
            ];
            rules.push(rule.concat());
        }
        rules
    }
}
