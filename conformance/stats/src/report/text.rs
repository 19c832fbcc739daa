//! The report for a terminal.

use std::cmp::Reverse;

use aodv_findings::counted;
use aodv_terminal::printable;

use super::columns::{Column, OF_FLOW, OF_NODE};
use crate::run::{Figures, Flow, LeftOut, Node, Run};

/// Of flows and of nodes. JSON and CSV have them all.
const MAX_ROWS: usize = 50;
const MAX_SKIPPED: usize = 10;
const RUNS_ACROSS: usize = 4;

/// The figures of a flow that fit on a line, with short headings.
const BRIEF: [Column; 11] = [
    ("sent", "sent", 0),
    ("delivered", "delivered", 0),
    ("delivery_ratio", "ratio", 3),
    ("mean_delay_ms", "delay ms", 1),
    ("mean_jitter_ms", "jitter ms", 1),
    ("throughput_kbps", "kbit/s", 1),
    ("mean_hops", "hops", 1),
    ("mean_discovery_ms", "discovery ms", 1),
    ("route_changes", "changes", 0),
    ("control_packets", "control", 0),
    ("routing_load", "load", 2),
];

type Lines = Vec<String>;

pub(super) fn write(runs: &[Run], skipped: &[String]) -> String {
    let parts: Vec<Lines> = match runs {
        [run] => vec![
            vec![title(run)],
            suspects(run),
            totals(runs),
            flows(run),
            nodes(run),
            remarks(run),
        ],
        _ => {
            let each = runs.iter().map(|run| {
                let lines = suspects(run).into_iter().chain(remarks(run));
                [title(run)]
                    .into_iter()
                    .chain(lines.map(|line| format!("  {line}")))
                    .collect()
            });
            runs.chunks(RUNS_ACROSS).map(totals).chain(each).collect()
        }
    };
    let more = skipped.len().saturating_sub(MAX_SKIPPED);
    let skipped = skipped
        .iter()
        .take(MAX_SKIPPED)
        .map(|why| format!("not measured: {why}"));
    let skipped =
        skipped.chain((more > 0).then(|| format!("not measured: {more} more, which --json lists")));
    let parts = parts
        .into_iter()
        .chain([skipped.collect()])
        .filter(|part| !part.is_empty());
    let parts = parts.map(|part| String::from_iter(part.iter().map(|line| printable(line) + "\n")));
    Vec::from_iter(parts).join("\n")
}

fn title(run: &Run) -> String {
    let format = match run.files.len() as u64 {
        1 => run.format.to_owned(),
        files => counted(files, run.format),
    };
    let (nodes, flows) = (
        counted(run.nodes.len() as u64, "node"),
        counted(run.flows.len() as u64, "flow"),
    );
    format!(
        "{}: {format}, {nodes}, {flows}, {:.3} s to {:.3} s",
        run.name, run.start_s, run.end_s
    )
}

fn suspects(run: &Run) -> Lines {
    if run.suspects.is_empty() {
        return vec!["No suspects.".to_owned()];
    }
    let texts = run.suspects.iter().map(ToString::to_string);
    texts
        .flat_map(|text| Vec::from_iter(text.lines().map(str::to_owned)))
        .collect()
}

fn cell(figures: &Figures, &(name, _, decimals): &Column) -> String {
    let value = figures.get(name).and_then(serde_json::Number::as_f64);
    value.map_or("-".to_owned(), |value| format!("{value:.decimals$}"))
}

/// The first column is set left, as is the last if it `ends_in_words`.
fn align(rows: Vec<Vec<String>>, ends_in_words: bool) -> Lines {
    let rows = Vec::from_iter(
        rows.iter()
            .map(|row| Vec::from_iter(row.iter().map(|cell| printable(cell)))),
    );
    let columns = rows.first().map_or(0, Vec::len);
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths = Vec::from_iter((0..columns).filter_map(width));
    let lines = rows.iter().map(|row| {
        let cells =
            row.iter()
                .zip(&widths)
                .enumerate()
                .map(|(column, (cell, &width))| {
                    match column == 0 || ends_in_words && column + 1 == columns {
                        true => format!("{cell:<width$}"),
                        false => format!("{cell:>width$}"),
                    }
                });
        Vec::from_iter(cells).join("  ").trim_end().to_owned()
    });
    lines.collect()
}

