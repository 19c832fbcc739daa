//! The command line, on the recorded sample of trace version 1.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::trace::{SAMPLE, sample};

const NODES: [&str; 4] = ["A", "B", "C", "D"];

fn program(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aodv-audit"));
    command
        .args(args)
        .stdin(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

/// The exit code, standard output and standard error.
fn run(args: &[&str], input: &str) -> (i32, String, String) {
    let mut child = program(args).stdout(Stdio::piped()).spawn().unwrap();
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
    (output.status.code().unwrap(), stdout, stderr)
}

fn run_json(args: &[&str], input: &str) -> (i32, Value) {
    let (code, stdout, _) = run(&[&["--json"], args].concat(), input);
    (code, serde_json::from_str(&stdout).unwrap())
}

fn steps_in_sample() -> usize {
    NODES.map(sample).concat().matches(r#"{"n":"#).count()
}

#[test]
fn the_sample_conforms_as_a_folder_as_files_named_twice_and_on_standard_input() {
    let files = NODES.map(|node| format!("{SAMPLE}/{node}.jsonl"));
    let twice = [&files[3], &files[1], SAMPLE, &files[1]];
    let joined = NODES.map(sample).concat();
    for (args, input) in [(&[SAMPLE][..], ""), (&twice, ""), (&["-"], &joined)] {
        let (code, report) = run_json(args, input);
        assert_eq!(
            (code, &report["verdict"]),
            (0, &json!("conforms")),
            "{report}"
        );
        assert_eq!(
            (&report["nodes"], &report["findings"]),
            (&json!(4), &json!([]))
        );
        assert_eq!(report["steps"], steps_in_sample());
        // B was killed once.
        assert_eq!(report["warning_count"], 1, "{report}");
    }
}

#[test]
fn any_part_of_the_network_conforms_without_the_rest() {
    for nodes in [&["A"][..], &["B"], &["A", "C"], &["B", "C", "D"]] {
        let input: String = nodes.iter().map(|node| sample(node)).collect();
        assert_eq!(run(&["-"], &input).0, 0);
    }
}

#[test]
fn wall_clocks_and_shifted_runs_change_nothing() {
    fn shift(value: &mut Value, by: u64) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| shift(item, by)),
            Value::Object(fields) => {
                for (key, field) in fields {
                    match key.as_str() {
                        "t_us" | "at_us" | "expires_us" => {
                            *field = json!(field.as_u64().unwrap() + by)
                        }
                        "wall_us" | "monotonic_us" => *field = json!(u64::MAX - 7 * by),
                        _ => shift(field, by),
                    }
                }
            }
            _ => {}
        }
    }
    for hours in [[0, 9, 1, 5], [9, 0, 5, 1]] {
        let mut input = String::new();
        for (node, hours) in NODES.into_iter().zip(hours) {
            for line in sample(node).lines() {
                let mut line = serde_json::from_str(line).unwrap();
                shift(&mut line, hours * 3_600_000_000);
                input += &format!("{line}\n");
            }
        }
        let (code, report) = run_json(&["-"], &input);
        assert_eq!((code, &report["warning_count"]), (0, &json!(1)), "{report}");
    }
}

#[test]
fn a_finding_shows_the_step_both_values_and_the_line_of_the_specification() {
    // B's second step relays A's request.
    let altered = sample("B").replacen(r#""ttl":6"#, r#""ttl":9"#, 1);
    let (code, report) = run_json(&["-"], &altered);
    assert_eq!((code, &report["verdict"]), (1, &json!("deviates")));
    let finding = &report["findings"][0];
    let place = ["rule", "node", "file", "at", "line"].map(|key| finding[key].clone());
    assert_eq!(
        json!(place),
        json!(["output", "10.0.0.2", "standard input", 2, 3])
    );
    assert_eq!(finding["input"]["msg"]["type"], "rreq");
    let difference = json!([{"field": "out[0].ttl", "expected": 6, "actual": 9}]);
    assert_eq!(finding["differences"], difference);
    let spec = include_str!("../../../model/spec/timed-1.awn");
    let line = spec
        .lines()
        .nth(finding["spec"]["line"].as_u64().unwrap() as usize - 1);
    assert!(line.unwrap().contains("ttl - 1"), "{finding}");
    let (_, text, _) = run(&["-"], &altered);
    for part in [
        "10.0.0.2 step 2",
        "expected 6, actual 9",
        "timed-1.awn:",
        "RFC 3561 6.5",
    ] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn what_cannot_be_judged_exits_2_and_says_why() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().to_str().unwrap();
    let exits_2 = |args: &[&str], input: &str, why: &str| {
        let (code, stdout, stderr) = run(args, input);
        assert!(
            code == 2 && stdout.is_empty() && stderr.contains(why),
            "{code} {stderr}"
        );
        assert_eq!(run_json(args, input).1["verdict"], "unjudged");
    };
    let trace = sample("A");
    let (header, steps) = trace.split_once('\n').unwrap();
    exits_2(&["-"], "", "empty");
    exits_2(&["-"], "\n\n", "standard input");
    exits_2(&["-"], "node,step\n1,2\n", "trace");
    exits_2(&["-"], r#"{"format":"other","version":1}"#, "trace");
    exits_2(&["-"], header, "no steps");
    exits_2(&["-"], steps.lines().next().unwrap(), "before any header");
    exits_2(&[path], "", "holds no trace");
    exits_2(&[&format!("{path}/absent.jsonl")], "", "absent.jsonl");
    exits_2(
        &["--spec", &format!("{path}/absent.awn"), SAMPLE],
        "",
        "absent.awn",
    );
    fs::write(folder.path().join("copy"), &trace).unwrap();
    exits_2(&[path, SAMPLE], "", "both traces of 10.0.0.1");
}

#[test]
fn a_specification_that_fits_only_revision_1_is_used_with_a_note() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("mine.awn");
    fs::write(
        &path,
        "awn 1 include \"timed.awn\" const WATCH_TIMEOUT: Int = 1",
    )
    .unwrap();
    let (code, _, stderr) = run(&["--spec", path.to_str().unwrap(), SAMPLE], "");
    assert!(
        code == 0 && stderr.contains("using revision 1 of timed.awn"),
        "{stderr}"
    );
}

#[test]
fn another_specification_gives_another_verdict() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("mine.awn");
    let spec = "awn 1\ninclude \"timed.awn\"\noverride fun expire(r: Route, now: Int): Route = \
                invalidate(r, now) with { dsn: r.dsn }\n";
    fs::write(&path, spec).unwrap();
    let (code, report) = run_json(&["--spec", path.to_str().unwrap(), SAMPLE], "");
    assert_eq!(
        (code, &report["findings"][0]["spec"]["process"]),
        (1, &json!("ROUTE_TIMER"))
    );
}

