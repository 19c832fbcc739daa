//! Captures of our own daemons raise no false alarm, and agree with their traces.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::*;

const KEY: &str = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f\n";

/// The JSON report, which must have no finding.
pub fn clean_audit(paths: &[&Path]) -> Result<Value> {
    let mut audit = Command::new(aodv_lab::find_program("aodv-audit")?);
    let done = audit.arg("--json").args(paths).output()?;
    let report: Value = serde_json::from_slice(&done.stdout)?;
    ensure!(done.status.success(), "{:#}", report["findings"]);
    Ok(report)
}

/// Copies the captures without their first `late` frames, and without every `nth` after those.
fn with_frames_missing(
    lab: &Lab,
    whole: &Path,
    late: usize,
    nth: usize,
) -> Result<tempfile::TempDir> {
    let folder = tempfile::tempdir()?;
    for node in lab.nodes() {
        let file = File::open(whole.join(node.name()))?;
        let mut reader = pcap_file::pcap::PcapReader::new(file)?;
        let copy = File::create(folder.path().join(node.name()))?;
        let mut writer = pcap_file::pcap::PcapWriter::with_header(copy, reader.header())?;
        for index in 0.. {
            let Some(frame) = reader.next_packet() else {
                break;
            };
            if index >= late && index % nth != 0 {
                writer.write_packet(&frame?)?;
            }
        }
    }
    Ok(folder)
}

/// On a ring of five, A and C ping each other through loss, a cut, a restart and a crash.
fn audit_captures_of_an_eventful_run(topology: Topology) -> Result<()> {
    mesh(quick(topology), |lab| {
        let captures = lab.nodes().iter().map(|node| node.capture("wlan0"));
        let captures = captures.collect::<Result<Vec<_>>>()?;
        let reach = |from: &str, to: &str| wait_until_reachable(&lab[from], lab[to].address());
        lab.set_loss("D", "E", Loss::percent(10.0, 10.0)?)?;
        reach("A", "C")?;
        lab.cut("B", "C")?;
        reach("C", "A")?;
        lab.link("B", "C")?;
        lab["D"].stop()?;
        reach("A", "C")?;
        lab["D"].start()?;
        lab["B"].kill()?;
        lab["B"].start()?;
        reach("A", "C")?;
        reach("E", "B")?;

        let (whole, traces) = (tempfile::tempdir()?, tempfile::tempdir()?);
        for (node, capture) in lab.nodes().iter().zip(&captures) {
            node.stop()?;
            capture.write_pcap(File::create(whole.path().join(node.name()))?)?;
        }
        lab.save(traces.path())?;
        let report = clean_audit(&[whole.path(), traces.path()])?;
        assert_eq!(report["nodes"], 5);
        assert!(report["matched"].as_u64() > Some(50), "{report}");
        for (late, nth) in [(0, 2), (0, 3), (10, 5), (25, usize::MAX)] {
            let folder = with_frames_missing(lab, whole.path(), late, nth)?;
            clean_audit(&[folder.path()])?;
            clean_audit(&[folder.path(), traces.path()])?;
        }
        Ok(())
    })
}

#[test]
fn captures_conform_when_whole_thinned_or_begun_late() -> Result<()> {
    audit_captures_of_an_eventful_run(Topology::ring(5)?)
}

#[test]
fn captures_of_signed_messages_conform_too() -> Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, KEY)?;
    audit_captures_of_an_eventful_run(
        Topology::ring(5)?.set(&format!("--key-file={}", file.path().display())),
    )
}
