//! Tables for spreadsheets and plotting programs. A figure that is left out is an empty field.

use aodv_terminal::printable;
use clap::ValueEnum;

use super::columns::{OF_FLOW, OF_NODE, OF_SERIES};
use crate::observation::Reason;
use crate::run::{Figures, Run};

/// What a CSV file has a row for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Table {
    /// Each run's totals
    Runs,
    /// Each flow
    Flows,
    /// Each node
    Nodes,
    /// Each interval of time
    Time,
}

/// Text from a file, which a spreadsheet must not take for a formula.
fn text(field: &str) -> String {
    let field = printable(field);
    let guard = if field.trim_start().starts_with(['=', '+', '-', '@']) {
        "'"
    } else {
        ""
    };
    match field.contains([',', '"', ';']) {
        true => format!("\"{guard}{}\"", field.replace('"', "\"\"")),
        false => format!("{guard}{field}"),
    }
}

pub(super) fn write(runs: &[Run], table: Table) -> String {
    let (of_flow, of_node) = (
        OF_FLOW.map(|column| column.0),
        OF_NODE.map(|column| column.0),
    );
    let (before, names, after): (&[&str], &[&str], &[&str]) = match table {
        Table::Runs => (&[], &of_flow, &["suspects"]),
        Table::Flows => (
            &[
                "source",
                "source_port",
                "destination",
                "destination_port",
                "kind",
            ],
            &of_flow,
            &[],
        ),
        Table::Nodes => (&["node"], &of_node, &Reason::NAMES),
        Table::Time => (&[], &OF_SERIES, &[]),
    };
    let mut lines = format!("run,{}\n", [before, names, after].concat().join(","));
    for run in runs {
        let mut row = |before: &[String], figures: &Figures, after: &[String]| {
            let values = names
                .iter()
                .map(|name| figures.get(*name).map(ToString::to_string));
            let values = Vec::from_iter(values.map(Option::unwrap_or_default));
            lines += &format!(
                "{},{}\n",
                text(&run.name),
                [before, &values[..], after].concat().join(",")
            );
        };
        match table {
            Table::Runs => {
                let suspects = Vec::from_iter(run.suspects.iter().map(|suspect| &*suspect.node));
                row(&[], &run.figures, &[text(&suspects.join(" "))]);
            }
            Table::Flows => run.flows.iter().for_each(|flow| {
                let (from, to) = (
                    flow.source_port.to_string(),
                    flow.destination_port.to_string(),
                );
                row(
                    &[
                        text(&flow.source),
                        from,
                        text(&flow.destination),
                        to,
                        text(&flow.kind),
                    ],
                    &flow.figures,
                    &[],
                );
            }),
            Table::Nodes => run.nodes.iter().for_each(|node| {
                let known = node.figures.contains_key("dropped").then_some(&0);
                let count = |name: &str| {
                    node.reasons
                        .get(name)
                        .or(known)
                        .map(u64::to_string)
                        .unwrap_or_default()
                };
                row(
                    &[text(&node.node)],
                    &node.figures,
                    &Reason::NAMES.map(count),
                );
            }),
            Table::Time => run.series.iter().for_each(|point| row(&[], point, &[])),
        }
    }
    lines
}
