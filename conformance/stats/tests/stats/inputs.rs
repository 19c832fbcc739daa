//! Which files make a run, and what is said of those that cannot be read.

use std::fs;

use aodv_ascii::scenarios::Run;
use aodv_stats::{Options, Table, measure};

use crate::figures::delivery;
use crate::{captures, list, report, run_in, run_of_text};

#[test]
fn runs_stand_side_by_side_and_a_bad_file_is_named_but_stops_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("=a,1.tr", delivery(1, 1, 1)),
        ("b.tr", delivery(1, 1, 1) + "Killed\n" + &delivery(2, 2, 1)),
        ("empty.pcap", String::new()),
        (
            "flows.xml",
            "<?xml version=\"1.0\" ?>\n<FlowMonitor>".to_owned(),
        ),
        ("mostly-noise.tr", delivery(1, 1, 1) + &"noise\n".repeat(6)),
    ];
    for (name, content) in &files {
        fs::write(folder.path().join(name), content).unwrap();
    }
    let measured = measure(&[folder.path().into()], &Options::default(), &|_| {}).unwrap();
    let json = serde_json::to_value(&measured).unwrap();
    assert_eq!(
        (json["sent"].as_u64(), json["mean_delay_ms"].as_f64()),
        (Some(3), Some(20.0))
    );
    assert_eq!(list(&json["skipped"]).len(), 3);
    let text = measured.to_string();
    let sent = text.lines().find(|line| line.starts_with("sent")).unwrap();
    assert_eq!(Vec::from_iter(sent.split_whitespace()), ["sent", "1", "2"]);
    for part in [
        "line 6 has an unknown form: Killed",
        "it is empty",
        "FlowMonitor",
        "6 of 11 lines",
    ] {
        assert!(text.contains(part), "{text}");
    }
    let csv = measured.csv(Table::Runs);
    assert!(
        csv.starts_with("run,sent,delivered,") && csv.contains("/=a,1.tr\",1,1,1.0,,20.0,"),
        "{csv}"
    );
}

#[test]
fn a_word_from_a_trace_is_no_formula_in_csv() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("run.tr"),
        delivery(1, 1, 1).replace("cbr", "=1+1"),
    )
    .unwrap();
    let measured = measure(&[folder.path().into()], &Options::default(), &|_| {}).unwrap();
    assert!(measured.csv(Table::Flows).contains(",0,0,9,0,'=1+1,1,1,"));
}

#[test]
fn only_the_flows_that_are_asked_for_count() {
    let folder = tempfile::tempdir().unwrap();
    let trace = delivery(1, 1, 1) + &delivery(2, 2, 1).replace("cbr", "ack");
    fs::write(folder.path().join("run.tr"), trace).unwrap();
    let mut options = Options::default();
    options.only = vec!["cbr".to_owned()];
    assert_eq!(report(&[folder.path().into()], &options)["sent"], 1);
}

#[test]
fn two_runs_in_one_file_are_summed_with_a_note() {
    let run = run_of_text(&(delivery(500, 1, 1) + &delivery(1, 1, 1)));
    assert_eq!(
        (run["sent"].as_u64(), run["delivered"].as_u64()),
        (Some(2), Some(2))
    );
    assert!(run["notes"].to_string().contains("clock went back"));
}

#[test]
fn a_run_of_ns3_counts_once_however_its_files_are_cut() {
    let run = Run::ns3("--seconds=6");
    let whole = run_in(&[run.folder().into()]);
    assert_eq!(whole["format"], "ns-3 IPv4 trace");

    // As EnableAsciiAll with a prefix writes them: a file for each device, and no context.
    let (folder, trace) = (
        tempfile::tempdir().unwrap(),
        fs::read_to_string(run.file("wifi.tr")).unwrap(),
    );
    for node in 0..5 {
        let context = format!("/NodeList/{node}/");
        let own = trace.lines().filter(|line| line.contains(&context));
        let bare = |line: &str| {
            Vec::from_iter(line.split(' ').filter(|word| !word.starts_with('/'))).join(" ") + "\n"
        };
        fs::write(
            folder.path().join(format!("run-{node}-0.tr")),
            String::from_iter(own.map(bare)),
        )
        .unwrap();
    }
    for other in [
        run_in(&[folder.path().into()]),
        run_in(&captures(run.folder())),
    ] {
        for figure in ["sent", "delivered", "mean_hops"] {
            assert_eq!(
                other[figure], whole[figure],
                "{figure} of {}",
                other["format"]
            );
        }
    }
}
