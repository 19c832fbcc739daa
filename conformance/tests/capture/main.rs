//! The audit of packet captures, through the command line.

mod craft;
mod files;
mod formats;
mod ns3;
mod rules;
mod simulators;
mod traces;
mod unread;

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// The exit code, standard output and standard error.
fn run(args: &[&str], input: &[u8]) -> (i32, String, String) {
    let mut child = Command::new(env!("CARGO_BIN_EXE_aodv-audit"))
        .args(args)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The program may refuse the input before its end.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let [stdout, stderr] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
    (output.status.code().unwrap(), stdout, stderr)
}

/// The JSON report, whose verdict must be that of the exit code.
fn audit(args: &[&str], input: &[u8]) -> Value {
    let (code, stdout, stderr) = run(&[&["--json"], args].concat(), input);
    let report: Value = serde_json::from_str(&stdout).expect(&stderr);
    let verdict = ["conforms", "deviates", "unjudged"][code as usize];
    assert_eq!(report["verdict"], verdict);
    report
}

fn decode(capture: &[u8]) -> Vec<Value> {
    let stdout = run(&["decode", "-"], capture).1;
    let parse = |line| serde_json::from_str(line).unwrap();
    stdout.lines().map(parse).collect()
}

/// A list of a report, as `rule severity node frames`, with the node's last octet.
fn listed(report: &Value, list: &str) -> Vec<String> {
    let line = |found: &Value| {
        let text = |key| found[key].as_str().unwrap_or("-");
        let frames = found["frames"].as_array().into_iter().flatten();
        let frames: Vec<_> = frames.map(|f| f["frame"].as_u64().unwrap()).collect();
        let node = text("node").rsplit('.').next().unwrap();
        format!("{} {} {node} {frames:?}", text("rule"), text("severity"))
    };
    report[list].as_array().unwrap().iter().map(line).collect()
}

/// A folder with these files, and its path.
fn folder(files: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> (TempDir, String) {
    let folder = TempDir::new().unwrap();
    for (name, content) in files {
        std::fs::write(folder.path().join(name.as_ref()), content).unwrap();
    }
    let path = folder.path().to_str().unwrap().to_owned();
    (folder, path)
}
