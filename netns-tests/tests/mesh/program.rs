//! The `aodv-lab` program, as its users run it.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::tempdir;

use crate::support::*;

/// The exit status, and all that was printed.
pub fn lab(directory: &Path, arguments: &[&str]) -> Result<(Option<i32>, String)> {
    let done = Command::new(LAB)
        .args(arguments)
        .current_dir(directory)
        .output()?;
    Ok((done.status.code(), text(&done.stdout) + &text(&done.stderr)))
}

pub fn script(topology: &str, commands: &str) -> Result<(Option<i32>, String)> {
    let directory = tempdir()?;
    fs::write(directory.path().join("script"), commands)?;
    lab(directory.path(), &["run", topology, "script"])
}

#[test]
fn the_demo_shows_each_stage_and_keeps_traces_that_audit() -> Result<()> {
    let directory = tempdir()?;
    let (status, shown) = lab(directory.path(), &["demo", "--keep", "kept"])?;
    assert_eq!(status, Some(0), "{shown}");
    let mut rest = shown.as_str();
    for stage in [
        "G -- F -- E",
        "icmp_seq=1 ttl=",
        "10.0.0.4 via ",
        "outage",
        "every step conforms",
    ] {
        rest = rest
            .split_once(stage)
            .with_context(|| format!("no `{stage}` in\n{shown}"))?
            .1;
    }

    let traces = "ABCDEFG"
        .chars()
        .map(|node| directory.path().join(format!("kept/{node}.jsonl")));
    assert!(
        Command::new(aodv_lab::find_program("aodv-audit")?)
            .args(traces)
            .output()?
            .status
            .success()
    );

    let (status, shown) = lab(directory.path(), &["demo", "--keep", "kept"])?;
    assert!(
        status == Some(2) && shown.contains("kept is not empty"),
        "{shown}"
    );
    Ok(())
}

#[test]
fn the_demo_fails_when_the_audit_does() -> Result<()> {
    let programs = tempdir()?;
    let lab = install(programs.path())?;
    let auditor = programs.path().join("aodv-audit");
    fs::remove_file(&auditor)?;
    std::os::unix::fs::symlink(aodv_lab::find_program("false")?, auditor)?;
    let done = Command::new(lab).arg("demo").output()?;
    assert_eq!(done.status.code(), Some(1));
    assert!(text(&done.stdout).contains("FAILED: a daemon departed"));
    Ok(())
}

#[test]
fn the_sample_script_runs_on_the_sample_topology() -> Result<()> {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("topologies");
    let (status, shown) = lab(&samples, &["run", "village.topology", "village.script"])?;
    assert_eq!(status, Some(0), "{shown}");
    assert!(
        shown.contains("school > mill > bridge > clinic\n"),
        "{shown}"
    );
    Ok(())
}

#[test]
fn a_script_captures_to_a_file_that_tshark_reads() -> Result<()> {
    let directory = tempdir()?;
    fs::write(
        directory.path().join("script"),
        "\u{feff}capture B b.pcap\r\nping A C 1\r\n",
    )?;
    let (status, shown) = lab(directory.path(), &["run", "chain:3", "script"])?;
    assert_eq!(status, Some(0), "{shown}");
    let requests = tshark(&directory.path().join("b.pcap"), "aodv.type == 1", "ip.src")?;
    assert_eq!(requests[..2], ["10.0.0.1", "10.0.0.2"]);
    Ok(())
}

#[test]
fn a_script_ends_at_its_first_failure() -> Result<()> {
    let (status, shown) = script(
        "chain:2",
        "! exec A false\n\nexec A false\nexec A echo unreached",
    )?;
    assert_eq!(status, Some(1), "{shown}");
    assert!(
        shown.contains("script:3: `exec A false` failed") && !shown.contains("unreached"),
        "{shown}"
    );
    Ok(())
}

#[test]
fn mistakes_are_named_and_located() -> Result<()> {
    for (topology, commands, expected) in [
        (
            "chain:2",
            "nodes\npnig A B",
            "script:2: unrecognized command 'pnig'",
        ),
        ("chain:2", "loss A B 120%", "between 0% and 100%"),
        ("chain:2", "cut A Z", "script:1: there is no node `Z`"),
        ("chain:2", "start A", "already running"),
        ("rign:7", "", "neither a file nor chain:N"),
        (
            "script",
            "topology 1\nnode A\nlink A \x1b[2J",
            "script:3:8: there is no node `\\u{1b}[2J`",
        ),
    ] {
        let (status, shown) = script(topology, commands)?;
        assert!(
            status == Some(2) && shown.contains(expected),
            "{commands}: {shown}"
        );
    }
    Ok(())
}

#[test]
fn a_setting_that_the_daemon_refuses_is_passed_on() -> Result<()> {
    let (status, shown) = lab(Path::new("/"), &["run", "chain:2", "--set", "ttl_strat=1"])?;
    assert!(status == Some(2) && shown.contains("ttl_strat"), "{shown}");
    Ok(())
}
