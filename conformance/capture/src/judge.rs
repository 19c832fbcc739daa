//! Runs one process of the specification for each node, and collects what it says.

mod causes;
mod names;

use std::mem;
use std::net::Ipv4Addr;

use aodv_findings::{Coverage, Error, Rule, Severity, SpecLine, Taken};
use aodv_model::{Action, Outline, Process, Site, Spec, Value};
pub(super) use causes::{Context, RecentFrames};
pub(super) use names::Frame;
use names::{Names, address, optional_address};
use rustc_hash::FxHashMap;

use super::timeline::Captured;
use crate::collector::{Collector, Occurrence};
use crate::limits::MAX_NODES;
use crate::observer::{InferredRoute, Observer};

/// After this long without a frame a node starts afresh, and may make room for another.
const FORGET_US: i64 = 50_000_000;

/// How a file sees a node. The specification's `View` says what each means.
#[derive(Clone, Copy)]
pub(super) struct Visibility {
    pub(super) own: bool,
    pub(super) hears: bool,
    pub(super) traffic: bool,
    pub(super) born: bool,
}

struct Node {
    process: Process,
    last_us: i64,
}

pub(super) struct Judge {
    pub(super) spec: Spec,
    names: Names,
    /// Each `Visibility`, as a value.
    views: Vec<Value>,
    fresh: Process,
    nodes: FxHashMap<Ipv4Addr, Node>,
    swept_us: i64,
    outline: Outline,
    taken: Taken,
    pub(super) steps: u64,
    pub(super) node_count: u64,
    /// The frames of nodes that found no room.
    pub(super) unfollowed_frames: u64,
}

impl Judge {
    pub(super) fn new(spec: Spec) -> Result<Self, aodv_model::Error> {
        let names = Names::new(&spec)?;
        let view = |bits: u8| (names.view).build([1, 2, 4, 8].map(|bit| (bits & bit != 0).into()));
        Ok(Self {
            views: (0..16).map(view).collect(),
            fresh: spec.start("NODE", &[spec.call(&spec.function("initial")?, &[])?])?,
            spec,
            names,
            nodes: FxHashMap::default(),
            swept_us: 0,
            outline: Outline::default(),
            taken: Taken::default(),
            steps: 0,
            node_count: 0,
            unfollowed_frames: 0,
        })
    }

    pub(super) fn coverage(&self) -> Coverage {
        self.taken.coverage(&self.spec)
    }

    pub(super) fn forget_nodes(&mut self) {
        self.nodes.clear();
    }

    /// The frame as a report shows it.
    pub(super) fn evidence(&self, files: &[String], frame: &Frame) -> Option<aodv_findings::Frame> {
        self.names.evidence(&self.spec, files, &frame.value)
    }

    pub(super) fn message(&self, heard: &Captured, to: Option<Ipv4Addr>) -> Frame {
        self.names.encode(heard, heard.packet.source, to)
    }

    pub(super) fn data(&self, heard: &Captured, from: Ipv4Addr, to: Option<Ipv4Addr>) -> Frame {
        self.names.encode(heard, from, to)
    }

    fn view(&self, visibility: Visibility) -> Value {
        let bits = [
            visibility.born,
            visibility.traffic,
            visibility.hears,
            visibility.own,
        ];
        self.views[bits.iter().fold(0, |n, &bit| 2 * n + usize::from(bit))].clone()
    }

    pub(super) fn sent(
        &mut self,
        visibility: Visibility,
        frame: &Frame,
        context: Context,
        found: &mut Collector,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if !self.admit(frame) {
            self.unfollowed_frames += 1;
            return Ok(());
        }
        let table = || self.table(frame.from);
        let before = observer.wants_routes().then(table).flatten();
        let step = self.names.sent.build([
            self.view(visibility),
            frame.value.clone(),
            Value::list(context.causes),
            Value::list(context.direct),
        ]);
        self.step(frame.from, step, found)?;
        if let Some(before) = before {
            self.show_routes(frame, &before, observer);
        }
        Ok(())
    }

    pub(super) fn addressed(
        &mut self,
        node: Ipv4Addr,
        visibility: Visibility,
        frame: &Frame,
        found: &mut Collector,
    ) -> Result<(), Error> {
        let step = [self.view(visibility), frame.value.clone()];
        self.step(node, self.names.addressed.build(step), found)
    }

    pub(super) fn circled(
        &mut self,
        node: Ipv4Addr,
        frames: Vec<Frame>,
        found: &mut Collector,
    ) -> Result<(), Error> {
        let frames = Value::list(frames.into_iter().map(|frame| frame.value));
        self.step(node, self.names.circled.build([frames]), found)
    }

