//! The chains and rules of the checkpoints' table.
//!
//! No rule accepts a packet. Each base chain so ends in its policy, which is the event by which a
//! trace shows that the packet got that far.

use std::net::Ipv4Addr;

use netlink_packet_netfilter::nftables::{
    ChainAttribute, ChainMessage, Expressions, Hook, HookNumber, InetHookNumber, MetaKey,
    NfTablesMessage, RuleAttribute, RuleMessage,
};

use super::chains::Tally;
use super::expressions::{
    SAMPLES, back, counter, framed, go_to, last_hop, later_fragment, limit, log, not_for_this_host,
    not_icmp, state, trace,
};
use crate::kernel::expressions::{control_message, device, equals, jump, source};

/// Just after fragments are joined, and before the `raw` table.
const ON_ARRIVAL: i32 = -399;
/// Just after connection tracking.
const TRACKED: i32 = -199;
/// Just after the chain of our other table that takes relayed packets out of connection tracking.
const BEFORE_FILTERS: i32 = -299;
/// Before and after any filter.
const FIRST: i32 = -10_000;
const LAST: i32 = 10_000;
/// After NAT, and before the chain that notes the use of routes.
const ON_DEPARTURE: i32 = 300;

/// The bits of `ct state`.
const INVALID: u32 = 1;
const NEW: u32 = 8;

/// What the table watches.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) address: Ipv4Addr,
    pub(crate) interfaces: Vec<String>,
    pub(crate) tun: String,
    /// Hosts behind this node send into the mesh.
    pub(crate) router: bool,
    /// The kernel is to report the way of some packets through every chain.
    pub(crate) trace: bool,
}

/// What the table can do without, since a kernel may lack it.
#[derive(Clone, Copy)]
pub(super) struct Extras {
    pub(super) log_group: Option<u16>,
    pub(super) conntrack: bool,
}

/// The messages that fill an empty table, and what each of its counters counts.
pub(super) fn contents(
    table: &str,
    layout: &Layout,
    extras: Extras,
) -> (Vec<NfTablesMessage>, Vec<Tally>) {
    let mut builder = Builder {
        table,
        layout,
        chain: "",
        chains: Vec::new(),
        rules: Vec::new(),
        tallies: Vec::new(),
    };
    builder.arrival(extras.log_group);
    builder.input();
    builder.forward(extras);
    builder.departure();
    if layout.trace {
        builder.chain("before_output", Some((InetHookNumber::LocalOut, FIRST)));
        builder.rule(&[&control_message(), &trace()]);
    }
    if extras.conntrack {
        builder.states();
    }
    builder.chains.append(&mut builder.rules);
    (builder.chains, builder.tallies)
}

/// Fills one chain after another, which is also the order in which the kernel lists their rules.
struct Builder<'a> {
    table: &'a str,
    layout: &'a Layout,
    chain: &'static str,
    chains: Vec<NfTablesMessage>,
    rules: Vec<NfTablesMessage>,
    tallies: Vec<Tally>,
}