fn row(first: &str, rest: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    [first.to_owned()]
        .into_iter()
        .chain(rest.into_iter().map(Into::into))
        .collect()
}

fn totals(runs: &[Run]) -> Lines {
    let given = OF_FLOW
        .iter()
        .filter(|column| runs.iter().any(|run| run.figures.contains_key(column.0)));
    let rows = given.map(|column| row(column.1, runs.iter().map(|run| cell(&run.figures, column))));
    let names = runs.iter().map(|run| &*run.name);
    let head = if let [_] = runs {
        row("in all", [""])
    } else {
        row("", names)
    };
    let mut lines = align([head].into_iter().chain(rows).collect(), false);
    if let [run] = runs
        && !run.control.is_empty()
    {
        let kinds = Vec::from_iter(
            run.control
                .iter()
                .map(|(kind, count)| format!("{count} {kind}")),
        );
        lines.push(format!("control packets by type: {}", kinds.join(", ")));
    }
    lines
}

/// The `MAX_ROWS` items of most weight, in their own order, and a line for the rest.
fn weightiest<'a, T, K: Ord>(
    items: &'a [T],
    weight: impl Fn(&T) -> K,
    table: &str,
) -> (Vec<&'a T>, Option<String>) {
    let mut kept = Vec::from_iter(items.iter().enumerate());
    kept.sort_by_key(|&(_, item)| Reverse(weight(item)));
    kept.truncate(MAX_ROWS);
    kept.sort_by_key(|(index, _)| *index);
    let more = items.len() - kept.len();
    let rest = (more > 0)
        .then(|| format!("and {more} {table} with less traffic, which --csv={table} lists"));
    (kept.into_iter().map(|(_, item)| item).collect(), rest)
}

fn flows(run: &Run) -> Lines {
    let (kept, rest) = weightiest(&run.flows, |flow| flow.seen, "flows");
    let line = |flow: &Flow| {
        let Flow {
            source,
            source_port,
            destination,
            destination_port,
            kind,
            ..
        } = flow;
        let name = format!("{source}:{source_port} > {destination}:{destination_port} {kind}");
        row(
            &name,
            BRIEF.iter().map(|column| cell(&flow.figures, column)),
        )
    };
    let head = (!kept.is_empty()).then(|| row("flow", BRIEF.map(|column| column.1)));
    let rows = head.into_iter().chain(kept.into_iter().map(line));
    align(rows.collect(), false)
        .into_iter()
        .chain(rest)
        .collect()
}

fn nodes(run: &Run) -> Lines {
    let get = |node: &Node, figure: &str| {
        node.figures
            .get(figure)
            .and_then(serde_json::Number::as_u64)
    };
    let (kept, rest) = weightiest(
        &run.nodes,
        |node| (get(node, "dropped"), get(node, "forwarded")),
        "nodes",
    );
    let line = |node: &Node| {
        let reasons = node
            .reasons
            .iter()
            .map(|(reason, count)| format!("{count} {}", reason.replace('_', " ")));
        let mut reasons = Vec::from_iter(reasons).join(", ");
        if node.figures.is_empty() {
            reasons += "no file shows this node's own traffic";
        }
        row(
            &node.node,
            OF_NODE
                .iter()
                .map(|column| cell(&node.figures, column))
                .chain([reasons]),
        )
    };
    let head = row(
        "node",
        OF_NODE.iter().map(|column| column.1).chain(["why dropped"]),
    );
    let rows = [head].into_iter().chain(kept.into_iter().map(line));
    align(rows.collect(), true)
        .into_iter()
        .chain(rest)
        .collect()
}

fn remarks(run: &Run) -> Lines {
    let left_out = run.left_out.iter().map(
        |LeftOut {
             figures,
             reason,
             flows,
         }| {
            let headings = OF_FLOW.iter().filter(|column| figures.contains(&column.0));
            let headings = Vec::from_iter(headings.filter_map(|column| column.1.split(',').next()));
            let of = flows.map_or(String::new(), |flows| {
                format!(" of {}", counted(flows as u64, "flow"))
            });
            format!("left out{of}, as {reason}: {}", headings.join(", "))
        },
    );
    let notes = run.notes.iter().map(|note| format!("note: {note}"));
    let unread = run.unread.iter().map(|what| format!("not read: {what}"));
    left_out.chain(notes).chain(unread).collect()
}
