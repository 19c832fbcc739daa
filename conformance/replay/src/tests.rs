//! Tests that need the crate's insides: to reuse one compiled specification for thousands of
//! audits, or to let a faulty specification play the daemon.

mod alterations;
mod assumptions;
mod invariants;
mod kernels;
mod mesh;
mod player;
mod recovery;
mod revisions;

use aodv_findings::Report;

/// A run of four real daemons in a ring, in version 1 of the trace format.
const SAMPLE: [&str; 4] = [
    include_str!("../../tests/samples/v1/A.jsonl"),
    include_str!("../../tests/samples/v1/B.jsonl"),
    include_str!("../../tests/samples/v1/C.jsonl"),
    include_str!("../../tests/samples/v1/D.jsonl"),
];

fn rules(report: &Report) -> Vec<&str> {
    report.findings().iter().map(|f| f.rule()).collect()
}
