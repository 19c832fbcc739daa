//! The nodes of one audit, and the checks that span them.

use std::mem;
use std::net::Ipv4Addr;

use aodv_findings::{Cause, Error, Finding, Findings, MAX_FINDINGS, Rule, Totals};
use aodv_trace::{HostEvent, Input, RouteChange, Snapshot, Step};
use rustc_hash::FxHashMap;

use super::assumptions::Assumptions;
use super::placement::Placement;
use crate::id::NodeId;
use crate::invariants::{Doubt, Graph, Violation};
use crate::node::{Doubts, Node};
use crate::sums::Level;

/// A repair can send packets back the way they came. They arrive within this time of the new route.
const REROUTING_US: u64 = 1_000_000;

#[derive(Default)]
pub(super) struct Network {
    pub(super) nodes: Vec<Node>,
    pub(super) ids: FxHashMap<Ipv4Addr, NodeId>,
    graph: Graph,
    pub(super) found: Findings,
    /// Findings that stand unless a fault of that node, perhaps not yet met, explains them.
    deferred: Vec<(NodeId, Finding)>,
    pub(super) placement: Placement,
    pub(super) assumptions: Assumptions,
    /// The latest loop that was found in the tables, by destination.
    loops: FxHashMap<Ipv4Addr, Cause>,
    pub(super) totals: Totals,
}

impl Network {
    /// Takes a step into the graph, and checks the invariants after it.
    pub(super) fn check(
        &mut self,
        id: NodeId,
        step: &Step,
        doubts: &Doubts,
        unsent_by: Option<NodeId>,
    ) {
        let node = &self.nodes[id.0 as usize];
        let (ip, gap) = (node.place.node, node.gap());
        if let Some(cause) = doubts.all {
            self.graph.doubt_all(ip, cause);
        }
        if let Some((cause, dests)) = &doubts.some {
            for &dest in dests {
                self.graph.doubt(ip, dest, *cause);
            }
        }
        if doubts.follows_gap {
            self.note_gap(ip);
        }
        match &step.input {
            Input::Looped { dest, .. } => self.report_looped(id, step, *dest),
            Input::Host { event, .. } => self.follow_override(id, step, event),
            _ => {}
        }
        let fault = doubts.some.as_ref().map(|(cause, _)| *cause).or(doubts.all);
        let doubt = fault.map(Doubt::Fault).or(unsent_by.map(Doubt::Unsent));
        for change in &step.routes {
            self.change(id, Some(step), change, doubt);
        }
        let offers = |dest| self.nodes[id.0 as usize].offers(dest);
        if let Some(mut violation) = self.graph.check_replies(ip, step, offers) {
            violation.doubt = fault.or(gap).map(Doubt::Fault).or(violation.doubt);
            self.file(id, Some(step), violation);
        }
    }

    fn change(
        &mut self,
        id: NodeId,
        step: Option<&Step>,
        change: &RouteChange,
        doubt: Option<Doubt>,
    ) {
        let place = &self.nodes[id.0 as usize].place;
        let (ip, now_us) = (place.node, place.t_us);
        if !self.placement.is_empty() && self.graph.is_changed_by(ip, change) {
            self.placement.entry_changed(ip, now_us, change);
        }
        for violation in self.graph.change((ip, now_us), change, doubt) {
            self.file(id, step, violation);
        }
        self.assumptions.entry_changed(ip, change, &self.graph);
    }

    fn follow_override(&mut self, id: NodeId, step: &Step, event: &HostEvent) {
        let ip = self.nodes[id.0 as usize].place.node;
        let violation = match *event {
            HostEvent::RouteOverridden { dest, next_hop, .. } => {
                self.graph.begin_override((ip, step.t_us), dest, next_hop)
            }
            HostEvent::OverrideEnded { dest, .. } => self.graph.end_override(ip, dest),
            _ => None,
        };
        if let Some(violation) = violation {
            self.file(id, Some(step), violation);
        }
    }

    /// A packet came back. That shows a loop even if the other nodes in it have no trace.
    fn report_looped(&mut self, id: NodeId, step: &Step, dest: Ipv4Addr) {
        let node = &mut self.nodes[id.0 as usize];
        let route = self.graph.valid_since(node.place.node, dest);
        let about = route.map_or(dest, |(network, _)| network);
        let (level, remark) = match route {
            Some((_, since)) if step.t_us.saturating_sub(since) >= REROUTING_US => {
                (Level::Finding, "")
            }
            Some(_) => (Level::Warning, ", just after its route had changed"),
            None => (Level::Warning, ", which no longer had a route for it"),
        };
        let message = format!("a packet for {dest} came back to this node{remark}");
        let finding = node.place.finding(Rule::Loop, message);
        let finding = finding.with_about(Some(about)).with_input(&step.input);
        match self.loops.get(&about) {
            Some(&cause) => drop(self.found.deviations.push_under(Some(cause), finding)),
            None => node.sums.add(level, finding, &mut self.found),
        }
    }

