//! The rules that only some hosts need, for what their own firewalls do.

use netlink_packet_netfilter::nftables::{
    DevHookNumber, Hook, HookNumber, InetHookNumber, MetaKey, NfTablesMessage,
};
use nix::libc::{ETH_P_IP, NFT_PAYLOAD_LL_HEADER};

use super::{ADDRESS, EARLY, LATE, Rule, Ruleset, USED};
use crate::kernel::expressions::{
    REGISTER, accept, control_message, device, equals, load, meta, notrack, plain_control_message,
};
use crate::kernel::{raw, vxlan};

const RELEASED: &str = "released";
const RELAYING: &str = "relaying";

/// A base chain, which is left out while it has no rules, since every packet would pay for its hook.
pub(in crate::kernel) struct OptionalChain {
    pub(in crate::kernel) chain: NfTablesMessage,
    pub(in crate::kernel) rules: Vec<NfTablesMessage>,
}

impl OptionalChain {
    /// What makes it, or removes it.
    pub(in crate::kernel) fn messages(self) -> Vec<NfTablesMessage> {
        let mut messages = vec![self.chain.clone()];
        match self.chain {
            NfTablesMessage::NewChain(chain) if self.rules.is_empty() => {
                messages.push(NfTablesMessage::DeleteChain(chain));
            }
            _ => messages.extend(self.rules),
        }
        messages
    }
}

impl Ruleset {
    pub(in crate::kernel) fn optional_chains(&self) -> [OptionalChain; 2] {
        [
            (RELEASED, InetHookNumber::LocalOut, self.own_packets()),
            (RELAYING, InetHookNumber::Forward, self.relayed_packets()),
        ]
        .map(|(name, hook, rules)| OptionalChain {
            chain: self.chain(name, hook, EARLY),
            rules: rules.into_iter().map(|r| self.rule(name, r)).collect(),
        })
    }

    /// A packet that was held has been through NAT once. Tracked again, it would clash with its own
    /// connection and have its port changed. And a control message must keep its source.
    fn own_packets(&self) -> Vec<Rule> {
        let held = vec![meta(MetaKey::Priority), equals(&raw::TAG.to_ne_bytes())];
        let mut rules = Vec::from_iter((self.router || self.nat).then_some(held));
        for name in self.interfaces.iter().filter(|_| self.nat) {
            rules.push([&control_message()[..], &device(MetaKey::Oifname, name)].concat());
        }
        rules.iter_mut().for_each(|rule| rule.push(notrack()));
        rules
    }

    /// Routes move, and differ each way, so a relay sees only parts of a connection, and the kernel
    /// calls their packets invalid. This late, `notrack` affects those alone, and makes them untracked.
    fn relayed_packets(&self) -> Vec<Rule> {
        let mut rules = Vec::new();
        for from in self.interfaces.iter().filter(|_| self.filters) {
            for to in self.interfaces.iter().chain([&self.table]) {
                let (from, to) = (device(MetaKey::Iifname, from), device(MetaKey::Oifname, to));
                rules.push([&from[..], &to, &[notrack(), accept()]].concat());
            }
        }
        rules
    }

    /// The contents of a table of the netdev family, which sees what leaves past the hooks of IP.
    pub(in crate::kernel) fn egress(&self) -> Vec<NfTablesMessage> {
        let mut messages = vec![self.set(USED, 1, ADDRESS, self.timeout_ms())];
        let ipv4 = (ETH_P_IP as u16).to_be_bytes();
        let ipv4 = [meta(MetaKey::EtherTypeProtocol), equals(&ipv4)];
        for (number, name) in self.offloaded.iter().enumerate() {
            let chain = format!("sent{number}");
            let hook = vec![
                Hook::Number(HookNumber::Dev(DevHookNumber::Egress)),
                Hook::Priority(LATE.cast_unsigned()),
                Hook::NetDeviceName(name.clone()),
            ];
            messages.push(self.hooked_chain(&chain, hook));
            let to = load(REGISTER, NFT_PAYLOAD_LL_HEADER, 0, 6);
            let tunneled = self.tunnel.map(|_| vec![to, equals(&vxlan::MAC), accept()]);
            let mut rules = Vec::from_iter(tunneled);
            rules.extend(self.uses(&plain_control_message(), &[Vec::new()]));
            let ipv4_rule = |rule: Rule| self.rule(&chain, [&ipv4[..], &rule].concat());
            messages.extend(rules.into_iter().map(ipv4_rule));
        }
        messages
    }
}
