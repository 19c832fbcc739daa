//! A trace that stays on: rotation, and the audit that follows it.

use std::fs;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::NamedTempFile;

use crate::support::*;

fn rotating(files: u32) -> Result<Topology> {
    Topology::chain(2)?
        .set("trace_size=8K")
        .set(&format!("trace_files={files}"))
        .without_daemon("A")
}

/// About 50 KiB of steps.
fn keep_busy(lab: &Lab) -> Result<()> {
    let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
    (0..60).try_for_each(|_| peer.ask(node, peer.request(node.address())).map(drop))
}

#[test]
fn rotation_caps_the_trace_and_each_file_audits_alone() -> Result<()> {
    mesh(rotating(3)?, |lab| {
        let node = &lab["B"];
        keep_busy(lab)?;
        node.stop()?;
        assert_eq!(node.trace_files().len(), 3);
        assert!(
            node.trace()?[0]["snapshot"].is_object(),
            "the first file is gone"
        );
        for file in node.trace_files() {
            // A file may run over by its last step.
            assert!(fs::metadata(&file)?.len() < 10 * 1024);
            node.output(&["aodv-audit", &file.display().to_string()])?;
        }
        Ok(())
    })
}

#[test]
fn the_audit_follows_a_live_node_across_rotations() -> Result<()> {
    mesh(rotating(50)?, |lab| {
        let (node, report, notices) = (&lab["B"], NamedTempFile::new()?, NamedTempFile::new()?);
        let mut audit = Command::new("aodv-audit");
        audit
            .args(["--json", "--follow", "/run/aodv-lab/B.jsonl"])
            .stdout(report.reopen()?)
            .stderr(notices.reopen()?);
        let mut audit = node.spawn(&mut audit)?;
        wait_until("the audit to start", || {
            Ok(fs::read_to_string(&notices)?.contains("following"))
        })?;
        keep_busy(lab)?;
        node.stop()?;
        assert!(node.trace_files().len() > 3);

        kill(Pid::from_raw(audit.id().cast_signed()), Signal::SIGTERM)?;
        assert!(audit.wait(PATIENCE)?.success());
        let report = fs::read_to_string(&report)?;
        let verdict: Value = serde_json::from_str(report.lines().last().context("no verdict")?)?;
        assert_eq!(
            (&verdict["verdict"], &verdict["steps"]),
            (&"conforms".into(), &node.all_steps()?.len().into())
        );
        Ok(())
    })
}