    /// Ends the node's run, if one is open. Its table stays in the graph.
    pub(super) fn end_run(&mut self, id: NodeId) -> Result<(), Error> {
        let node = &mut self.nodes[id.0 as usize];
        self.placement.run_ended(node.place.node, node.place.t_us);
        node.end(&mut self.found)
    }

    pub(super) fn remove_routes(&mut self, id: NodeId) {
        self.graph.remove(self.nodes[id.0 as usize].place.node);
    }

    pub(super) fn leave_routes_to_kernel(&mut self, id: NodeId) {
        self.graph.orphan(self.nodes[id.0 as usize].place.node);
    }

    fn note_gap(&mut self, node: Ipv4Addr) {
        *self.totals.unseen.gaps.entry(node).or_default() += 1;
    }

    /// A run goes on from a snapshot. `reached` is its last step before, unless the trace begins here.
    pub(super) fn resume(
        &mut self,
        id: NodeId,
        snapshot: &Snapshot,
        reached: Option<u64>,
    ) -> Result<(), Error> {
        let node = &mut self.nodes[id.0 as usize];
        node.resume(snapshot, &mut self.found)?;
        match reached {
            Some(last) if last > snapshot.n => {
                let message =
                    format!("the snapshot is from before step {last}, which came earlier");
                self.found
                    .deviations
                    .push(node.place.finding(Rule::Order, message));
            }
            Some(last) if last < snapshot.n => {
                let message = format!("steps {} to {} were not recorded", last + 1, snapshot.n);
                let (ip, warning) = (
                    node.place.node,
                    node.place.finding(Rule::LostSteps, message),
                );
                self.found.warnings.push(warning);
                self.note_gap(ip);
            }
            _ => {}
        }
        self.load(id, snapshot, Doubt::Unplaced);
        Ok(())
    }

    pub(super) fn check_snapshot(
        &mut self,
        id: NodeId,
        snapshot: &Snapshot,
        file: &str,
    ) -> Result<(), Error> {
        let node = &mut self.nodes[id.0 as usize];
        (node.place.file, node.place.line) = (file.into(), None);
        if let Some(cause) = node.check_snapshot(snapshot, &mut self.found)? {
            self.graph.doubt_all(node.place.node, cause);
            self.load(id, snapshot, Doubt::Fault(cause));
        }
        Ok(())
    }

    fn load(&mut self, id: NodeId, snapshot: &Snapshot, doubt: Doubt) {
        for entry in &snapshot.routes {
            self.change(id, None, entry, Some(doubt));
        }
    }

    /// Files what had to wait for the end.
    pub(super) fn conclude(&mut self) {
        for (sender, mut finding) in self.deferred.drain(..) {
            let sender = &self.nodes[sender.0 as usize];
            if sender.has_unrecorded_steps && sender.hides_sends.is_none() {
                finding.message += "; but the traces may be of different times";
                self.found.warnings.push(finding);
            } else {
                self.found
                    .deviations
                    .push_under(sender.hides_sends, finding);
            }
        }
        mem::take(&mut self.placement).conclude(&mut self.found);
        for warning in self.nodes.iter().filter_map(Node::late_timers) {
            self.found.warnings.push(warning);
        }
        let latest = self
            .nodes
            .iter()
            .map(|node| (node.worst_lateness_us(), node.place.node));
        self.totals.unseen.unproved = mem::take(&mut self.assumptions).conclude(latest.max());
    }

    fn file(&mut self, id: NodeId, step: Option<&Step>, violation: Violation) {
        let place = &self.nodes[id.0 as usize].place;
        let is_placed = violation.is_placed();
        let mut finding = place.finding(violation.rule, violation.message);
        finding.about = Some(violation.dest);
        if let Some(step) = step {
            finding = finding.with_input(&step.input);
        }
        let cause = match violation.doubt {
            Some(Doubt::Fault(cause)) => Some(cause),
            Some(Doubt::Unsent(sender)) if is_placed && self.deferred.len() < MAX_FINDINGS => {
                return self.deferred.push((sender, finding));
            }
            Some(Doubt::Unsent(sender)) => self.nodes[sender.0 as usize].hides_sends,
            Some(Doubt::Unplaced) | None => None,
        };
        if !is_placed {
            return self.placement.hold(finding, cause, violation.tenures);
        }
        let is_loop = finding.rule == Rule::Loop;
        let filed = self.found.deviations.push_under(cause, finding);
        if is_loop && self.loops.len() < MAX_FINDINGS {
            self.loops.insert(violation.dest, filed);
        }
    }
}
