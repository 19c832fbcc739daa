//! Files that the released programs wrote or read, but for specifications.

use std::fs;

use anyhow::{Context, Result};
use aodv_auth::{Envelope, Keys};
use aodv_lab::{Lab, Topology, wait_for};
use aodv_trace::{Reader, Record};
use serde_json::json;

use crate::support::{Folder, PATIENCE, ensure_extends, json_lines, wait_until};

/// Folders in `traces/`. Beside each is what the released audit said of it, less the wording.
const TRACES: [&str; 8] = [
    "plain",
    "rotated",
    "signed",
    "gateways",
    "deviating",
    "simulated",
    "stranger-1",
    "stranger-2",
];

fn ensure_same_verdicts(flags: &str) -> Result<()> {
    let folder = Folder::new()?;
    for name in TRACES {
        let released = folder.read_json(&format!("traces/{name}.json"))?;
        let code = i32::from(released["verdict"] == "deviates");
        let report = folder.json(&format!("aodv-audit --json {flags} traces/{name}"), code)?;
        ensure_extends(&report, &released, name)?;
    }
    Ok(())
}

#[test]
fn traces_get_the_verdicts_totals_and_findings_that_they_got() -> Result<()> {
    ensure_same_verdicts("")
}

#[test]
fn a_copy_of_the_released_specification_judges_them_alike() -> Result<()> {
    ensure_same_verdicts("--spec awn/built-in/timed.awn")
}

/// So the fields of a trace keep their names and types for those who read it without our library.
#[test]
fn a_trace_that_is_read_and_written_again_loses_nothing() -> Result<()> {
    let folder = Folder::new()?;
    for name in TRACES {
        let text = folder.run(&format!("cat traces/{name}/*"), 0)?;
        let mut written = Vec::new();
        for record in Reader::new(text.as_bytes()) {
            match record? {
                Record::Header(header) => header.write_to(&mut written)?,
                Record::Step(step) => step.write_to(&mut written)?,
                other => panic!("{other:?} in {name}"),
            }
        }
        let written = json_lines(str::from_utf8(&written)?)?;
        ensure_extends(&written.into(), &json_lines(&text)?.into(), name)?;
    }
    Ok(())
}

#[test]
fn a_daemon_starts_from_all_that_a_state_file_holds() -> Result<()> {
    let folder = Folder::new()?;
    for (name, boot) in [
        ("clean", "clean"),
        ("rollover", "clean"),
        ("crash", "crash"),
    ] {
        let file = format!("state/{name}.json");
        let topology = Topology::chain(1)?
            .set("--use-gateway")
            .set("prefixes=10.0.0.0/16,192.168.0.0/16");
        let lab = Lab::without_daemons(&topology)?;
        let node = &lab["A"];
        fs::create_dir_all(node.state_dir())?;
        fs::copy(folder.path(&file), node.state_dir().join("state.json"))?;
        node.start()?;

        let step = wait_for("the first step", PATIENCE, || {
            Ok(node.trace()?.into_iter().nth(1))
        })?;
        let data = &folder.read_json(&file)?["data"];
        let start = json!({
            "boot": boot, "seq": data["seq"], "rreq_id": data["rreq_id"], "saved": data["routes"],
        });
        ensure_extends(&step["in"], &start, name)?;
    }
    Ok(())
}

#[test]
fn a_daemon_runs_as_its_configuration_and_key_file_say() -> Result<()> {
    let folder = Folder::new()?;
    folder.run("aodvd --check --config example.toml", 0)?;

    let lab = Lab::without_daemons(&Topology::chain(1)?)?;
    let config = folder.path("every-setting.toml");
    let mut aodvd = folder.shell(r#"exec aodvd --config "$0" 2> "$0.log""#)?;
    let _aodvd = lab["A"].spawn(aodvd.arg(config))?;
    for file in ["own.sock", "own.jsonl", "own-state/state.json"] {
        wait_until(file, || Ok(folder.path(file).exists()))
            .with_context(|| folder.read("every-setting.toml.log").unwrap_or_default())?;
    }
    let status = folder.json("aodvctl --socket own.sock --json status", 0)?;
    ensure_extends(
        &status,
        &folder.read_json("every-setting.status.json")?,
        "status",
    )
}

#[test]
fn released_signatures_verify_and_are_made_alike() -> Result<()> {
    let folder = Folder::new()?;
    let keys = Keys::parse(folder.read("keys")?.as_bytes())?;
    let text = folder.read("signed-datagrams.txt")?;
    assert_ne!(text, "");
    for line in text.lines() {
        let words: Vec<_> = line.split(' ').collect();
        let envelope = Envelope::new(words[0].parse()?, words[1].parse()?, words[2].parse()?);
        let datagram = hex::decode(words[3])?;
        let (message, auth) = keys.open(envelope, &datagram).context(line.to_owned())?;
        assert_eq!(keys.seal(envelope, &message, auth)?, datagram);
    }
    Ok(())
}

/// The script checks the mesh that it finds.
#[test]
fn a_topology_and_a_script_with_every_statement_run() -> Result<()> {
    let folder = Folder::new()?;
    folder.run(
        "aodv-lab run lab/every-statement.topology lab/every-command.script",
        0,
    )?;
    assert_ne!(folder.run("aodv-audit decode hill.pcap", 0)?, "");
    Ok(())
}
