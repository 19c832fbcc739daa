//! Finds the routes of ours that the kernel passes over, for another route or a policy rule.
//!
//! Only the kernel can say which route wins, so it is asked: once for each new route, and again for
//! those that a change to the host may bear on.

mod range;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_trace::{HostEvent, Link};
use ipnet::Ipv4Net;
use nix::libc::RT_TABLE_MAIN;

use super::{Host, fib::Fib};
use crate::kernel::lookup::{self, Origin, Outcome, Rule};
use crate::kernel::routes::{HOST_METRIC, KernelRoute};
use crate::prefix::{OUTSIDE, overlap};
use crate::problem::{Kind, Problem};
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
    /// That of the route that wins.
    table: Option<u32>,
    problem: Problem,
}

/// Both collections hold at most one item for each route of ours, or one just withdrawn.
#[derive(Default)]
pub(crate) struct Overrides {
    unchecked: BTreeSet<Ipv4Net>,
    standing: BTreeMap<Ipv4Net, Override>,
    rules: Vec<Rule>,
    /// What overrides the routes into the TUN, and whether that must be asked again.
    in_range: Vec<Override>,
    range_unchecked: bool,
    /// No packet that this node is to relay would take a route of ours.
    pub(crate) blocks_relaying: bool,
    /// `standing` or `in_range` has changed since `problems` was made from them.
    changed: bool,
    pub(crate) problems: Vec<Problem>,
}

impl Overrides {
    pub(crate) fn has_unchecked(&self) -> bool {
        self.range_unchecked || !self.unchecked.is_empty()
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
        (self.rules, self.range_unchecked) = (rules, true);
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
        self.problems.clear();
        for Override { problem, .. } in self.in_range.iter().chain(self.standing.values()) {
            if self.problems.len() < MAX_CAUSES && !self.problems.contains(problem) {
                self.problems.push(problem.clone());
            }
        }
    }
}

impl Host {
    /// Another program's route to `dest`, in any table, came, went or changed.
    pub(crate) fn foreign_route_changed(&mut self, dest: Ipv4Net) {
        self.overrides.range_unchecked |= self.mesh.spans().iter().any(|&net| overlap(net, dest));
        let inside = self.fib.starting_in(dest, HOST_METRIC);
        self.overrides.unchecked.extend(inside);
        // A subnet of ours may start just before it, and be sampled within it.
        let before = Ipv4Addr::from_bits(dest.addr().to_bits().wrapping_sub(1));
        let around = self.fib.subnet_at(before, HOST_METRIC);
        self.overrides.unchecked.extend(around);
    }

    /// Checks some of the routes that are due. Returns the overrides that began, changed or ended.
    pub(crate) fn check_overrides(&mut self) -> Vec<HostEvent> {
        if std::mem::take(&mut self.overrides.range_unchecked) {
            self.check_range();
        }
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
        if overrides.unchecked.is_empty() && std::mem::take(&mut overrides.changed) {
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
        let way = Some((next_hop, ours.ifindex));
        (origins.into_iter()).find_map(|origin| self.ask_kernel(dest, origin, way))
    }

    /// Why this host's own packets for `dest` would not go to `link`, which the engine has chosen.
    pub(crate) fn passes_over(&mut self, dest: Ipv4Addr, link: Link) -> Option<Problem> {
        let way = (link.addr, self.interface(link.iface).device.index);
        let sources = [Ipv4Addr::UNSPECIFIED, self.mesh.address].into_iter();
        let mut found = sources.filter_map(|a| self.ask_kernel(dest, Origin::Local(a), Some(way)));
        let problem = found.next()?.problem;
        // The cures are for the mesh's own addresses.
        Some(match self.mesh.holds(dest.into()) {
            true => problem,
            false => Problem::new(problem.kind, problem.text),
        })
    }

    /// `way` is the next hop and the interface by which another's route would do as well as ours.
    fn ask_kernel(
        &mut self,
        dest: Ipv4Addr,
        origin: Origin,
        way: Option<(Ipv4Addr, u32)>,
    ) -> Option<Override> {
        let outcome = lookup::route(&mut self.rtnl, dest, origin).ok()?;
        let (next_hop, by, table) = match outcome {
            Outcome::Ours => return None,
            Outcome::Foreign { route, table } => {
                let to = route.gateway.unwrap_or(dest);
                if Some((to, route.ifindex)) == way {
                    return None;
                }
                let on_mesh = self.iface(route.ifindex).is_some() && self.mesh.is_node(to);
                let by = describe(route, table, &self.overrides.rules);
                (on_mesh.then_some(to), by, Some(table))
            }
            Outcome::Local => (None, format!("this host's own address {dest}"), None),
            Outcome::Discarded(kind) => (None, format!("a route or rule of type {kind}"), None),
        };
        Some(Override {
            discards: matches!(outcome, Outcome::Discarded(_)),
            problem: self.with_cure(&by, &outcome),
            next_hop,
            by,
            table,
        })
    }

    fn with_cure(&self, by: &str, outcome: &Outcome) -> Problem {
        let text = format!("{by} overrides a route of the mesh");
        let problem = Problem::new(Kind::RouteOverridden, text).cure("remove it, or narrow it");
        let ours = self.settings.route_table;
        let winner = match *outcome {
            Outcome::Foreign { route, table } if table == ours => {
                // Any other may be the host's way to a network of its own.
                let added = route.gateway.is_some() || route.dest.prefix_len() == 32;
                if !added || !self.mesh.holds(route.dest) {
                    return problem;
                }
                let via = route.gateway.map(|gateway| format!(" via {gateway}"));
                let (dest, via, metric) = (route.dest, via.unwrap_or_default(), route.metric);
                let command = format!("ip route delete {dest}{via} metric {metric} table {table}");
                return problem.command(command, &[]);
            }
            Outcome::Foreign { table, .. } => Some(table),
            Outcome::Discarded(_) => None,
            Outcome::Ours | Outcome::Local => return problem,
        };
        // A rule of the mesh's own outlasts a VPN that makes its rules and routes anew.
        let rules = self
            .overrides
            .rules
            .iter()
            .filter(|rule| rule.table == winner);
        let Some(first @ 2..) = rules.map(|rule| rule.priority).min() else {
            return problem;
        };
        let rule = |net| format!("ip rule add priority {} to {net} lookup {ours}", first - 1);
        let command = Vec::from_iter(self.mesh.spans().iter().map(rule)).join("; ");
        let cure = "remove it, or narrow it, or put a rule for the mesh before it";
        problem.cure(cure).command(command, &[])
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
