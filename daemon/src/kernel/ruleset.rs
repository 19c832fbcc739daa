//! The contents of our nftables tables. What nft lists of them, it must be able to load at any time.

mod firewalls;
pub(super) mod loops;
pub(super) mod tunnel;

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use netlink_packet_netfilter::nftables::{
    ChainAttribute, ChainMessage, Expressions, Hook, HookNumber, InetHookNumber, MetaKey,
    NfTablesMessage, RuleAttribute, RuleMessage, SetAttribute, SetDescription, SetFlags,
    SetMessage,
};

use super::expressions::{
    accept, address_pair, control_message, destination, device, device_index, equals, mask,
    next_hop, unicast, update,
};
use super::redirect::Target;

/// Holds each destination that data was sent or relayed to, with 0.0.0.0 for all outside the mesh.
pub(super) const USED: &str = "used";
/// Holds 0.0.0.0 alone, refreshed by data that is delivered here or leaves the mesh here.
pub(super) const ACTIVE: &str = "active";
/// Hold the source and destination of packets that went into the TUN from the mesh, and from elsewhere.
pub(super) const RELAYED: &str = "relayed";
pub(super) const ENTERED: &str = "entered";

/// `RELAYED` remembers for longer, so that a packet in doubt counts as relayed.
const ENTERED_MS: u64 = 1000;
const RELAYED_MS: u64 = 2000;

const SENT: &str = "sent";
const RECEIVED: &str = "received";

const SET_SIZE: u32 = 65_536;
/// After filters and NAT, so that a dropped packet is no use of a route.
const LATE: i32 = 400;
/// Before connection tracking.
const EARLY: i32 = -300;
/// nft's numbers for the types `ipv4_addr` and `ipv4_addr . ipv4_addr`, and their lengths.
const ADDRESS: (u32, u32) = (7, 4);
const PAIR: (u32, u32) = (7 << 6 | 7, 8);

type Rule = Vec<Expressions>;

/// What the table watches.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Ruleset {
    /// Also the name of the TUN device.
    pub(crate) table: String,
    pub(crate) interfaces: Vec<String>,
    /// The indexes of those that exist.
    pub(crate) ifindexes: Vec<u32>,
    /// Those that packets may leave without passing the hooks of IP.
    pub(crate) offloaded: Vec<String>,
    pub(crate) prefixes: Vec<Ipv4Net>,
    /// Addresses inside the prefixes that are no node's.
    pub(crate) broadcasts: Vec<Ipv4Addr>,
    /// Addresses of this host, which no packet from the mesh should have as its source.
    pub(crate) own: Vec<Ipv4Addr>,
    /// Data for addresses outside the prefixes crosses the mesh too.
    pub(crate) use_gateway: bool,
    pub(crate) tunnel: Option<tunnel::Tunnel>,
    /// This node announces networks, so data leaves the mesh here.
    pub(crate) router: bool,
    /// The host may translate source addresses.
    pub(crate) nat: bool,
    /// The host may filter what it forwards.
    pub(crate) filters: bool,
    /// For how long a use keeps a route alive.
    pub(crate) active_ms: u64,
}

impl Ruleset {
    /// How long a use is remembered.
    pub(super) fn timeout_ms(&self) -> u64 {
        self.active_ms + 1000
    }

    /// The sets and the empty chains.
    pub(super) fn frame(&self) -> Vec<NfTablesMessage> {
        let mut frame = vec![
            self.set(USED, 1, ADDRESS, self.timeout_ms()),
            self.set(ACTIVE, 2, ADDRESS, self.timeout_ms()),
            self.set(RELAYED, 3, PAIR, RELAYED_MS),
            self.set(ENTERED, 4, PAIR, ENTERED_MS),
            self.chain(SENT, InetHookNumber::PostRouting, LATE),
            self.chain(RECEIVED, InetHookNumber::LocalIn, LATE),
        ];
        frame.extend(self.loop_frame());
        frame
    }

    /// Takes every rule out of the table.
    pub(super) fn flush(&self) -> NfTablesMessage {
        let attributes = vec![RuleAttribute::Table(self.table.clone())];
        NfTablesMessage::DeleteRule(RuleMessage { attributes })
    }

    /// Every packet pays for each expression that it meets, so the rules for data come first.
    pub(super) fn rules(&self) -> Vec<NfTablesMessage> {
        let active = note_zero(ACTIVE);
        let devices = |side| -> Vec<Rule> {
            let indexes = self.ifindexes.iter();
            indexes
                .map(|&index| device_index(side, index).into())
                .collect()
        };
        let mut sent = Vec::new();
        // The outer packet passes later, and uses the route to the gateway.
        let tunneled = [&next_hop(Target::Tunnel.next_hop())[..], &[accept()]].concat();
        sent.extend(self.tunnel.map(|_| tunneled));
        if self.nat {
            sent.extend(self.origins(&next_hop(Target::Tun.next_hop())));
        }
        sent.extend(self.uses(&control_message(), &devices(MetaKey::Oif)));
        sent.extend(self.origins(&device(MetaKey::Oifname, &self.table)));
        for name in self.interfaces.iter().filter(|_| self.router) {
            sent.push([&device(MetaKey::Iifname, name)[..], &active].concat());
        }
        let received = self.data(
            &control_message(),
            &self.broadcasts,
            &devices(MetaKey::Iif),
            &active,
            &active,
        );
        let sent = sent.into_iter().map(|rule| self.rule(SENT, rule));
        let received = received.into_iter().map(|rule| self.rule(RECEIVED, rule));
        self.loop_rules()
            .into_iter()
            .chain(sent)
            .chain(received)
            .collect()
    }

