//! Configuring and watching a running daemon.

use std::fs::{self, File};
use std::process::Command;

use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::support::*;

/// A - B - C, where B reads a configuration file that starts with `text`.
fn configured(text: &str, test: impl FnOnce(&Lab, &NamedTempFile) -> Result<()>) -> Result<()> {
    let file = NamedTempFile::new()?;
    fs::write(&file, text)?;
    let statements = format!(
        "node A; node B --config={}; node C; link A B; link B C",
        file.path().display()
    );
    mesh(plan(&statements)?, |lab| test(lab, &file))
}

fn ttl_start(node: &Node) -> Result<Value> {
    Ok(ask(node, "status")?["params"]["ttl_start"].clone())
}

#[test]
fn a_changed_file_takes_effect_by_aodvctl_or_sighup() -> Result<()> {
    configured("\u{feff}ttl_start = 3\r\n", |lab, file| {
        let node = &lab["B"];
        assert_eq!(ttl_start(node)?, 3);
        fs::write(file, "ttl_start = 4\n")?;
        node.ctl(&["reload"])?;
        assert_eq!(ttl_start(node)?, 4);
        fs::write(file, "ttl_start = 5\n")?;
        node.hang_up()?;
        wait_until("the reload", || Ok(ttl_start(node)? == 5))?;

        let air = node.capture("wlan0")?;
        ping(lab, "B", "C")?;
        let messages = air.messages(node)?;
        let request = messages
            .iter()
            .find(|(_, message)| matches!(message, Message::Rreq(_)));
        assert_eq!(request.map(|(packet, _)| packet.ttl), Some(5));
        Ok(())
    })
}

#[test]
fn a_bad_file_leaves_the_running_settings_in_force() -> Result<()> {
    configured("ttl_start = 3\n", |lab, file| {
        let (node, flow) = (&lab["B"], flow(lab, "A", "C")?);
        fs::write(file, "ttl_start = 4\nhelo_interval = 500\n")?;
        let refused = node.run(&["aodvctl", "reload"])?;
        assert_one_error(&refused, ":2:");
        assert!(
            text(&refused.stderr).contains("hello_interval"),
            "the nearest key"
        );
        node.hang_up()?;
        wait_for_log(node, "helo_interval")?;

        assert_eq!(ttl_start(node)?, 3);
        flow.wait_for_delivery(20)?;
        assert_eq!(flow.finish().lost(), [0; 0]);
        Ok(())
    })
}

#[test]
fn discover_says_what_it_found_or_why_not() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let discover = |address: &str| {
            let done = lab["A"].run(&["aodvctl", "--json", "discover", address])?;
            Ok::<(_, Value), aodv_lab::Error>((
                done.status.code(),
                serde_json::from_slice(&done.stdout)?,
            ))
        };
        let (status, answer) = discover("10.0.0.3")?;
        let route = &answer["route"];
        assert_eq!(
            json!([status, route["next_hop"], route["hop_count"]]),
            json!([0, "10.0.0.2", 2])
        );
        for address in [&ABSENT.to_string(), "192.0.2.1"] {
            let (status, answer) = discover(address)?;
            assert_eq!((status, &answer["found"]), (Some(1), &json!(false)));
            assert!(answer["reason"].is_string(), "{answer}");
        }
        Ok(())
    })
}

#[test]
fn monitor_streams_events_as_they_happen() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let output = NamedTempFile::new()?;
        let _monitor = lab["B"].spawn(
            Command::new("aodvctl")
                .args(["--json", "monitor"])
                .stdout(output.reopen()?),
        )?;
        let wait_for_event = |kind: &str, naming: &str| {
            wait_until(kind, || {
                let lines = fs::read_to_string(&output)?;
                let mut events = lines
                    .lines()
                    .filter(|line| line.contains(naming))
                    .flat_map(serde_json::from_str::<Value>);
                Ok(events.any(|event| event["event"] == kind))
            })
        };
        wait_for_event("monitoring", "")?;
        let _flow = flow(lab, "A", "C")?;
        wait_for_event("route", "10.0.0.3")?;
        lab.cut("B", "C")?;
        wait_for_event("link", "10.0.0.3")
    })
}

#[test]
fn promtool_accepts_the_metrics() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        ping(lab, "A", "C")?;
        let (metrics, file) = (lab["B"].ctl(&["metrics"])?, NamedTempFile::new()?);
        assert!(
            metrics
                .lines()
                .any(|line| line.starts_with("aodvd_") && line.contains("rreq")),
            "{metrics}"
        );
        fs::write(&file, metrics)?;
        let mut promtool = Command::new(aodv_lab::find_program("promtool")?);
        let done = promtool
            .args(["check", "metrics"])
            .stdin(File::open(&file)?)
            .output()?;
        assert!(
            done.status.success(),
            "{}{}",
            text(&done.stdout),
            text(&done.stderr)
        );
        Ok(())
    })
}

#[test]
fn an_ordinary_user_may_look_but_not_change_anything() -> Result<()> {
    let programs = tempfile::tempdir()?;
    let aodvctl = install(programs.path())?
        .with_file_name("aodvctl")
        .display()
        .to_string();
    mesh(Topology::chain(2)?, |lab| {
        let nobody = [
            "setpriv",
            "--reuid=65534",
            "--regid=65534",
            "--clear-groups",
            &aodvctl,
        ];
        let run = |words: &[&str]| lab["A"].run(&[&nobody, words].concat());
        assert!(run(&["status"])?.status.success());
        assert_one_error(&run(&["reload"])?, "root");
        assert_one_error(&run(&["discover", "10.0.0.2"])?, "root");
        assert_eq!(count(&lab["A"], "sent")?, 0);
        Ok(())
    })
}

#[test]
fn a_radio_s_defaults_follow_a_reload_that_ends_its_measuring() -> Result<()> {
    configured("wireless = true\n", |lab, file| {
        let is_on = || anyhow::Ok(ask(&lab["B"], "status")?["params"]["destination_only"] == true);
        assert!(is_on()?);
        fs::write(file, "wireless = true\nmeasure_links = false\n")?;
        lab["B"].ctl(&["reload"])?;
        assert!(!is_on()?);
        ping(lab, "A", "C")
    })
}
