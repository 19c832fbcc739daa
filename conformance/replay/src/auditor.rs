//! The audit of a whole network, whose steps are given in the order in which they happened.

mod assumptions;
mod network;
mod placement;

use std::collections::BTreeMap;
use std::mem;
use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;

use aodv_findings::{
    Cause, Coverage, Error, Finding, Findings, Place, Report, Rule, Taken, Unseen,
};
use aodv_model::Spec;
use aodv_trace::{Header, Start, Step};
use assumptions::Assumptions;
use network::Network;
use placement::Placement;

use crate::binding::Model;
use crate::id::NodeId;
use crate::node::{Node, Workspace};
use crate::options::Options;
use crate::revisions::Specifications;

/// How many different sets of parameters stay compiled.
const MAX_MODELS: usize = 64;

/// What is known of a step from a file.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) line: Option<u64>,
    /// Its message is from this node, whose trace does not show it.
    pub(crate) unsent_by: Option<NodeId>,
}

/// Judges the steps of a network's nodes. Give it files with `audit`, or headers and steps one by one.
pub struct Auditor {
    pub(crate) specifications: Specifications,
    models: Vec<(Header, Arc<Model>)>,
    tolerance_us: u64,
    work: Workspace,
    network: Network,
}

impl Auditor {
    /// An auditor with no node yet. It fails if the specification has an error.
    pub fn new(options: &Options) -> Result<Self, Error> {
        Ok(Self {
            specifications: Specifications::new(options.spec.as_deref())?,
            models: Vec::new(),
            tolerance_us: u64::try_from(options.late.as_micros()).unwrap_or(u64::MAX),
            work: Workspace::default(),
            network: Network::default(),
        })
    }

    /// The node with this address, which joins the network if it is new.
    pub fn node(&mut self, node: Ipv4Addr, file: &str) -> NodeId {
        let Network { nodes, ids, .. } = &mut self.network;
        *ids.entry(node).or_insert_with(|| {
            let place = Place::new(node, file);
            nodes.push(Node::new(place, self.tolerance_us));
            NodeId(nodes.len() as u32 - 1)
        })
    }

    /// Takes in a header. `file` names its trace in findings.
    ///
    /// A run begins, the node's first or a later one. But a header with a snapshot of the last step
    /// goes on with the open run, and the snapshot must be the model's state.
    pub fn begin(&mut self, header: &Header, file: &str) -> Result<NodeId, Error> {
        let id = self.node(header.node, file);
        let begun = match &header.snapshot {
            Some(snapshot) if self.continues(id, header) => {
                self.network.check_snapshot(id, snapshot, file)
            }
            _ => self.begin_run(id, header, file),
        };
        begun.map(|()| id).map_err(|error| Error::at(file, error))
    }

    /// Whether `header` goes on with the open run, right after its last step.
    pub(crate) fn continues(&self, id: NodeId, header: &Header) -> bool {
        header
            .snapshot
            .as_ref()
            .is_some_and(|snapshot| self.reached(id, header) == Some(snapshot.n))
    }

    /// The last step's number, if `header` has a snapshot of the open run.
    pub fn reached(&self, id: NodeId, header: &Header) -> Option<u64> {
        self.network.nodes[id.0 as usize].reached(header)
    }

    fn begin_run(&mut self, id: NodeId, header: &Header, file: &str) -> Result<(), Error> {
        let reached = self.reached(id, header);
        self.crashed(id)?;
        let model = self.model(header)?;
        self.network.assumptions.run_began(header);
        let Network {
            nodes,
            found,
            totals,
            placement,
            ..
        } = &mut self.network;
        let node = &mut nodes[id.0 as usize];
        totals.revisions.insert(header.revision);
        let is_first = node.place.run == 0;
        let place = &mut node.place;
        (place.file, place.at, place.t_us, place.line) = (file.into(), 0, 0, None);
        if reached.is_none() {
            placement.run_began(header.node);
            place.run += 1;
            totals.runs += 1;
            let broken = model.broken_bounds()?.join(", ");
            if !broken.is_empty() {
                let message = format!("the parameters break these bounds: {broken}");
                found
                    .deviations
                    .push(place.finding(Rule::Parameters, message));
            }
        }
        node.begin(model, header)?;
        match &header.snapshot {
            Some(snapshot) => {
                self.network
                    .resume(id, snapshot, (!is_first).then(|| reached.unwrap_or(0)))
            }
            None => Ok(()),
        }
    }

    fn model(&mut self, header: &Header) -> Result<Arc<Model>, Error> {
        let same = |other: &Header| {
            other.revision == header.revision
                && other.params == header.params
                && other.interfaces.len() == header.interfaces.len()
        };
        if let Some((_, model)) = self.models.iter().find(|(other, _)| same(other)) {
            return Ok(model.clone());
        }
        let spec = self.specifications.select(header.revision)?;
        let model = Arc::new(Model::new(spec, header)?);
        if self.models.len() == MAX_MODELS {
            self.models.remove(0);
        }
        self.models.push((header.clone(), model.clone()));
        Ok(model)
    }

