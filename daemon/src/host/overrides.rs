//! Finds the routes of ours that the kernel passes over, for another route or a policy rule.
//!
//! Only the kernel can say which route wins, so it is asked: once for each new route, and again for
//! those that a change to the host may bear on.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_trace::HostEvent;
use ipnet::Ipv4Net;
use nix::libc::RT_TABLE_MAIN;

use super::{Host, fib::Fib};
use crate::kernel::lookup::{self, Origin, Outcome, Rule};
use crate::kernel::routes::{HOST_METRIC, KernelRoute};
use crate::prefix::OUTSIDE;
use crate::text::list;

/// Routes checked before other work gets a turn.
const CHECKS_PER_TURN: usize = 64;
/// Causes that are listed as problems.
const MAX_CAUSES: usize = 8;
/// Rules that are named as leading to one table.
const MAX_RULES_NAMED: usize = 4;

#[derive(Clone, PartialEq, Eq)]
struct Override {
    /// The neighbour that gets the packets instead, if one does.
    next_hop: Option<Ipv4Addr>,
    by: String,
    discards: bool,
}

/// Both collections hold at most one item for each route of ours, or one just withdrawn.
#[derive(Default)]
pub(crate) struct Overrides {
    unchecked: BTreeSet<Ipv4Net>,
    standing: BTreeMap<Ipv4Net, Override>,
    rules: Vec<Rule>,
    /// `standing` has changed since `problems` was made from it.
    changed: bool,
    pub(crate) problems: Vec<String>,
}

impl Overrides {
    pub(crate) fn has_unchecked(&self) -> bool {
        !self.unchecked.is_empty()
    }

    /// An event for each override that stands.
    pub(crate) fn events(&self) -> impl Iterator<Item = HostEvent> {
        let standing = self.standing.iter();
        standing.map(|(&dest, standing)| event(dest, Some(standing)))
    }

    pub(super) fn has_rule_for(&self, table: u32) -> bool {
        self.rules.iter().any(|rule| rule.table == Some(table))
    }

    pub(super) fn route_set(&mut self, dest: Ipv4Net) {
        // Every other route is meant to win over the one to a gateway.
        if dest != OUTSIDE {
            self.unchecked.insert(dest);
        }
    }

    pub(super) fn route_withdrawn(&mut self, dest: Ipv4Net) {
        if self.standing.contains_key(&dest) {
            self.unchecked.insert(dest);
        } else {
            self.unchecked.remove(&dest);
        }
    }

    /// Anything may have changed.
    pub(super) fn host_changed(&mut self, fib: &Fib, rules: Vec<Rule>) {
        self.rules = rules;
        self.unchecked.extend(self.standing.keys());
        self.unchecked.extend(fib.starting_in(OUTSIDE, HOST_METRIC));
    }

    /// Returns whether that is news.
    fn note(&mut self, dest: Ipv4Net, found: Option<&Override>) -> bool {
        let before = match found {
            Some(found) => self.standing.insert(dest, found.clone()),
            None => self.standing.remove(&dest),
        };
        let news = before.as_ref() != found;
        self.changed |= news;
        news
    }

    /// One problem for each cause, however many routes it overrides.
    fn list_problems(&mut self) {
        let mut causes = BTreeSet::new();
        for Override { by, .. } in self.standing.values() {
            if causes.len() < MAX_CAUSES {
                causes.insert(by);
            }
        }
        let problem = |by| format!("{by} overrides a route of the mesh; remove it, or narrow it");
        self.problems = causes.into_iter().map(problem).collect();
    }
}

impl Host {
    /// Another program's route to `dest`, in any table, came, went or changed.
    pub(crate) fn foreign_route_changed(&mut self, dest: Ipv4Net) {
        let inside = self.fib.starting_in(dest, HOST_METRIC);
        self.overrides.unchecked.extend(inside);
        // A subnet of ours may start just before it, and be sampled within it.
        let before = Ipv4Addr::from_bits(dest.addr().to_bits().wrapping_sub(1));
        let around = self.fib.subnet_at(before, HOST_METRIC);
        self.overrides.unchecked.extend(around);
    }

