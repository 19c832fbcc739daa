//! Audits anyone's AODV from packet captures. `docs/captures.md` describes the rules.
//!
//! `read` turns files into packets, `survey` and `air` put them on one clock, `steps` gives each to
//! the node that sent it, and `judge` runs `model/spec/rfc.awn` on them.

mod air;
mod decode;
mod flags;
mod inputs;
mod judge;
mod observer;
mod owner;
mod read;
mod report;
mod rules;
mod steps;
mod survey;
mod text;
mod truth;

use aodv_model::Spec;

use air::{Air, Lane};
pub(crate) use decode::decode;
pub(crate) use flags::Flags;
pub(crate) use inputs::Inputs;
use judge::Judge;
pub(crate) use observer::{Observer, Seen, Shown};
pub(crate) use report::Report;
use report::{Collector, FileSummary};
use steps::Steps;
use survey::Survey;
use truth::Truth;

use crate::{Error, Options};

/// How many nodes are followed at once.
const MAX_NODES: usize = 4096;

/// Audits the captures as one network, and with them any traces.
pub(crate) fn audit(
    inputs: &Inputs,
    flags: &Flags,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Report, Error> {
    // With traces, another specification is theirs.
    let spec = match options.spec.as_ref().filter(|_| inputs.traces.is_empty()) {
        Some(path) => Spec::load(path),
        None => Spec::builtin("rfc.awn"),
    };
    let spec = flags.configure(&spec.map_err(Error::spec)?)?;
    let judge = Judge::new(spec).map_err(Error::spec)?;
    let air = survey(inputs, flags)?;
    let traces =
        (!inputs.traces.is_empty()).then(|| observer.audit_traces(&inputs.traces, options));
    let traces = traces.transpose()?;
    let truth = Truth::new(&inputs.trace_files, &air, flags.complete)?;
    let names = inputs.captures.iter().map(|file| file.name.clone());
    let found = Collector::new(names.collect(), &flags.allow);
    let mut steps = Steps::new(air, judge, truth, found);
    steps.run(observer)?;
    conclude(steps, traces)
}

fn survey<'a>(inputs: &'a Inputs, flags: &Flags) -> Result<Air<'a>, Error> {
    flags.check_views(&inputs.captures)?;
    let files = inputs.captures.iter().map(|source| {
        let mut survey = Survey::of(source.packets()?);
        survey.owner = flags.view_of(source).unwrap_or(survey.owner);
        Ok((source, survey))
    });
    Ok(Air::new(files.collect::<Result<_, Error>>()?))
}

fn conclude(steps: Steps, traces: Option<crate::Report>) -> Result<Report, Error> {
    let (lanes, judge, mut found) = (&steps.air.lanes, steps.judge, steps.found);
    if lanes.iter().all(|lane| lane.messages == 0) {
        return Err(Error::at(&lanes[0].source.name, &lanes[0].why_empty));
    }
    for index in 0..lanes.len() {
        warn_of_file(&lanes[index], &lanes[..index], &mut found);
    }
    if judge.crowded_out > 0 {
        let count = judge.crowded_out;
        let message = format!("{count} frames were not judged: the limit is {MAX_NODES} nodes");
        found.warn("too_many_nodes", &lanes[0].source.name, 0, message);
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
        matched: steps.truth.matched,
        coverage: judge.coverage(),
        traces,
        spec: judge.spec,
    })
}

fn warn_of_file(lane: &Lane, before: &[Lane], found: &mut Collector) {
    let name = &lane.source.name;
    if lane.messages == 0 {
        return found.warn("no_aodv", name, 0, lane.why_empty.clone());
    }
    for obstacle in &lane.obstacles {
        let message = obstacle.message.clone();
        found.warn(obstacle.rule, name, obstacle.frame, message);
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
        found.warn("overlap", name, 0, message);
    }
}