    /// Replays the node's next step, and checks the network after it.
    /// `line` is its line in a file.
    pub fn step(&mut self, id: NodeId, step: &Step, line: Option<u64>) -> Result<(), Error> {
        let unsent_by = None;
        self.step_from(id, step, Origin { line, unsent_by })
    }

    pub(crate) fn step_from(
        &mut self,
        id: NodeId,
        step: &Step,
        origin: Origin,
    ) -> Result<(), Error> {
        let Network { nodes, found, .. } = &mut self.network;
        let node = &mut nodes[id.0 as usize];
        node.place.line = origin.line;
        let doubts = node.step(step, &mut self.work, found).map_err(|error| {
            Error::at(format_args!("{}: step {}", node.place.file, step.n), error)
        })?;
        self.network.totals.steps += 1;
        if !doubts.skipped {
            self.network.check(id, step, &doubts, origin.unsent_by);
        }
        Ok(())
    }

    /// The node's run is over and its kernel has no routes, as after a stop or a loss of power.
    /// After [`killed`](Self::killed), it says that the routes have now been cleared.
    pub fn crashed(&mut self, id: NodeId) -> Result<(), Error> {
        self.network.remove_routes(id);
        self.network.end_run(id)
    }

    /// The node's daemon is dead, but its kernel goes on forwarding. Its valid routes count for
    /// loops until its next header, or until [`crashed`](Self::crashed).
    pub fn killed(&mut self, id: NodeId) -> Result<(), Error> {
        self.network.leave_routes_to_kernel(id);
        self.network.end_run(id)
    }

    /// Whether the node ran with no trace before this, the first input of its present run.
    pub(crate) fn ran_untraced_before(&self, id: NodeId, start: &Start) -> Result<bool, Error> {
        self.network.nodes[id.0 as usize].ran_untraced_before(start)
    }

    /// Any message that the node's trace lacks may be from a time that it does not cover.
    pub(crate) fn note_unrecorded_steps(&mut self, id: NodeId) {
        self.network.nodes[id.0 as usize].has_unrecorded_steps = true;
    }

    pub(crate) fn placement(&mut self) -> &mut Placement {
        &mut self.network.placement
    }

    pub(crate) fn assumptions(&mut self) -> &mut Assumptions {
        &mut self.network.assumptions
    }

    pub(crate) fn unseen(&mut self) -> &mut Unseen {
        &mut self.network.totals.unseen
    }

    /// This line of the node's trace is no step.
    pub fn unreadable(&mut self, id: NodeId, line: u64, why: &str) {
        self.network.nodes[id.0 as usize].unreadable(line, why, &mut self.network.found);
    }

    pub(crate) fn next_deadline(&self, id: NodeId) -> Option<u64> {
        self.network.nodes[id.0 as usize].next_deadline()
    }

    /// The node's latest step.
    pub fn place(&self, id: NodeId) -> &Place {
        &self.network.nodes[id.0 as usize].place
    }

    /// The fault, if any, that may have kept a message out of the node's trace.
    pub(crate) fn hides_sends(&self, id: NodeId) -> Option<Cause> {
        self.network.nodes[id.0 as usize].hides_sends
    }

    /// What has been found so far, to take out or to add to.
    pub fn found(&mut self) -> &mut Findings {
        &mut self.network.found
    }

    /// The deviations so far.
    pub fn findings(&self) -> &[Finding] {
        self.network.found.deviations.listed()
    }

    /// Forgets the network, to begin another. The coverage stays.
    pub fn reset(&mut self) {
        self.network = Network::default();
    }

    /// For each revision that was judged, the branches of its specification that steps took.
    pub fn coverage_by_revision(&self) -> BTreeMap<u32, Coverage> {
        let none = Taken::default();
        let in_use = self.specifications.in_use();
        let coverage = in_use.map(|(revision, loaded)| {
            let taken = self.work.taken.get(&revision).unwrap_or(&none);
            (revision, taken.coverage(&loaded.spec))
        });
        coverage.collect()
    }

    /// The sum of `coverage_by_revision`.
    pub fn coverage(&self) -> Coverage {
        self.coverage_by_revision().into_values().sum()
    }

    /// The specifications that have judged runs, each with its path unless it is built in.
    pub fn specifications(&self) -> impl Iterator<Item = (&Spec, Option<&Path>)> {
        let in_use = self.specifications.in_use();
        in_use.map(|(_, loaded)| (&loaded.spec, loaded.path.as_deref()))
    }

    /// Loads the specification for this revision now, and not at the first header that names it.
    pub fn prepare(&mut self, revision: u32) -> Result<(), Error> {
        self.specifications.select(revision).map(drop)
    }

    /// Where the user's specification was not used as given, a sentence on why. Each comes once.
    pub fn take_notes(&mut self) -> Vec<String> {
        mem::take(&mut self.specifications.notes)
    }

    /// The report on this network. The auditor is then as after `reset`.
    pub fn finish(&mut self) -> Report {
        let mut network = mem::take(&mut self.network);
        network.conclude();
        network.totals.nodes = network.nodes.len();
        Report::new(network.totals, network.found, self.coverage())
    }
}