    /// Says whether the frame's sender has a process.
    fn admit(&mut self, frame: &Frame) -> bool {
        let now = frame.t_us;
        if let Some(node) = self.nodes.get_mut(&frame.from) {
            if now - node.last_us > FORGET_US {
                node.process = self.fresh.clone();
            }
            node.last_us = now;
            return true;
        }
        if self.nodes.len() == MAX_NODES && now - self.swept_us > FORGET_US {
            self.nodes.retain(|_, node| now - node.last_us <= FORGET_US);
            self.swept_us = now;
        }
        let room = self.nodes.len() < MAX_NODES;
        if room {
            let (process, last_us) = (self.fresh.clone(), now);
            self.nodes.insert(frame.from, Node { process, last_us });
            self.node_count += 1;
        }
        room
    }

    /// Runs the node's step, and then those of the nodes that it sent something to.
    fn step(&mut self, node: Ipv4Addr, step: Value, found: &mut Collector) -> Result<(), Error> {
        for (other, step) in self.handle(node, step, found)? {
            self.handle(other, step, found)?;
        }
        Ok(())
    }

    fn handle(
        &mut self,
        node: Ipv4Addr,
        step: Value,
        found: &mut Collector,
    ) -> Result<Vec<(Ipv4Addr, Value)>, Error> {
        let mut messages = Vec::new();
        let Some(Node { process, .. }) = self.nodes.get_mut(&node) else {
            return Ok(messages);
        };
        let before = mem::replace(process, self.fresh.clone());
        *process = (self.spec.advance(before, step, &mut self.outline)).map_err(Error::new)?;
        self.steps += 1;
        self.taken.add(self.outline.guards());
        for (index, event) in self.outline.outputs().iter().enumerate() {
            match &event.action {
                Action::Send(verdict) => {
                    let guard = self.outline.guard_before(index);
                    self.collect(verdict, guard.unwrap_or(event.site), found);
                }
                Action::Groupcast(nodes, step) => {
                    let nodes = nodes.elements().filter_map(address);
                    messages.extend(nodes.map(|node| (node, step.clone())));
                }
                _ => {}
            }
        }
        Ok(messages)
    }

    /// None if the value is no verdict.
    fn collect(&self, verdict: &Value, guard: Site, found: &mut Collector) -> Option<()> {
        let (spec, names) = (&self.spec, &self.names);
        let constructor = [&names.finding, &names.follows];
        let constructor = constructor
            .into_iter()
            .find(|constructor| constructor.matches(verdict))?;
        let rule = Rule::Declared(
            spec.constructor_of(constructor.read(verdict, 3)?)?
                .name()
                .to_owned(),
        );
        let node = address(constructor.read(verdict, 0)?)?;
        let frames = constructor.read(verdict, 2)?;
        let occurrence = |files: &[String]| Occurrence {
            about: constructor.read(verdict, 1).and_then(optional_address),
            frames: (frames.elements())
                .filter_map(|frame| names.evidence(spec, files, frame))
                .collect(),
            spec: Some(SpecLine::new(spec, guard)),
            step: None,
        };
        match constructor.read(verdict, 4) {
            Some(severity) => {
                let severity = match spec.constructor_of(severity)?.name() {
                    "must" => Severity::Must,
                    "should" => Severity::Should,
                    _ => Severity::CannotTell,
                };
                found.finding(rule, severity, node, occurrence);
            }
            None => found.reading(rule, node, occurrence),
        }
        Some(())
    }

    fn field<'v>(&self, record: &'v Value, name: &str) -> Option<&'v Value> {
        let index = self.spec.constructor_of(record)?.field(name).ok()?;
        record.fields().get(index)
    }

    fn table(&self, node: Ipv4Addr) -> Option<Value> {
        let state = self.spec.variable(&self.nodes.get(&node)?.process, "s")?;
        self.field(state, "rt").cloned()
    }

    fn show_routes(&self, frame: &Frame, before: &Value, observer: &mut dyn Observer) {
        let after = self.table(frame.from).unwrap_or_else(|| before.clone());
        for (dest, _, route) in before.diff(&after) {
            let field = |name| self.field(route?, name);
            let int = |name| field(name)?.as_int();
            let Some(dest) = address(dest) else { continue };
            observer.route(&InferredRoute {
                t_us: frame.t_us as u64,
                node: frame.from,
                dest,
                next_hop: field("nhip").and_then(optional_address),
                hop_count: int("hops").map(|hops| hops as u8),
                dest_seq: int("dsn").map(|dsn| dsn as u32),
                until_us: int("until").unwrap_or(0).max(frame.t_us) as u64,
            });
        }
    }
}
