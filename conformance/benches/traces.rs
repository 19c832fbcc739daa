//! Times the audit of a simulated network's traces, and of traces ten times as long.
//!
//! `cargo bench -p aodv-audit --bench traces` needs GNU time, and 400 MB in the temporary folder.

mod measure;

use std::fs::{self, File};
use std::io::{BufReader, BufWriter, Write};
use std::path::Path;
use std::process::Command;

use aodv_trace::{Input, Output, Reader, Record, Step};
use aodv_wire::Message;
use measure::{AUDIT, Cost, Result, median, word};

const SIMULATE: &str = "simulate --seed 5 --runs 1 --nodes 30 --faults --traces";
const TIMES: u32 = 10;

/// More than the requests of any node in one run.
const ID_STRIDE: u32 = 1_000_000;

/// Runs the audit's program, which must find no deviation.
fn run(args: &[&str]) -> Result<Vec<u8>> {
    let output = Command::new(AUDIT).args(args).output()?;
    if !output.status.success() {
        return Err(format!("`aodv-audit {}` failed", args.join(" ")).into());
    }
    Ok(output.stdout)
}

fn shift_ids(step: &mut Step, by: u32) {
    let sent = step.out.iter_mut().filter_map(|output| match output {
        Output::Send(sent) => Some(&mut sent.msg),
        _ => None,
    });
    let mut messages: Vec<_> = sent.collect();
    match &mut step.input {
        Input::Start(start) => start.rreq_id = start.rreq_id.wrapping_add(by),
        Input::Message(received) => messages.push(&mut received.msg),
        _ => {}
    }
    for message in messages {
        if let Message::Rreq(request) = message {
            request.rreq_id = request.rreq_id.wrapping_add(by);
        }
    }
}

/// The node lives its life again and again, with new RREQ IDs so that the lives can be told apart.
fn lengthen(from: &Path, to: &Path) -> Result<()> {
    let mut sink = BufWriter::new(File::create(to)?);
    for life in 0..TIMES {
        for record in Reader::new(BufReader::new(File::open(from)?)) {
            match record {
                Ok(Record::Header(mut header)) => {
                    if let Some(snapshot) = &mut header.snapshot {
                        let seen = snapshot.seen.iter_mut().map(|(_, id, _)| id);
                        for id in seen.chain([&mut snapshot.rreq_id]) {
                            *id = id.wrapping_add(life * ID_STRIDE);
                        }
                    }
                    header.write_to(&mut sink)?;
                }
                Ok(Record::Step(mut step)) => {
                    shift_ids(&mut step, life * ID_STRIDE);
                    step.write_to(&mut sink)?;
                }
                other => return Err(format!("{}: {other:?}", from.display()).into()),
            }
        }
    }
    Ok(sink.flush()?)
}

fn audit(folder: &str, runs: usize) -> Result<Cost> {
    let report: serde_json::Value = serde_json::from_slice(&run(&["--json", folder])?)?;
    let steps = report["steps"].as_f64().ok_or("the report has no steps")?;
    let cost @ Cost { seconds, mib } = median(runs, &[AUDIT, folder])?;
    let rate = steps / seconds;
    println!("{steps} steps in {seconds:.2} s: {rate:.0} steps per CPU second, in {mib:.1} MiB");
    Ok(cost)
}

fn main() -> Result<()> {
    let (short, long) = (tempfile::tempdir()?, tempfile::tempdir()?);
    let (short, long) = (short.path(), long.path());
    run(&Vec::from_iter(SIMULATE.split(' ').chain([word(short)?])))?;
    for entry in fs::read_dir(short)? {
        let name = entry?.file_name();
        lengthen(&short.join(&name), &long.join(&name))?;
    }
    let (short, long) = (audit(word(short)?, 9)?, audit(word(long)?, 3)?);
    println!(
        "{TIMES} times the length takes {:.1} times the time and {:.2} times the memory",
        long.seconds / short.seconds,
        long.mib / short.mib,
    );
    Ok(())
}
