//! All that the page's script reads.

use std::collections::{BTreeMap, VecDeque};
use std::io;

use aodv_findings::Unseen;
use aodv_terminal::printable;
use serde::Serialize;
use serde_json::{Value, json};

use super::chart::{Chart, REACH};
use super::entry::{Entry, Moment, entries};
use super::measured::shortened;
use super::recording::Recording;
use super::routes::Routes;
use super::source::{Listing, listings};
use super::subject::Subject;
use super::survey::{Anchor, Survey};

pub(super) const SOFTWARE: &str = concat!("aodv-audit ", env!("CARGO_PKG_VERSION"));

const MAX_CHARTS: usize = 400;

/// How many rows of a chart lead up to a finding.
const LEAD: usize = 12;

#[derive(Serialize)]
struct Content<'a> {
    software: &'static str,
    inputs: &'a str,
    totals: Value,
    allowed: Option<&'a BTreeMap<String, u64>>,
    /// What the audit could not see, as the text report says it.
    unseen: Vec<String>,
    /// The names of the captures.
    files: Vec<String>,
    entries: Vec<Entry>,
    /// How many more entries the report counts.
    unlisted: u64,
    opening: Option<Chart>,
    routes: Routes,
    origin_us: Option<i64>,
    listings: Vec<Listing>,
    /// What `stats` says of the same files.
    runs: Value,
}

/// The content as JSON. Given both traces and captures, the graph is that of the captures.
pub(super) fn gather(
    subject: &Subject,
    inputs: &str,
    mut traces: Recording,
    mut captures: Recording,
) -> io::Result<String> {
    let (mut entries, unlisted) = entries(subject, &mut captures.files);
    let (mut routes, mut opening) = illustrate(&mut entries, &mut traces)?;
    if !captures.files.is_empty() {
        // The two are on different clocks.
        for moment in entries.iter_mut().flat_map(|entry| &mut entry.moment) {
            moment.dest = None;
        }
        (routes, opening) = illustrate(&mut entries, &mut captures)?;
    }
    let content = Content {
        software: SOFTWARE,
        inputs,
        totals: totals(subject),
        allowed: subject.allowed,
        unseen: subject.unseen.map(Unseen::lines).unwrap_or_default(),
        files: captures.files.iter().map(|name| printable(name)).collect(),
        entries,
        unlisted,
        opening,
        routes,
        origin_us: subject.origin_us,
        listings: listings(&subject.specs, subject.coverage),
        runs: (subject.measured).map_or(json!([]), |report| shortened(report)["runs"].take()),
    };
    Ok(serde_json::to_string(&content)?)
}

/// Gives the entries that are in this recording their charts. Also gives the first exchange's.
fn illustrate(
    entries: &mut [Entry],
    recording: &mut Recording,
) -> io::Result<(Routes, Option<Chart>)> {
    let survey = Survey::take(recording, entries)?;
    let anchors: Vec<_> = entries
        .iter()
        .map(|entry| survey.anchor(&entry.clues))
        .collect();
    let mut routes = Routes::plan(&survey, anchors.iter().flatten());
    let (opening, mut first_chart) = (survey.opening(), None);

    let mut orders = charted(entries, &anchors);
    orders.extend(opening.iter().map(|anchor| (None, anchor)));
    for (owner, chart) in cut(recording, orders, &mut routes)? {
        *owner.map_or(&mut first_chart, |i| &mut entries[i].chart) = Some(chart);
    }
    for (entry, anchor) in entries.iter_mut().zip(anchors) {
        if let Some(Anchor { subjects, t_us, .. }) = anchor {
            entry.moment = Some(Moment {
                dest: subjects.first().copied(),
                t_us,
            });
        }
    }
    Ok((routes, first_chart))
}

/// An anchor, with the number of its entry if it has one.
type Order<'a> = (Option<usize>, &'a Anchor);

/// Each rule's first entry gets a chart, then each rule's second, and so on.
fn charted<'a>(entries: &[Entry], anchors: &'a [Option<Anchor>]) -> Vec<Order<'a>> {
    let groups = entries.chunk_by(|a, b| (a.kind, &a.rule) == (b.kind, &b.rule));
    let ranks = groups.flat_map(|group| 0..group.len());
    let mut ranked: Vec<_> = ranks.zip(anchors.iter().enumerate()).collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    let placed = ranked
        .into_iter()
        .filter_map(|(_, (i, anchor))| Some((Some(i), anchor.as_ref()?)));
    placed.take(MAX_CHARTS).collect()
}

/// The second pass over the events, with a window that holds the surroundings of one finding.
fn cut(
    recording: &mut Recording,
    mut orders: Vec<Order>,
    routes: &mut Routes,
) -> io::Result<Vec<(Option<usize>, Chart)>> {
    orders.sort_by_key(|(_, anchor)| std::cmp::Reverse(anchor.index));
    let (mut window, mut charts) = (VecDeque::new(), Vec::new());
    let chart = |(owner, anchor): Order, window: &_| {
        (owner, Chart::cut(anchor, owner.map_or(1, |_| LEAD), window))
    };
    recording.scan(|index, event| {
        routes.add(index, &event);
        window.pop_front_if(|(oldest, _)| *oldest + 2 * REACH < index);
        window.push_back((index, event));
        while let Some(order) = orders.pop_if(|(_, anchor)| anchor.index + REACH <= index) {
            charts.push(chart(order, &window));
        }
    })?;
    charts.extend(orders.into_iter().map(|order| chart(order, &window)));
    routes.sort();
    Ok(charts)
}

fn totals(subject: &Subject) -> Value {
    let (taken, branches) = (subject.coverage.taken, subject.coverage.branches);
    json!([
        ["findings", subject.findings.count],
        ["warnings", subject.warnings.count],
        ["nodes", subject.nodes],
        ["steps", subject.steps],
        ["branches taken", format!("{taken} of {branches}")],
    ])
}
