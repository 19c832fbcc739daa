//! The nodes of one audit, and the checks that span them.

use std::net::Ipv4Addr;

use aodv_findings::{Error, Finding, Findings, MAX_FINDINGS, Rule, Totals};
use aodv_trace::{Snapshot, Step};
use rustc_hash::FxHashMap;

use crate::id::NodeId;
use crate::invariants::{Doubt, Graph, Violation};
use crate::node::{Doubts, Node};

#[derive(Default)]
pub(super) struct Network {
    pub(super) nodes: Vec<Node>,
    pub(super) ids: FxHashMap<Ipv4Addr, NodeId>,
    pub(super) graph: Graph,
    pub(super) found: Findings,
    /// Findings that stand unless a fault of that node, perhaps not yet met, explains them.
    deferred: Vec<(NodeId, Finding)>,
    pub(super) totals: Totals,
}

impl Network {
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
        let fault = doubts.some.as_ref().map(|(cause, _)| *cause).or(doubts.all);
        let doubt = fault.map(Doubt::Fault).or(unsent_by.map(Doubt::Unsent));
        for change in &step.routes {
            if let Some(violation) = self.graph.change(ip, change, doubt) {
                self.file(id, Some(step), violation);
            }
        }
        let offers = |dest| self.nodes[id.0 as usize].offers(dest);
        if let Some(mut violation) = self.graph.check_replies(ip, step, offers) {
            violation.doubt = fault.or(gap).map(Doubt::Fault).or(violation.doubt);
            self.file(id, Some(step), violation);
        }
    }

    /// A run goes on from a snapshot. `reached` is its last step before, unless the trace begins here.
    pub(super) fn resume(
        &mut self,
        id: NodeId,
        snapshot: &Snapshot,
        reached: Option<u64>,
    ) -> Result<(), Error> {
        let node = &mut self.nodes[id.0 as usize];
        node.resume(snapshot)?;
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
                self.found
                    .warnings
                    .push(node.place.finding(Rule::LostSteps, message));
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
        let ip = self.nodes[id.0 as usize].place.node;
        for entry in &snapshot.routes {
            if let Some(violation) = self.graph.change(ip, entry, Some(doubt)) {
                self.file(id, None, violation);
            }
        }
    }

    /// Files what had to wait for the end.
    pub(super) fn conclude(&mut self) {
        for (sender, mut finding) in self.deferred.drain(..) {
            let sender = &self.nodes[sender.0 as usize];
            if sender.partial && sender.hides_sends.is_none() {
                finding.message += "; but the traces may be of different times";
                self.found.warnings.push(finding);
            } else {
                self.found
                    .deviations
                    .push_under(sender.hides_sends, finding);
            }
        }
        for warning in self.nodes.iter().filter_map(Node::late_timers) {
            self.found.warnings.push(warning);
        }
    }

    fn file(&mut self, id: NodeId, step: Option<&Step>, violation: Violation) {
        let place = &self.nodes[id.0 as usize].place;
        let mut finding = place.finding(violation.rule, violation.message);
        finding.about = Some(violation.dest);
        if let Some(step) = step {
            finding = finding.with_input(&step.input);
        }
        let cause = match violation.doubt {
            Some(Doubt::Fault(cause)) => Some(cause),
            Some(Doubt::Unsent(sender)) if self.deferred.len() < MAX_FINDINGS => {
                return self.deferred.push((sender, finding));
            }
            Some(Doubt::Unsent(sender)) => self.nodes[sender.0 as usize].hides_sends,
            Some(Doubt::Unplaced) | None => None,
        };
        self.found.deviations.push_under(cause, finding);
    }
}
