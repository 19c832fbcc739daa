//! From the meter's sums to the figures of a run.

mod figures;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use aodv_findings::Error;

use self::figures::{Sums, count, figures, real};
use crate::meter::control::{KINDS, MAX_PAIRS};
use crate::meter::flows::{self, MAX_FLOWS};
use crate::meter::nodes::MAX_NODES;
use crate::meter::series::Series;
use crate::observation::{NodeId, Reason};
use crate::read::{Origin, Read};
use crate::run::{Figures, Flow, LeftOut, Node, Path, Run};
use crate::scope::{Gap, Scope};
use crate::suspects::suspects;

pub(crate) fn sum_up(name: String, mut read: Read) -> Result<Run, Error> {
    smooth(&mut read.meter.series);
    let (read, meter) = (&read, &read.meter);
    if meter.flows.list.is_empty() && meter.overhead.kinds.iter().all(|kind| kind.packets == 0) {
        let causes = read.unread.iter().map(|what| format!("; {what}"));
        let why = "it shows no data packet and no routing message".to_owned();
        return Err(Error::at(name, why + &String::from_iter(causes)));
    }
    let scope = Scope::of(read);
    let everywhere = scope.gaps();
    let mut wanted = Vec::from_iter(meter.flows.list.iter().filter(|flow| flow.wanted));
    wanted.sort_by_key(|flow| (flow.key.is_none(), flow.key));
    let wanted = Vec::from_iter(wanted.into_iter().map(|flow| (flow, scope.gaps_of(flow))));

    let of_run = |&(figures, reason): &Gap| LeftOut {
        figures,
        reason,
        flows: None,
    };
    let mut left_out = Vec::from_iter(everywhere.iter().map(of_run));
    for gap in wanted.iter().flat_map(|(_, gaps)| gaps) {
        if left_out.iter().all(|known| known.reason != gap.1) {
            let flows = wanted.iter().filter(|(_, gaps)| gaps.contains(gap)).count();
            left_out.push(LeftOut {
                flows: Some(flows).filter(|&n| n < wanted.len()),
                ..of_run(gap)
            });
        }
    }
    let mut notes = notes(read, &scope);
    // Sent and delivered must be of the same flows, so the totals take those that show most.
    let lacks = |gaps: &[Gap], figure: &str| gaps.iter().any(|gap| gap.0.contains(&figure));
    let rank = |gaps: &[Gap]| (lacks(gaps, "delivered"), lacks(gaps, "sent"));
    let best = wanted.iter().map(|(_, gaps)| rank(gaps)).min();
    let summed = Vec::from_iter(wanted.iter().filter(|(_, gaps)| Some(rank(gaps)) == best));
    if summed.len() < wanted.len() {
        notes.push(format!(
            "The totals are of the {} of {} flows that the files show best.",
            summed.len(),
            wanted.len()
        ));
    }
    let mut total = Sums::of_routing(&meter.overhead);
    summed
        .iter()
        .for_each(|(flow, gaps)| total.add(flow, &|figure| !lacks(gaps, figure)));
    let mut totals = total.figures();
    totals.retain(|figure, _| {
        !lacks(&everywhere, figure)
            && (summed.is_empty() || summed.iter().any(|(_, gaps)| !lacks(gaps, figure)))
    });
    let whole = |figure: &str| {
        totals.contains_key(figure) && wanted.iter().all(|(_, gaps)| !lacks(gaps, figure))
    };
    let flows = wanted.iter().map(|(flow, gaps)| {
        flow_of(read, flow, &|figure| {
            !lacks(gaps, figure) && !lacks(&everywhere, figure)
        })
    });
    let mut ids = Vec::from_iter(meter.nodes.ids());
    ids.sort_by_key(|&id| (meter.nodes[id].address, meter.nodes[id].number));
    let control = KINDS
        .into_iter()
        .zip(meter.overhead.kinds)
        .map(|(kind, cost)| (kind, cost.packets));
    Ok(Run {
        name,
        format: match read.origin {
            Origin::Ns2 => "NS-2 trace",
            Origin::Ns3 if meter.view.on_air => "ns-3 device trace",
            Origin::Ns3 => "ns-3 IPv4 trace",
            Origin::Captures => "capture",
        },
        unit: read.unit(),
        files: read.files.clone(),
        start_s: read.seconds(meter.first.unwrap_or_default()),
        end_s: read.seconds(meter.now),
        control: control.filter(|(_, packets)| *packets > 0).collect(),
        left_out,
        notes,
        unread: read.unread.clone(),
        suspects: suspects(read),
        flows: flows.collect(),
        nodes: ids
            .into_iter()
            .map(|id| node_of(read, id, scope.complete))
            .collect(),
        interval_s: meter.series.width as f64 / 1e9,
        series: series(read, &whole),
        figures: totals,
    })
}

