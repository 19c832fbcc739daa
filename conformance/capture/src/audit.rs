//! One audit of captures, from the files to the report.

use std::collections::BTreeMap;
use std::path::Path;

use aodv_findings::{Error, Evidence, Finding, Rule};
use aodv_model::Spec;

use crate::collector::Collector;
use crate::cross_check::CrossCheck;
use crate::feed::Feed;
use crate::flags::Flags;
use crate::inputs::{Inputs, Source};
use crate::judge::Judge;
use crate::limits::MAX_NODES;
use crate::observer::Observer;
use crate::outcome::Outcome;
use crate::read::Amount;
use crate::report::Report;
use crate::simulated;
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
        if !inputs.has_packets() {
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
    /// Each run of a simulator is a network of its own.
    /// `traces` is the audit of those, which becomes a part of the report.
    pub fn run(
        self,
        traces: Option<aodv_findings::Report>,
        observer: &mut dyn Observer,
    ) -> Result<Report, Error> {
        let (inputs, flags, timeline) = (self.inputs, self.flags, self.timeline);
        let cross_check = CrossCheck::new(&inputs.trace_files, &timeline, flags.complete)?;
        let mut files: Vec<&Source> = timeline.lanes.iter().map(|lane| lane.source).collect();
        let (lanes, captured) = (files.len(), files.iter().map(|file| file.len()).sum());
        files.extend(inputs.simulated.iter().map(|(source, _)| source));
        let total = files.iter().map(|file| file.len()).sum();
        let names = files.iter().map(|file| file.name.clone()).collect();
        let found = Collector::new(names, &flags.allow, flags.occurrences);
        observer.progress(0, total);
        let mut feed = Feed::new(self.judge, found, observer);
        let mut steps = Steps::new(timeline, cross_check);
        steps.run(&mut feed, total)?;
        let start = simulated::Start {
            lane: lanes,
            t_us: steps.timeline.lanes.iter().map(|lane| lane.now_us).max(),
            progress: (captured, total),
        };
        let simulated = simulated::judge(&inputs.simulated, start, &mut feed)?;
        feed.observer.progress(total, total);

        let (judge, mut found) = (feed.judge, feed.found);
        let overlaps = overlaps(&steps.timeline.lanes);
        let outcomes = steps.timeline.lanes.into_iter().map(Lane::into_outcome);
        let outcomes: Vec<_> = (outcomes.chain(simulated).chain(steps.timeline.unopened)).collect();
        let error = weigh(&outcomes, &mut found)?;
        for (file, message) in overlaps {
            found.warn(Rule::Overlap, file, 0, message);
        }
        if judge.unfollowed_frames > 0 {
            let count = judge.unfollowed_frames;
            let message = format!("{count} frames were not judged: the limit is {MAX_NODES} nodes");
            found.warn(Rule::TooManyNodes, &outcomes[0].file, 0, message);
        }
        let by_name = outcomes.iter().map(|file| (&*file.file, file)).collect();
        Ok(Report {
            lists: found.into_lists(|finding| put_in_own_terms(finding, &by_name)),
            captures: outcomes,
            skipped: inputs.skipped.clone(),
            error: error.or_else(|| Some(traces.as_ref()?.why_unjudged()?.to_owned())),
            nodes: judge.node_count,
            steps: judge.steps,
            matched: steps.cross_check.matched,
            coverage: judge.coverage(),
            traces: traces.map(aodv_findings::Report::without_skipped),
            spec: judge.spec,
        })
    }
}

/// Warns of all that could not be read. Says so if that is most of the evidence, and fails if it is all.
fn weigh(files: &[Outcome], found: &mut Collector) -> Result<Option<String>, Error> {
    if files.iter().all(|file| file.messages == 0) {
        let first = &files[0];
        let cause = first.unreadable.first().map(|part| &part.message);
        let why = first.why_empty.as_ref().or(cause);
        return Err(Error::at(&first.file, why.map_or("", String::as_str)));
    }
    let (mut read, mut lost) = (Amount::default(), Amount::default());
    for file in files {
        read = read.plus(file.read);
        if let Some(why) = file.why_empty.as_ref().filter(|_| file.messages == 0) {
            let parts = file
                .unreadable
                .iter()
                .filter(|part| !found.is_allowed(&part.rule));
            let more = parts.fold(lost, |lost, part| lost.plus(part.lost));
            if found.warn(Rule::NoAodv, &file.file, 0, why.clone()) {
                lost = more;
            }
            continue;
        }
        for part in &file.unreadable {
            if found.warn(
                part.rule.clone(),
                &file.file,
                part.frame,
                part.message.clone(),
            ) {
                lost = lost.plus(part.lost);
            }
        }
    }
    Ok(lost.outweighs(read))
}

/// A warning for each file that was made at the same node and time as an earlier one.
fn overlaps<'a>(lanes: &[Lane<'a>]) -> Vec<(&'a str, String)> {
    let overlap = |(index, lane): (usize, &Lane<'a>)| {
        let owner = lane.survey.owner.filter(|_| lane.messages > 0)?;
        let other = lanes[..index].iter().find(|other| {
            let at_once = other.first_us() < lane.now_us && lane.first_us() < other.now_us;
            at_once && other.survey.owner == Some(owner)
        })?;
        let message = format!(
            "{} is also a view of {owner} at that time; both are taken as its interfaces",
            other.source.name
        );
        Some((lane.source.name.as_str(), message))
    };
    lanes.iter().enumerate().filter_map(overlap).collect()
}

/// Gives the evidence its file's own clock, and for a simulator's trace only the fields that it has.
fn put_in_own_terms(finding: &mut Finding, files: &BTreeMap<&str, &Outcome>) {
    let Evidence::Wire(evidence) = &mut finding.evidence else {
        return;
    };
    for frame in &mut evidence.frames {
        let Some(file) = files.get(&*frame.file) else {
            continue;
        };
        frame.time_us = file.clock.own_time_us(frame.frame, frame.t_us);
        if let Some(format) = file.format {
            (frame.unit, frame.content) = ("line", simulated::reword(format, &frame.content));
        }
    }
    for each in &mut evidence.occurrences {
        let file = files.get(&*each.file);
        each.time_us = file.and_then(|file| file.clock.own_time_us(each.at, each.t_us));
    }
}