#[test]
fn coverage_lists_the_branches_that_no_step_took() {
    let (_, text, _) = run(&["--coverage", SAMPLE], "");
    assert!(
        !text.contains("[boot = clean]") && text.contains("[m = rrep_ack]"),
        "{text}"
    );
    let (_, report) = run_json(&["-"], &sample("A"));
    let coverage = &report["coverage"];
    let missed = coverage["missed"].as_array().unwrap();
    assert!(
        missed
            .iter()
            .any(|branch| branch["text"] == "[boot = clean]")
    );
    let taken = coverage["taken"].as_u64().unwrap();
    assert_eq!(coverage["branches"], taken + missed.len() as u64);
}

#[test]
fn findings_beyond_the_limit_are_counted() {
    let trace = sample("A");
    let mut input: String = trace.split_inclusive('\n').take(2).collect();
    for n in 2..=1201 {
        let input_field = json!({"kind": "timer", "timer": {"name": "hello"}});
        let step = json!({"n": n, "t_us": 1_000_000, "in": input_field, "out": [], "routes": []});
        input += &format!("{step}\n");
    }
    let (_, report) = run_json(&["-"], &input);
    assert_eq!(report["finding_count"], 1200);
    assert_eq!(report["findings"].as_array().unwrap().len(), 1000);
}

#[test]
fn a_closed_pipe_leaves_the_verdict_in_the_exit_code() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = program(&[SAMPLE]).stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

/// The simulator knows the true order. From its files alone, the audit must find one as good.
fn simulated_runs_conform_from_their_files(seeds: std::ops::RangeInclusive<u32>) {
    for seed in seeds.map(|seed| seed.to_string()) {
        let folder = TempDir::new().unwrap();
        let path = folder.path().to_str().unwrap();
        let (code, text, _) = run(
            &[
                "simulate",
                "--runs=1",
                "--nodes=5",
                "--faults",
                "--seed",
                &seed,
                "--traces",
                path,
            ],
            "",
        );
        assert_eq!(code, 0, "{text}");
        let (code, text, _) = run(&[path], "");
        assert!(
            code == 0 && !text.contains("unsent_message"),
            "seed {seed}: {text}"
        );
    }
}

/// Rotation discards the oldest files, each node at a time of its own.
#[test]
fn a_trace_that_has_lost_its_beginning_raises_no_false_alarm() {
    // Not every run has a snapshot, and the run that a seed gives changes with the protocol.
    let mut cuts = 0;
    for seed in (1..=40).map(|seed| seed.to_string()) {
        let seed = seed.as_str();
        let folder = TempDir::new().unwrap();
        let path = folder.path().to_str().unwrap();
        let simulate = [
            "simulate",
            "--runs=1",
            "--nodes=5",
            "--faults",
            "--seed",
            seed,
            "--traces",
            path,
        ];
        assert_eq!(run(&simulate, "").0, 0);
        for node in 1..=5 {
            let file = folder.path().join(format!("10.0.0.{node}.jsonl"));
            let whole = fs::read_to_string(&file).unwrap();
            for (at, _) in whole.match_indices("\"snapshot\"").take(2) {
                let line = whole[..at].rfind('\n').unwrap() + 1;
                fs::write(&file, &whole[line..]).unwrap();
                let (code, text, _) = run(&[path], "");
                assert_eq!(code, 0, "seed {seed}, node {node} from byte {line}: {text}");
                cuts += 1;
            }
            fs::write(&file, whole).unwrap();
        }
        if cuts >= 15 {
            return;
        }
    }
    panic!("forty runs have only {cuts} snapshots");
}

#[test]
fn loss_duplicates_restarts_and_signatures_leave_every_message_matched() {
    simulated_runs_conform_from_their_files(1..=4);
}

#[test]
#[ignore = "long tier"]
fn every_message_is_matched_in_a_hundred_simulated_runs() {
    simulated_runs_conform_from_their_files(5..=104);
}
