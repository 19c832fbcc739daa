//! One audit of captures, from the files to the report.

use std::path::Path;

use aodv_findings::{Error, Rule};
use aodv_model::Spec;

use crate::collector::Collector;
use crate::cross_check::CrossCheck;
use crate::flags::Flags;
use crate::inputs::Inputs;
use crate::judge::Judge;
use crate::limits::MAX_NODES;
use crate::observer::Observer;
use crate::report::{FileSummary, Report};
use crate::steps::Steps;
use crate::timeline::{Lane, Timeline};

/// An audit whose specification, flags and files have been checked.
pub struct Audit<'a> {
    inputs: &'a Inputs,
    flags: &'a Flags,
    judge: Judge,
    timeline: Timeline<'a>,
}

impl<'a> Audit<'a> {
    /// Takes a first look at each capture. `spec` takes the place of the built-in `rfc.awn`.
    pub fn prepare(
        inputs: &'a Inputs,
        flags: &'a Flags,
        spec: Option<&Path>,
    ) -> Result<Self, Error> {
        if !inputs.has_captures() {
            return Err(Error::new("no capture was given"));
        }
        let spec = spec.map_or_else(|| Spec::builtin("rfc.awn"), Spec::load);
        let spec = flags.configure(&spec.map_err(Error::new)?)?;
        Ok(Self {
            judge: Judge::new(spec).map_err(Error::new)?,
            timeline: Timeline::survey(inputs, flags)?,
            inputs,
            flags,
        })
    }

    /// Audits the captures as one network, and compares them with any traces among the inputs.
    /// `traces` is the audit of those, which becomes a part of the report.
    pub fn run(
        self,
        traces: Option<aodv_findings::Report>,
        observer: &mut dyn Observer,
    ) -> Result<Report, Error> {
        let cross_check = CrossCheck::new(
            &self.inputs.trace_files,
            &self.timeline,
            self.flags.complete,
        )?;
        let names = self.inputs.captures.iter().map(|file| file.name.clone());
        let found = Collector::new(names.collect(), &self.flags.allow);
        let mut steps = Steps::new(self.timeline, self.judge, cross_check, found);
        steps.run(observer)?;
        conclude(steps, traces)
    }
}

fn conclude(steps: Steps, traces: Option<aodv_findings::Report>) -> Result<Report, Error> {
    let (lanes, judge, mut found) = (&steps.timeline.lanes, steps.judge, steps.found);
    if lanes.iter().all(|lane| lane.messages == 0) {
        return Err(Error::at(&lanes[0].source.name, &lanes[0].why_empty));
    }
    for index in 0..lanes.len() {
        warn_of_file(&lanes[index], &lanes[..index], &mut found);
    }
    if judge.unfollowed_frames > 0 {
        let count = judge.unfollowed_frames;
        let message = format!("{count} frames were not judged: the limit is {MAX_NODES} nodes");
        found.warn(Rule::TooManyNodes, &lanes[0].source.name, 0, message);
    }
    let summary = |lane: &Lane| FileSummary {
        file: lane.source.name.clone(),
        view: lane.survey.owner,
        frames: lane.frames,
        messages: lane.messages,
    };
    Ok(Report {
        lists: found.into_lists(),
        captures: lanes.iter().map(summary).collect(),
        nodes: judge.node_count,
        steps: judge.steps,
        matched: steps.cross_check.matched,
        coverage: judge.coverage(),
        traces,
        spec: judge.spec,
    })
}

fn warn_of_file(lane: &Lane, before: &[Lane], found: &mut Collector) {
    let name = &lane.source.name;
    if lane.messages == 0 {
        return found.warn(Rule::NoAodv, name, 0, lane.why_empty.clone());
    }
    for part in &lane.unreadable {
        let message = part.message.clone();
        found.warn(part.rule.clone(), name, part.frame, message);
    }
    let overlaps = |other: &&Lane| {
        let at_once = other.first_us() < lane.now_us && lane.first_us() < other.now_us;
        at_once && other.survey.owner == lane.survey.owner
    };
    if let Some((owner, other)) = lane.survey.owner.zip(before.iter().find(overlaps)) {
        let message = format!(
            "{} is also a view of {owner} at that time; both are taken as its interfaces",
            other.source.name
        );
        found.warn(Rule::Overlap, name, 0, message);
    }
}