    /// Notes where each packet for the TUN came from, which the TUN does not tell.
    fn origins(&self, into_tun: &[Expressions]) -> Vec<Rule> {
        let note = |set| [&address_pair()[..], &[update(set), accept()]].concat();
        let from =
            |name: &String| [into_tun, &device(MetaKey::Iifname, name), &note(RELAYED)].concat();
        let mut rules: Vec<_> = self.interfaces.iter().map(from).collect();
        rules.push([into_tun, &note(ENTERED)].concat());
        rules
    }

    /// Broadcasts within the prefixes get into `USED` too, which spares every packet a rule.
    fn uses(&self, control: &[Expressions], devices: &[Rule]) -> Vec<Rule> {
        let used = [destination(), update(USED), accept()];
        let mut outside = self.broadcasts.clone();
        outside.retain(|address| !self.prefixes.iter().any(|net| net.contains(address)));
        self.data(control, &outside, devices, &used, &note_zero(USED))
    }

    /// Runs `inside` or `outside` on unicast data that matches one of `devices`, by its destination.
    fn data(
        &self,
        control: &[Expressions],
        broadcasts: &[Ipv4Addr],
        devices: &[Rule],
        inside: &[Expressions],
        outside: &[Expressions],
    ) -> Vec<Rule> {
        let mut rules = vec![[control, &[accept()]].concat()];
        for address in broadcasts {
            rules.push(vec![destination(), equals(&address.octets()), accept()]);
        }
        for device in devices {
            for prefix in &self.prefixes {
                let within = [
                    destination(),
                    mask(prefix.netmask()),
                    equals(&prefix.network().octets()),
                ];
                rules.push([&device[..], &within, inside].concat());
            }
            if self.use_gateway {
                rules.push([&device[..], &unicast(), outside].concat());
            }
        }
        rules
    }

    fn set(&self, name: &str, id: u32, key: (u32, u32), timeout_ms: u64) -> NfTablesMessage {
        self.sized_set(name, id, key, timeout_ms, SET_SIZE)
    }

    fn sized_set(
        &self,
        name: &str,
        id: u32,
        (kind, length): (u32, u32),
        timeout_ms: u64,
        size: u32,
    ) -> NfTablesMessage {
        let attributes = vec![
            SetAttribute::Table(self.table.clone()),
            SetAttribute::Name(name.into()),
            SetAttribute::Id(id),
            SetAttribute::Flags(SetFlags::Timeout | SetFlags::Eval),
            SetAttribute::KeyType(kind),
            SetAttribute::KeyLen(length),
            SetAttribute::Timeout(timeout_ms),
            SetAttribute::Description(vec![SetDescription::Size(size)]),
        ];
        NfTablesMessage::NewSet(SetMessage { attributes })
    }

    fn chain(&self, name: &str, hook: InetHookNumber, priority: i32) -> NfTablesMessage {
        let hook = Hook::Number(HookNumber::Inet(hook));
        self.hooked_chain(name, vec![hook, Hook::Priority(priority.cast_unsigned())])
    }

    fn hooked_chain(&self, name: &str, hook: Vec<Hook>) -> NfTablesMessage {
        let attributes = vec![
            ChainAttribute::Table(self.table.clone()),
            ChainAttribute::Name(name.into()),
            ChainAttribute::Type("filter".into()),
            ChainAttribute::Hook(hook),
        ];
        NfTablesMessage::NewChain(ChainMessage { attributes })
    }

    /// A chain that packets reach only by a jump.
    fn inner_chain(&self, name: &str) -> NfTablesMessage {
        let attributes = vec![
            ChainAttribute::Table(self.table.clone()),
            ChainAttribute::Name(name.into()),
        ];
        NfTablesMessage::NewChain(ChainMessage { attributes })
    }

    fn rule(&self, chain: &str, expressions: Rule) -> NfTablesMessage {
        let attributes = vec![
            RuleAttribute::Table(self.table.clone()),
            RuleAttribute::Chain(chain.into()),
            RuleAttribute::Expressions(expressions.into_iter().map(Into::into).collect()),
        ];
        NfTablesMessage::NewRule(RuleMessage { attributes })
    }
}

/// A masked address, since nft cannot print a constant key.
fn note_zero(set: &str) -> [Expressions; 4] {
    [
        destination(),
        mask(Ipv4Addr::UNSPECIFIED),
        update(set),
        accept(),
    ]
}