fn notes(read: &Read, scope: &Scope) -> Vec<String> {
    let meter = &read.meter;
    let limits = [
        (
            meter.nodes.overflowed,
            format!("Nodes beyond the first {MAX_NODES} are not measured."),
        ),
        (
            meter.flows.list.len() > MAX_FLOWS,
            format!("Flows beyond the first {MAX_FLOWS} are summed as one."),
        ),
        (
            meter.overhead.pairs.len() >= MAX_PAIRS,
            format!("Discoveries are counted for only {MAX_PAIRS} pairs of nodes."),
        ),
        (
            meter.offers.is_full(),
            "There were too many routes to check every reply.".to_owned(),
        ),
        (
            !meter.flows.list.is_empty() && meter.flows.list.iter().all(|flow| !flow.wanted),
            "No flow is of a kind or port that --only names.".to_owned(),
        ),
    ];
    let limits = limits
        .into_iter()
        .filter_map(|(reached, note)| reached.then_some(note));
    let remarks = meter
        .remarks
        .iter()
        .map(|(what, count)| format!("{what}: {count}."));
    let hidden = meter
        .nodes
        .ids()
        .filter(|&id| meter.nodes[id].watched && meter.nodes[id].is_partly_hidden());
    let hidden = Vec::from_iter(hidden.map(|id| read.name(id)));
    let hidden = (!hidden.is_empty()).then(|| {
        format!(
            "Not judged, as they relay what their files do not show them receive: {}.",
            hidden.join(", ")
        )
    });
    let of_view = scope.notes().into_iter().map(str::to_owned);
    of_view.chain(hidden).chain(limits).chain(remarks).collect()
}

fn flow_of(read: &Read, flow: &flows::Flow, supported: &dyn Fn(&str) -> bool) -> Flow {
    let pair = flow.key.and_then(|key| {
        read.meter
            .overhead
            .pairs
            .get(&(key.source, key.destination))
    });
    let mut sums = Sums::default();
    pair.inspect(|pair| sums.add_pair(pair));
    sums.add(flow, supported);
    let mut figures = sums.figures();
    figures.retain(|figure, _| supported(figure));
    let ends = flow.paths.iter().zip(["delivered", "dropped", "sent"]);
    let mut paths =
        Vec::from_iter(ends.flat_map(|(paths, end)| paths.iter().map(move |path| (path, end))));
    paths.sort_by_key(|((nodes, usage), _)| (Reverse(usage.packets), usage.first, *nodes));
    let paths = paths.into_iter().map(|((nodes, usage), end)| Path {
        nodes: nodes.iter().map(|&node| read.name(node)).collect(),
        end,
        packets: usage.packets,
        first_s: read.seconds(usage.first),
        last_s: read.seconds(usage.last),
    });
    let other = || "other".to_owned();
    let (source_port, destination_port) = flow.key.map(|key| key.ports).unwrap_or_default();
    Flow {
        source: flow.key.map_or_else(other, |key| read.address(key.source)),
        destination: flow
            .key
            .map_or_else(other, |key| read.address(key.destination)),
        kind: flow.key.map_or_else(other, |key| key.kind.to_string()),
        source_port,
        destination_port,
        seen: flow.sent,
        figures,
        paths: paths.collect(),
        unknown_paths: flow.pathless,
    }
}

fn node_of(read: &Read, id: NodeId, complete: bool) -> Node {
    let node = &read.meter.nodes[id];
    let seen = |value| count(value).filter(|_| node.watched || node.sniffed);
    let mut reasons = BTreeMap::<&str, u64>::new();
    // Of a node that is not seen, only the drops that it states are known.
    let known = node
        .dropped
        .iter()
        .filter(|(reason, _)| node.watched || node.sniffed || reason.is_stated());
    // A packet that is not seen again may have reached a node that has no file.
    let known = known.filter(|(reason, _)| complete || **reason != Reason::LostAfterSending);
    known.for_each(|(reason, count)| *reasons.entry(reason.name()).or_default() += count);
    let lost = |name: &str| reasons.get(name).copied().unwrap_or(0);
    let dropped = reasons.values().sum::<u64>() - lost("run_ended");
    Node {
        node: read.name(id),
        figures: figures([
            ("received_to_relay", seen(node.received)),
            ("forwarded", seen(node.forwarded)),
            (
                "dropped",
                seen(dropped).or(count(dropped).filter(|_| dropped > 0)),
            ),
            ("control_packets", seen(node.control)),
            ("requests", seen(node.requests.count)),
        ]),
        reasons,
    }
}

/// Widens the intervals until a share of the packets in one means something.
fn smooth(series: &mut Series) {
    const FEW_INTERVALS: usize = 24;
    const ENOUGH_PACKETS: u64 = 8;
    while series.intervals.len() > 2 * FEW_INTERVALS {
        let busy = series
            .intervals
            .iter()
            .map(|interval| interval.sent)
            .filter(|&sent| sent > 0);
        if busy.clone().sum::<u64>() >= ENOUGH_PACKETS * busy.count() as u64 {
            break;
        }
        series.coarsen();
    }
}

fn series(read: &Read, whole: &dyn Fn(&str) -> bool) -> Vec<Figures> {
    let series = &read.meter.series;
    let width_s = series.width as f64 / 1e9;
    let points = series.intervals.iter().zip(0..).map(|(interval, index)| {
        let mut point = figures([
            ("sent", count(interval.sent)),
            ("delivered", count(interval.delivered)),
            (
                "delivery_ratio",
                real(Some(interval.delivered as f64 / interval.sent as f64)),
            ),
            ("mean_delay_ms", real(interval.delay.ms())),
            (
                "throughput_kbps",
                real(Some(interval.bytes as f64 * 8e-3 / width_s)),
            ),
            ("control_packets", count(interval.control)),
        ]);
        point.retain(|figure, _| whole(figure));
        point.extend(figures([(
            "time_s",
            real(Some(read.seconds(series.start + index * series.width))),
        )]));
        point
    });
    points.collect()
}
