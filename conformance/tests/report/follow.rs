//! `--follow`. A finding shows how far the audit has read, so no test waits for a fixed time.
#![cfg(unix)]

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{dead_relay, idle, opening, program, refused, sample, step, text};

const NODE: &str = "10.0.0.1";
const PATIENCE: Duration = Duration::from_secs(60);

struct Follower {
    folder: TempDir,
    child: Child,
    stdout: Receiver<String>,
    stderr: Receiver<String>,
}

fn lines(stream: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, receiver) = channel();
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    std::thread::spawn(move || lines.try_for_each(|line| sender.send(line)));
    receiver
}

impl Follower {
    /// Follows `name` in an empty folder.
    fn start(name: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let mut command = program();
        command
            .current_dir(&folder)
            .args(["--follow", "--json", name]);
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (stdout, stderr) = (
            lines(child.stdout.take().unwrap()),
            lines(child.stderr.take().unwrap()),
        );
        let follower = Self {
            folder,
            child,
            stdout,
            stderr,
        };
        follower.expect_notice(&format!("waiting for {name}"));
        follower
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn append(&self, name: &str, text: &str) {
        let file = File::options()
            .create(true)
            .append(true)
            .open(self.path(name));
        file.unwrap().write_all(text.as_bytes()).unwrap();
    }

    fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    fn next(&self) -> Value {
        self.stdout.recv_timeout(PATIENCE).unwrap().parse().unwrap()
    }

    #[track_caller]
    fn expect(&self, kind: &str, rule: &str, at: u64) {
        let line = self.next();
        assert_eq!(
            json!([line["kind"], line["rule"], line["at"]]),
            json!([kind, rule, at]),
            "{line}"
        );
    }

    #[track_caller]
    fn expect_notice(&self, text: &str) {
        assert_eq!(
            self.stderr.recv_timeout(PATIENCE).unwrap(),
            format!("aodv-audit: {text}")
        );
    }

    /// The verdict, which must be the next line and agree with the exit code.
    #[track_caller]
    fn verdict(mut self, expected: &str) -> Value {
        let line = self.next();
        assert_eq!(
            json!([line["kind"], line["verdict"]]),
            json!(["verdict", expected]),
            "{line}"
        );
        let code = self.child.wait().unwrap().code().unwrap();
        assert_eq!(
            ["conforms", "deviates", "unjudged"][code as usize],
            expected
        );
        line
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// The header that continues an [`opening`] after step `n`.
fn resumed(n: u64) -> Value {
    let mut header = opening(NODE).swap_remove(0);
    let mut state = aodv_trace::Snapshot::default();
    (state.n, state.t_us, state.seq) = (n, n * 1000, aodv_wire::SeqNo::new(1));
    state.quiet_until_us = 1000;
    header["snapshot"] = json!(state);
    header
}

#[test]
fn a_folder_that_appears_later_conforms_across_restarts_up_to_the_signal() {
    let follower = Follower::start("traces");
    fs::create_dir(follower.path("traces")).unwrap();
    let traces = ["A", "B", "C", "D"].map(sample);
    for (i, trace) in traces.iter().enumerate() {
        follower.append(&format!("traces/{i}.jsonl"), &text(trace));
    }
    follower.signal("INT");
    // B was killed once.
    assert_eq!(follower.next()["rule"], "no_stop");
    let verdict = follower.verdict("conforms");
    let steps = traces.iter().flatten().filter(|line| line["n"].is_u64());
    assert_eq!(
        (&verdict["nodes"], &verdict["steps"]),
        (&json!(4), &json!(steps.count()))
    );
}

#[test]
fn a_half_written_line_is_not_yet_written() {
    let follower = Follower::start("t");
    let third = text(&[refused(3, "no")]);
    follower.append(
        "t",
        &(text(&opening(NODE)) + &text(&[refused(2, "no")]) + &third[..30]),
    );
    follower.expect("finding", "refused_route", 2);
    follower.append("t", &(third[30..].to_owned() + "{\"n\":4,"));
    follower.expect("finding", "refused_route", 3);
    follower.signal("TERM");
    assert_eq!(follower.verdict("deviates")["steps"], 3);
}

#[test]
fn no_step_is_lost_when_the_file_rotates_twice_between_two_looks() {
    let follower = Follower::start("t");
    follower.append("t", &(text(&opening(NODE)) + &text(&[refused(2, "no")])));
    follower.expect("finding", "refused_route", 2);
    follower.signal("STOP");
    follower.append("t", &text(&[refused(3, "no")]));
    fs::rename(follower.path("t"), follower.path("t.2")).unwrap();
    follower.append("t.1", &text(&[resumed(3), refused(4, "no")]));
    follower.append("t", &text(&[resumed(4), refused(5, "no")]));
    follower.signal("CONT");
    (3..=5).for_each(|n| follower.expect("finding", "refused_route", n));
    follower.signal("TERM");
    assert_eq!(follower.verdict("deviates")["runs"], 1);
}

#[test]
fn truncation_is_no_deviation_even_when_the_file_has_grown_again() {
    let follower = Follower::start("t");
    follower.append("t", &(text(&opening(NODE)) + &text(&[refused(2, "no")])));
    follower.expect("finding", "refused_route", 2);
    let mut longer: Vec<_> = (3..50).map(idle).collect();
    longer.push(refused(50, "no"));
    follower.signal("STOP");
    fs::write(follower.path("t"), text(&longer)).unwrap();
    follower.signal("CONT");
    follower.expect("finding", "refused_route", 50);

    fs::write(follower.path("t"), text(&[idle(60), idle(61)])).unwrap();
    follower.expect("warning", "lost_steps", 50);
    follower.append("t", &text(&[resumed(61), refused(62, "no")]));
    follower.expect("warning", "lost_steps", 61);
    follower.expect("finding", "refused_route", 62);
    follower.signal("TERM");
    assert_eq!(follower.verdict("deviates")["finding_count"], 3);
}

#[test]
fn a_restart_may_append_to_the_line_that_a_crash_cut_off() {
    let follower = Follower::start("t");
    let run = text(&opening(NODE));
    let stop = text(&[step(2, json!({"kind": "stop"}))]);
    follower.append("t", &format!("{run}{}{run}", &stop[..20]));
    follower.expect("warning", "cut_off", 1);
    follower.signal("TERM");
    assert_eq!(follower.verdict("conforms")["runs"], 2);
}

#[test]
fn findings_go_on_beyond_the_thousand_that_a_report_lists() {
    let follower = Follower::start("t");
    let steps: Vec<_> = (2..1100).map(|n| refused(n, "no")).collect();
    follower.append("t", &(text(&opening(NODE)) + &text(&steps)));
    (2..1100).for_each(|n| follower.expect("finding", "refused_route", n));
}

#[test]
fn a_file_that_never_appears_or_is_no_trace_is_unjudged() {
    let follower = Follower::start("t");
    follower.signal("TERM");
    assert_eq!(
        follower.verdict("unjudged")["error"],
        "t: no trace appeared there"
    );

    let follower = Follower::start("t");
    follower.append("t", "a log\n");
    let error = follower.verdict("unjudged")["error"].to_string();
    assert!(error.contains("t: line 1: not an aodvd trace"), "{error}");
}

#[test]
fn a_loop_across_files_is_told_once_before_the_signal() {
    let follower = Follower::start("traces");
    fs::create_dir(follower.path("traces")).unwrap();
    for (i, trace) in dead_relay().iter().enumerate() {
        follower.append(&format!("traces/{i}.jsonl"), trace);
    }
    assert_eq!(follower.next()["rule"], "no_stop");
    assert_eq!(follower.next()["rule"], "loop");
    // A further node makes it audit them all again.
    follower.append("traces/9.jsonl", &text(&opening("10.0.0.9")));
    follower.signal("TERM");
    assert_eq!(follower.verdict("deviates")["finding_count"], 1);
}

#[test]
fn the_last_table_of_a_file_that_lags_behind_is_not_held_against_the_others() {
    let follower = Follower::start("traces");
    fs::create_dir(follower.path("traces")).unwrap();
    // Node 2's last table would close the loop, but the others have heard it since.
    for (i, trace) in dead_relay().iter().enumerate() {
        let lines = if i == 1 { 8 } else { usize::MAX };
        let text: String = trace.split_inclusive('\n').take(lines).collect();
        follower.append(&format!("traces/{i}.jsonl"), &text);
    }
    follower.signal("TERM");
    let verdict = follower.verdict("conforms");
    assert_eq!(verdict["unseen"]["untraced"], json!(["10.0.0.2"]));
}
