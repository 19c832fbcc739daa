//! The report of `stats`, cut to what a page can hold.

use std::cmp::Reverse;

use aodv_stats::Report;
use serde_json::{Value, json};

/// Over all runs, which share them equally.
const MAX_FLOWS: usize = 1000;
const MAX_NODES: usize = 5000;
const MAX_PATHS_OF_FLOW: usize = 40;

pub(super) fn shortened(report: &Report) -> Value {
    let mut json = json!(report);
    let runs = list(&mut json, "runs");
    let share = |most: usize| (most / runs.len().max(1)).max(10);
    let limits = [
        ("flows", "seen", share(MAX_FLOWS)),
        ("nodes", "dropped", share(MAX_NODES)),
    ];
    for run in runs {
        for (items, weight, most) in limits {
            let cut = keep(list(run, items), weight, most).len();
            if cut > 0 {
                let note =
                    format!("Left out to keep the page small: {cut} {items}, which --json lists.");
                list(run, "notes").push(note.into());
            }
        }
        for flow in list(run, "flows") {
            let cut = keep(list(flow, "paths"), "packets", MAX_PATHS_OF_FLOW);
            let packets = cut
                .iter()
                .map(|path| &path["packets"])
                .chain([&flow["unknown_paths"]]);
            let unknown: u64 = packets.filter_map(Value::as_u64).sum();
            flow["unknown_paths"] = unknown.into();
        }
    }
    json
}

fn list<'a>(object: &'a mut Value, key: &str) -> &'a mut Vec<Value> {
    object[key]
        .as_array_mut()
        .expect("the report has this list")
}

/// Keeps the items of most weight, and gives the others.
fn keep(items: &mut Vec<Value>, weight: &str, most: usize) -> Vec<Value> {
    if items.len() <= most {
        return Vec::new();
    }
    items.sort_by_key(|item| Reverse(item[weight].as_u64()));
    items.split_off(most)
}
