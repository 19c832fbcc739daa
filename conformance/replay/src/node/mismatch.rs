//! How a step differs from the model's, and which line of the specification says otherwise.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_findings::{Difference, Error, SpecLine};
use aodv_model::{Action, Event, Site};
use aodv_trace::{Output, RouteChange, Step};
use serde_json::{Value as Json, json};

use crate::binding::{Model, State, Transition};

/// The most differences that one finding lists.
const MAX_DIFFERENCES: usize = 20;

pub(super) struct Mismatch {
    pub(super) outputs_differ: bool,
    /// The destinations whose entries differ.
    pub(super) dests: Vec<Ipv4Addr>,
    pub(super) differences: Vec<Difference>,
    pub(super) spec: Option<SpecLine>,
}

impl Mismatch {
    pub(super) fn new(
        model: &Model,
        before: &State,
        expected: &Transition,
        log: &[Event],
        step: &Step,
    ) -> Result<Self, Error> {
        let mut differences = Vec::new();
        let output = compare_outputs(&expected.out, &step.out, &mut differences);
        let dests = compare_routes(&expected.routes, &step.routes, &mut differences);
        let field = differences.first().map_or("", |first| &first.field);
        let site = match output {
            Some(index) => model.output_sites(log)?.get(index).copied(),
            None => dests
                .iter()
                .take(2)
                .find_map(|&dest| assignment(model, before, log, dest, field)),
        };
        let site = site.or_else(|| last_decision(model, log));
        Ok(Self {
            outputs_differ: output.is_some(),
            dests,
            differences,
            spec: site.map(|site| SpecLine::new(model.spec(), site)),
        })
    }
}

/// Gives the index of the first output that differs.
fn compare_outputs(
    expected: &[Output],
    actual: &[Output],
    differences: &mut Vec<Difference>,
) -> Option<usize> {
    // Leaving out the common ends shows one missing output as one difference.
    let same = |(a, b): &(&Output, &Output)| a == b;
    let start = expected.iter().zip(actual).take_while(same).count();
    let (expected, actual) = (&expected[start..], &actual[start..]);
    let tails = expected.iter().rev().zip(actual.iter().rev());
    let end = tails.take_while(same).count();
    let expected = &expected[..expected.len() - end];
    let actual = &actual[..actual.len() - end];
    let count = expected.len().max(actual.len());
    for i in 0..count.min(MAX_DIFFERENCES) {
        let [expected, actual] = [expected, actual].map(|out| out.get(i).map(|o| json!(o)));
        let field = format!("out[{}]", start + i);
        compare(field, expected.as_ref(), actual.as_ref(), differences);
    }
    (count > 0).then_some(start)
}

/// Gives the destinations whose entries differ.
fn compare_routes(
    expected: &[RouteChange],
    actual: &[RouteChange],
    differences: &mut Vec<Difference>,
) -> Vec<Ipv4Addr> {
    let lists = [expected, actual];
    let maps = lists.map(|routes| BTreeMap::from_iter(routes.iter().map(|r| (r.dest(), r))));
    let all: BTreeSet<_> = maps.iter().flat_map(BTreeMap::keys).copied().collect();
    let differs = |dest: &Ipv4Addr| maps[0].get(dest) != maps[1].get(dest);
    let dests: Vec<_> = all.iter().copied().filter(differs).collect();
    for dest in dests.iter().take(MAX_DIFFERENCES) {
        let [expected, actual] = maps.each_ref().map(|map| map.get(dest).map(|r| json!(r)));
        let field = format!("routes[{dest}]");
        compare(field, expected.as_ref(), actual.as_ref(), differences);
    }
    if dests.is_empty() && expected != actual {
        // The same entries, out of order or repeated.
        let order = |routes: &[RouteChange]| routes.iter().map(|r| json!(r.dest())).collect();
        let [expected, actual] = lists.map(|routes| Some(Json::Array(order(routes))));
        differences.push(Difference::new(
            "routes[].dest".to_owned(),
            expected,
            actual,
        ));
        return all.into_iter().collect();
    }
    dests
}

/// Goes into objects for as long as they have the same fields.
fn compare(
    field: String,
    expected: Option<&Json>,
    actual: Option<&Json>,
    all: &mut Vec<Difference>,
) {
    match (expected, actual) {
        _ if expected == actual || all.len() >= MAX_DIFFERENCES => {}
        (Some(Json::Object(a)), Some(Json::Object(b))) if a.keys().eq(b.keys()) => {
            for (key, value) in a {
                compare(format!("{field}.{key}"), Some(value), b.get(key), all);
            }
        }
        _ => all.push(Difference::new(field, expected.cloned(), actual.cloned())),
    }
}

/// The last assignment that changed this field of the entry, or else the entry at all.
fn assignment(
    model: &Model,
    before: &State,
    log: &[Event],
    dest: Ipv4Addr,
    field: &str,
) -> Option<Site> {
    let key = field.rsplit_once("].").map_or("", |(_, key)| key);
    let mut old = json!(model.entry(before, dest));
    let (mut of_field, mut of_entry) = (None, None);
    for event in log {
        let Action::Assign(value) = &event.action else {
            continue;
        };
        let Some(new) = model.entry_in(value, dest).map(|entry| json!(entry)) else {
            continue;
        };
        if new != old {
            of_entry = Some(event.site);
        }
        if new.get(key) != old.get(key) {
            of_field = Some(event.site);
        }
        old = new;
    }
    of_field.or(of_entry)
}

/// Where the handler last decided or did something, before the part that ends every step.
fn last_decision(model: &Model, log: &[Event]) -> Option<Site> {
    let in_handler = |event: &&Event| model.spec().site(event.site).process != "SETTLE";
    let events = log.iter().take_while(in_handler);
    let acts = events.filter(|event| !matches!(event.action, Action::Call));
    acts.last().map(|event| event.site)
}