    /// Checks some of the routes that are due. Returns the overrides that began, changed or ended.
    pub(crate) fn check_overrides(&mut self) -> Vec<HostEvent> {
        let mut checked = Vec::new();
        while checked.len() < CHECKS_PER_TURN
            && let Some(dest) = self.overrides.unchecked.pop_first()
        {
            let ours = self.fib.wanted(dest, HOST_METRIC);
            checked.push((dest, ours.and_then(|ours| self.find_override(ours))));
        }
        // The kernel refuses a source address that has just gone as an `unreachable` rule would.
        let mut found = checked.iter().filter_map(|(_, found)| found.as_ref());
        if found.any(|found| found.discards) && self.notice_lost_address() {
            return Vec::new();
        }
        let overrides = &mut self.overrides;
        checked.retain(|(dest, found)| overrides.note(*dest, found.as_ref()));
        if !overrides.has_unchecked() && std::mem::take(&mut overrides.changed) {
            overrides.list_problems();
        }
        let news = checked.iter();
        news.map(|(dest, found)| event(*dest, found.as_ref()))
            .collect()
    }

    fn find_override(&mut self, ours: KernelRoute) -> Option<Override> {
        // A subnet is judged by its first host.
        let dest = ours.dest.hosts().next()?;
        let next_hop = ours.gateway.unwrap_or(dest);
        let mut origins = Vec::new();
        // Only a rule can tell packets apart by where they come from. Relayed ones come first,
        // since only they can circle.
        if !self.overrides.rules.is_empty() {
            let up = self.interfaces.iter().filter(|i| i.device.up);
            origins.extend(up.map(|interface| Origin::Relayed {
                source: next_hop,
                ifindex: interface.device.index,
            }));
            origins.push(Origin::Local(self.mesh.address));
        }
        origins.push(Origin::Local(Ipv4Addr::UNSPECIFIED));
        origins.into_iter().find_map(|origin| {
            let (next_hop, by, discards) = match lookup::route(&mut self.rtnl, dest, origin).ok()? {
                Outcome::Ours => return None,
                Outcome::Foreign { route, table } => {
                    let to = route.gateway.unwrap_or(dest);
                    if (to, route.ifindex) == (next_hop, ours.ifindex) {
                        return None;
                    }
                    let on_mesh = self.iface(route.ifindex).is_some() && self.mesh.is_node(to);
                    let by = describe(route, table, &self.overrides.rules);
                    (on_mesh.then_some(to), by, false)
                }
                Outcome::Local => (None, format!("this host's own address {dest}"), false),
                Outcome::Discarded(kind) => (None, format!("a route or rule of type {kind}"), true),
            };
            Some(Override {
                next_hop,
                by,
                discards,
            })
        })
    }
}

fn event(dest: Ipv4Net, found: Option<&Override>) -> HostEvent {
    match found {
        Some(found) => HostEvent::route_overridden(dest.addr(), found.next_hop, found.by.clone()),
        None => HostEvent::override_ended(dest.addr()),
    }
}

/// The kernel does not say which rule it followed, so all that select the table are named.
fn describe(route: KernelRoute, table: u32, rules: &[Rule]) -> String {
    let mut text = format!("the route {}", route.dest);
    if let Some(gateway) = route.gateway {
        text += &format!(" via {gateway}");
    }
    if let Ok(name) = nix::net::if_::if_indextoname(route.ifindex) {
        text += &format!(" dev {}", name.to_string_lossy());
    }
    if table != u32::from(RT_TABLE_MAIN) {
        text += &format!(" in table {table}");
        let selecting = rules.iter().filter(|rule| rule.table == Some(table));
        let priorities = list(selecting.take(MAX_RULES_NAMED).map(|rule| rule.priority));
        if !priorities.is_empty() {
            text += &format!(" (policy rule {priorities})");
        }
    }
    text
}