impl Builder<'_> {
    fn arrival(&mut self, log_group: Option<u16>) {
        self.chain("prerouting", Some((InetHookNumber::PreRouting, ON_ARRIVAL)));
        self.for_mesh(MetaKey::Iifname, &[jump("arrived")]);
        self.chain("arrived", None);
        if let Some(group) = log_group {
            self.rule(&[&control_message(), &framed(), &[limit(SAMPLES), log(group)]]);
        }
        self.rule(&[&self.own_source(), &[back()]]);
        if self.layout.trace {
            self.rule(&[&control_message(), &trace()]);
        }
        self.count(&control_message(), Tally::ControlIn, &[back()]);
        self.skip_unforwardable();
        self.rule(&[&later_fragment(), &[back()]]);
        if self.layout.trace {
            self.rule(&[&trace()]);
        }
        self.count(&[], Tally::DataIn, &[]);
    }

    fn input(&mut self) {
        self.chain("before_input", Some((InetHookNumber::LocalIn, FIRST)));
        self.for_mesh(MetaKey::Iifname, &[jump("for_this_host")]);
        self.chain("for_this_host", None);
        self.rule(&[&self.own_source(), &[back()]]);
        self.rule(&[&control_message(), &[back()]]);
        self.skip_unforwardable();
        self.count(&[], Tally::DataOut, &[]);

        self.chain("after_input", Some((InetHookNumber::LocalIn, LAST)));
        let admitted = [&control_message()[..], &[jump("admitted")]].concat();
        self.for_mesh(MetaKey::Iifname, &admitted);
        self.chain("admitted", None);
        self.rule(&[&self.own_source(), &[back()]]);
        self.count(&[], Tally::ControlOut, &[]);
    }

    /// Only this hook can count what hosts behind this node send into the mesh.
    fn forward(&mut self, extras: Extras) {
        let Layout { router, trace, .. } = *self.layout;
        if router || trace {
            self.chain(
                "before_forward",
                Some((InetHookNumber::Forward, BEFORE_FILTERS)),
            );
        }
        if extras.conntrack {
            self.rule(&[&state(INVALID), &[jump("invalid")]]);
        }
        if router {
            self.jump_if_entering("entering");
            self.chain("after_forward", Some((InetHookNumber::Forward, LAST)));
            self.jump_if_entering("entered");
            self.chain("entering", None);
            // An idle daemon would not hear of them otherwise.
            if let Some(group) = extras.log_group {
                self.rule(&[&[limit(1), log(group)]]);
            }
            if trace {
                self.rule(&[&self::trace()]);
            }
            self.count(&[], Tally::DataIn, &[]);
            self.chain("entered", None);
            self.count(&[], Tally::DataOut, &[]);
        }
    }

    fn departure(&mut self) {
        let hook = (InetHookNumber::PostRouting, ON_DEPARTURE);
        self.chain("postrouting", Some(hook));
        self.for_mesh(MetaKey::Iifname, &[jump("forwarded")]);
        self.chain("forwarded", None);
        self.count(&control_message(), Tally::ControlOut, &[back()]);
        self.rule(&[&later_fragment(), &[back()]]);
        self.count(&[], Tally::DataOut, &[]);
        self.rule(&[&device(MetaKey::Oifname, &self.layout.tun), &[back()]]);
        self.for_mesh(MetaKey::Oifname, &[go_to("relayed")]);
        self.count(&not_icmp(), Tally::CrossedFlows, &[]);
        self.chain("relayed", None);
        self.count(&[], Tally::Relayed, &[]);
        self.count(&not_icmp(), Tally::RelayedFlows, &[]);
    }

    /// A flow that is dropped stays new or invalid. Sampled apart, it shows among busy ones that pass.
    fn states(&mut self) {
        self.chain("tracked", Some((InetHookNumber::PreRouting, TRACKED)));
        self.for_mesh(MetaKey::Iifname, &[jump("by_state")]);
        self.chain("by_state", None);
        self.rule(&[&state(INVALID), &[jump("invalid")]]);
        self.rule(&[&state(NEW), &trace()]);
        self.chain("invalid", None);
        self.rule(&[&trace()]);
        // A rule that always matches puts this chain in the trace.
        self.rule(&[&[back()]]);
    }

    fn jump_if_entering(&mut self, chain: &str) {
        self.for_mesh(MetaKey::Iifname, &[back()]);
        self.for_mesh(MetaKey::Oifname, &[jump(chain)]);
        self.rule(&[&device(MetaKey::Oifname, &self.layout.tun), &[jump(chain)]]);
    }

    /// Broadcasts, and packets whose TTL has run out.
    fn skip_unforwardable(&mut self) {
        self.rule(&[&not_for_this_host(), &[back()]]);
        self.rule(&[&last_hop(), &[back()]]);
    }

    fn own_source(&self) -> [Expressions; 2] {
        [source(), equals(&self.layout.address.octets())]
    }

    fn for_mesh(&mut self, side: MetaKey, then: &[Expressions]) {
        for name in &self.layout.interfaces {
            self.rule(&[&device(side, name), then]);
        }
    }

    fn count(&mut self, when: &[Expressions], tally: Tally, then: &[Expressions]) {
        self.tallies.push(tally);
        self.rule(&[when, &[counter()], then]);
    }

    fn chain(&mut self, name: &'static str, hook: Option<(InetHookNumber, i32)>) {
        self.chain = name;
        let mut attributes = vec![
            ChainAttribute::Table(self.table.into()),
            ChainAttribute::Name(name.into()),
        ];
        if let Some((hook, priority)) = hook {
            let hook = vec![
                Hook::Number(HookNumber::Inet(hook)),
                Hook::Priority(priority.cast_unsigned()),
            ];
            attributes.push(ChainAttribute::Type("filter".into()));
            attributes.push(ChainAttribute::Hook(hook));
        }
        self.chains
            .push(NfTablesMessage::NewChain(ChainMessage { attributes }));
    }

    fn rule(&mut self, parts: &[&[Expressions]]) {
        let attributes = vec![
            RuleAttribute::Table(self.table.into()),
            RuleAttribute::Chain(self.chain.into()),
            RuleAttribute::Expressions(parts.concat().into_iter().map(Into::into).collect()),
        ];
        self.rules
            .push(NfTablesMessage::NewRule(RuleMessage { attributes }));
    }
}
