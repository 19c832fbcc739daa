//! The JSON of the programs that need no daemon.

use std::fs::File;

use anyhow::{Result, ensure};
use aodv_lab::wait_for;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::offered::Offer;
use crate::support::{Folder, PATIENCE, json_lines, wait_until};

/// The fields of what these commands print, each of which must exit with its code.
fn fields(commands: &[(&str, i32)]) -> Result<Offer> {
    let (folder, mut offer) = (Folder::new()?, Offer::default());
    for &(command, code) in commands {
        offer.add_json("$", &folder.json(command, code)?);
    }
    Ok(offer)
}

#[test]
fn the_report_on_traces_has_its_fields() -> Result<()> {
    let commands = [
        ("aodv-audit --json traces/gateways", 0),
        ("aodv-audit --json traces/deviating", 1),
    ];
    fields(&commands)?.ensure_covers("audit-traces")
}

#[test]
fn the_report_of_an_error_has_its_fields() -> Result<()> {
    fields(&[("aodv-audit --json missing.jsonl", 2)])?.ensure_covers("audit-error")
}

#[test]
fn the_report_on_captures_has_its_fields() -> Result<()> {
    let commands = [
        (
            "aodv-audit --json --allow idle_hello captures/ns3/owner-2.pcap.gz",
            1,
        ),
        ("aodv-audit --json captures/signed.pcap traces/signed", 0),
    ];
    fields(&commands)?.ensure_covers("audit-captures")
}

#[test]
fn decoded_frames_have_their_fields() -> Result<()> {
    let (folder, mut offer) = (Folder::new()?, Offer::default());
    for capture in ["signed.pcap", "malformed.pcap"] {
        let frames = folder.run(&format!("aodv-audit decode captures/{capture}"), 0)?;
        for frame in json_lines(&frames)? {
            offer.add_json("$", &frame);
        }
    }
    offer.ensure_covers("audit-decode")
}

#[test]
fn the_report_of_a_simulation_has_its_fields() -> Result<()> {
    let mut offer = fields(&[
        ("aodv-audit simulate --json --runs 1 --seed 5 --nodes 3", 0),
        (
            "aodv-audit simulate --json --nodes 3 --spec awn/keeps-number.awn --traces failed",
            1,
        ),
    ])?;
    // What a seed leads to is not kept from one release to the next.
    for detail in ["].rule: ", ".differences[]", ".consequences[]"] {
        offer.omit(detail);
    }
    offer.ensure_covers("audit-simulate")
}

#[test]
fn the_report_on_scale_has_its_fields() -> Result<()> {
    let commands = [
        (
            "aodv-audit simulate --json --scale 5,10 --conversations 2 --traffic local",
            0,
        ),
        (
            "aodv-audit simulate --json --scale 5 --conversations 2 --active 50 --audit",
            0,
        ),
    ];
    fields(&commands)?.ensure_covers("audit-scale")
}

#[test]
fn the_lines_of_a_followed_trace_have_their_fields() -> Result<()> {
    let (folder, mut offer) = (Folder::new()?, Offer::default());
    let mut shell = folder.shell("exec aodv-audit --follow --json traces/deviating")?;
    let mut audit = shell.stdout(File::create(folder.path("lines"))?).spawn()?;
    let started = wait_until("a first line", || Ok(!folder.read("lines")?.is_empty()));
    kill(Pid::from_raw(audit.id().try_into()?), Signal::SIGTERM)?;
    let status = wait_for("the audit to end", PATIENCE, || Ok(audit.try_wait()?))?;
    started?;
    ensure!(status.code() == Some(1), "it ended with {status}");
    for line in json_lines(&folder.read("lines")?)? {
        offer.add_json("$", &line);
    }
    offer.ensure_covers("audit-follow")
}

#[test]
fn a_new_key_has_its_field() -> Result<()> {
    fields(&[("aodvctl --json keygen", 0)])?.ensure_covers("keygen")
}

#[test]
fn the_results_of_a_benchmark_have_their_fields() -> Result<()> {
    let command = "aodv-lab bench round-trip --runs 1 --peers static --json";
    fields(&[(command, 0)])?.ensure_covers("bench")
}
