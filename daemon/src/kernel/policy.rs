//! The policy rules that send what enters the mesh here to the chosen gateway:
//!
//! ```text
//! 32765: from all iif wlan0 goto 32766
//! 32765: from all lookup main suppress_prefixlength 0
//! 32765: from all lookup TABLE
//! ```
//!
//! What the node relays must follow the engine's own default route, so the tunnel's stands in a table
//! apart, and only takes the place of default routes.

use std::io;

use netlink_packet_core::NLM_F_CREATE;
use netlink_packet_route::rule::{RuleAction, RuleAttribute, RuleMessage};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Rtm};

use super::netlink::Rtnl;
use super::routes::{MAIN_TABLE, PROTOCOL};

/// That of the kernel's rule for the main table.
const MAIN_PRIORITY: u32 = 32_766;
/// After the owner's rules, even those that `ip rule add` numbers by itself.
const PRIORITY: u32 = MAIN_PRIORITY - 1;

#[derive(Clone, Debug, PartialEq, Eq)]
enum Rule {
    Skip(String),
    MainButDefault,
    Table(u32),
}

/// The rules of one daemon.
pub(crate) struct Policy<'a> {
    pub(crate) interfaces: &'a [String],
    pub(crate) table: u32,
}

impl Policy<'_> {
    /// Changes nothing if they are all there, in order.
    pub(crate) fn keep(&self, rtnl: &mut Rtnl) -> io::Result<()> {
        let (wanted, found) = (self.rules(), read(rtnl)?);
        let mut rest = found.iter();
        if wanted.iter().all(|rule| rest.any(|other| other == rule)) {
            return Ok(());
        }
        self.remove(rtnl)?;
        let add = |rule| rtnl.request(Rtm::NewRule(message(rule)), NLM_F_CREATE);
        wanted.iter().map(add).try_for_each(|added| added.map(drop))
    }

    pub(crate) fn remove(&self, rtnl: &mut Rtnl) -> io::Result<()> {
        let found = read(rtnl)?;
        let count = |fits: fn(&Rule) -> bool| found.iter().filter(|rule| fits(rule)).count();
        // Each daemon on this host has a copy of the rule for the main table.
        let has_table = found.contains(&Rule::Table(self.table));
        let others = count(|rule| matches!(rule, Rule::Table(_))) - usize::from(has_table);
        let has_copy = count(|rule| *rule == Rule::MainButDefault) > others;
        for rule in self.rules().iter().rev() {
            if found.contains(rule) && (has_copy || *rule != Rule::MainButDefault) {
                rtnl.request(Rtm::DelRule(message(rule)), 0)?;
            }
        }
        Ok(())
    }

    fn rules(&self) -> Vec<Rule> {
        let skips = self.interfaces.iter().cloned().map(Rule::Skip);
        Vec::from_iter(skips.chain([Rule::MainButDefault, Rule::Table(self.table)]))
    }
}

/// Whether a daemon made this rule.
pub(super) fn is_ours(message: &RuleMessage) -> bool {
    let marks = [
        RuleAttribute::Protocol(PROTOCOL),
        RuleAttribute::Priority(PRIORITY),
    ];
    marks.iter().all(|mark| message.attributes.contains(mark))
}

fn read(rtnl: &mut Rtnl) -> io::Result<Vec<Rule>> {
    let mut request = RuleMessage::default();
    request.header.family = AddressFamily::Inet;
    rtnl.dump(Rtm::GetRule(request), |answer| match answer {
        Rtm::NewRule(message) if is_ours(&message) => {
            message.attributes.into_iter().find_map(parse)
        }
        _ => None,
    })
}

fn parse(attribute: RuleAttribute) -> Option<Rule> {
    match attribute {
        RuleAttribute::Iifname(name) => Some(Rule::Skip(name)),
        RuleAttribute::Table(MAIN_TABLE) => Some(Rule::MainButDefault),
        RuleAttribute::Table(table @ 1..) => Some(Rule::Table(table)),
        _ => None,
    }
}

fn message(rule: &Rule) -> RuleMessage {
    use RuleAttribute::{Goto, Iifname, Priority, Protocol, SuppressPrefixLen, Table};
    let mut message = RuleMessage::default();
    message.header.family = AddressFamily::Inet;
    (message.header.action, message.attributes) = match rule {
        Rule::Skip(name) => (
            RuleAction::Goto,
            vec![Iifname(name.clone()), Goto(MAIN_PRIORITY)],
        ),
        Rule::MainButDefault => (
            RuleAction::ToTable,
            vec![Table(MAIN_TABLE), SuppressPrefixLen(0)],
        ),
        Rule::Table(table) => (RuleAction::ToTable, vec![Table(*table)]),
    };
    let marks = [Priority(PRIORITY), Protocol(PROTOCOL)];
    message.attributes.extend(marks);
    message
}
