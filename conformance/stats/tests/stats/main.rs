//! `stats` on live runs of NS-2 and ns-3, and on traces that are written here.

mod figures;
mod inputs;
mod rates;
mod suspects;

use std::fs;
use std::path::{Path, PathBuf};

use aodv_ascii::scenarios::Run;
use aodv_stats::{Options, measure};
use serde_json::Value;

fn report(paths: &[PathBuf], options: &Options) -> Value {
    serde_json::to_value(measure(paths, options, &|_| {}).unwrap()).unwrap()
}

/// The figures of the one run in these files.
fn run_in(paths: &[PathBuf]) -> Value {
    let mut report = report(paths, &Options::default());
    assert_eq!(report["runs"].as_array().unwrap().len(), 1);
    report["runs"][0].take()
}

fn run_of_text(trace: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("run.tr"), trace).unwrap();
    run_in(&[folder.path().into()])
}

fn captures(folder: &Path) -> Vec<PathBuf> {
    let files = fs::read_dir(folder)
        .unwrap()
        .map(|file| file.unwrap().path());
    let mut captures =
        Vec::from_iter(files.filter(|file| file.extension().is_some_and(|end| end == "pcap")));
    captures.sort();
    captures
}

/// A run of ns-3 by its IPv4 trace, its devices' trace, and its captures.
fn views(run: &Run) -> [Value; 3] {
    [
        vec![run.file("ip.tr")],
        vec![run.file("wifi.tr")],
        captures(run.folder()),
    ]
    .map(|files| run_in(&files))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// As in `black_hole 10.0.0.2`.
fn accused(run: &Value) -> Vec<String> {
    let word = |suspect: &Value, key: &str| suspect[key].as_str().unwrap().to_owned();
    let suspects = list(&run["suspects"]).iter();
    suspects
        .map(|suspect| format!("{} {}", word(suspect, "kind"), word(suspect, "node")))
        .collect()
}
