//! The emulated 802.11 channel, and the benchmarks on it. What they measure is not judged here.

use std::fs;
use std::os::fd::AsRawFd;
use std::thread::sleep;

use aodv_lab::{Airtime, Position, find_program};
use nix::ifaddrs::getifaddrs;
use nix::sys::signal::{Signal, kill};
use nix::sys::socket::{AddressFamily, MsgFlags, SockFlag, SockType, sendto, socket};
use nix::unistd::Pid;
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::program::{lab, script};
use crate::support::*;

const PAIR: &str = "node A; node B; radio A 0,0; radio B 10,0";

#[test]
fn daemons_route_over_the_radio_and_follow_a_node_that_moves() -> Result<()> {
    let nodes = "node A; node B; node C; radio A 0,0; radio B; radio C 1000,0;";
    let paths = "path-loss A B 70dB; path-loss B C 70dB";
    mesh(plan(&[nodes, paths].concat())?, |lab| {
        let status: Value = serde_json::from_str(&lab["A"].ctl(&["--json", "status"])?)?;
        assert_eq!(status["interfaces"][0]["wireless"], true);
        let flow = Flow::start(&lab["A"], &lab["C"], ms(40), 3000)?;
        flow.wait_for_delivery(5)?;
        wait_until("a path through B", || Ok(path(lab, "A", "C")? == "ABC"))?;

        assert_eq!(lab.path_loss("A", "C")?.round(), 130.0);
        lab.move_to("C", Position::new(10.0, 0.0)?, 2000.0)?;
        wait_until("C to arrive", || Ok(lab.path_loss("A", "C")? == 70.0))?;
        lab.cut("B", "C")?;
        wait_until("the direct path", || Ok(path(lab, "A", "C")? == "AC"))?;
        flow.wait_for_delivery(5)
    })
}

#[test]
fn a_radio_hears_nothing_when_far_away_cut_or_without_carrier() -> Result<()> {
    let lab = Lab::without_daemons(&plan(PAIR)?)?;
    let answers = || {
        let ping = lab["A"].run(&["ping", "-nc1", "-W0.2", "10.0.0.2"])?;
        anyhow::Ok(ping.status.success())
    };
    type Change<'a> = &'a dyn Fn(bool) -> Result<()>;
    let changes: [Change; 4] = [
        &|on| lab.place("B", Position::new(if on { 10.0 } else { 500.0 }, 0.0)?),
        &|on| {
            if on {
                lab.link("A", "B")
            } else {
                lab.cut("A", "B")
            }
        },
        &|on| lab.set_path_loss("A", "B", if on { 70.0 } else { 125.0 }),
        &|on| {
            lab.set_carrier("B", on)?;
            wait_until("the carrier to change", || {
                Ok(ip(&lab["B"], "link show wlan0")?.contains("NO-CARRIER") != on)
            })
        },
    ];
    for (index, change) in changes.iter().enumerate() {
        wait_until("an answer", answers)?;
        change(false)?;
        assert!(!answers()?, "change {index}");
        change(true)?;
    }
    wait_until("an answer", answers)?;
    let refusal = lab.set_loss("A", "B", Loss::default()).unwrap_err();
    assert!(refusal.to_string().starts_with("A is a radio"), "{refusal}");
    Ok(())
}

#[test]
fn airtime_tells_data_from_all_else_and_counts_retries() -> Result<()> {
    // At 54 Mbit/s, the fastest rate.
    const FRAME: f64 = 1000.0 * 8.0 / 54e6;
    let lab = Lab::without_daemons(&plan(&format!("{PAIR}; node C; radio C 900,0"))?)?;
    let (a, b) = (&lab["A"], &lab["B"]);
    // With no ARP, and with B's ports open, A sends only what the test does and B nothing.
    let mac = b.output(&["cat", "/sys/class/net/wlan0/address"])?;
    ip(
        a,
        &format!("neighbor add 10.0.0.2 dev wlan0 lladdr {}", mac.trim()),
    )?;
    let (source, _sinks) = (a.udp(0)?, [b.udp(9)?, b.udp(654)?]);
    let airtime = || anyhow::Ok(lab.radio_report()?.stations[0]);
    let wait = |enough: &dyn Fn(Airtime) -> bool| {
        wait_for(
            "airtime",
            || Ok(Some(airtime()?).filter(|&now| enough(now))),
        )
    };

    source.send_to(&[0; 1000], "10.0.0.2:9")?;
    assert_eq!(wait(&|now| now.data > FRAME)?.control, 0.0);
    source.send_to(&[0; 1000], "10.0.0.2:654")?;
    let before = wait(&|now| now.control > FRAME)?;

    // To a station that is not there, so it is never acknowledged. 802.11 tries it seven times.
    let mut frame = vec![2, 0, 0, 0, 0, 9, 2, 0, 0, 0, 0, 1, 0x88, 0xb5];
    frame.resize(1000, 0);
    a.enter(|| {
        let mut links = getifaddrs()?.filter(|link| link.interface_name == "wlan0");
        let link = links.find_map(|link| link.address?.as_link_addr().copied());
        let raw = socket(
            AddressFamily::Packet,
            SockType::Raw,
            SockFlag::SOCK_CLOEXEC,
            None,
        )?;
        Ok(sendto(
            raw.as_raw_fd(),
            &frame,
            &link.context("no wlan0")?,
            MsgFlags::empty(),
        )?)
    })?;
    // One try takes at most 8.5 ms, at 1 Mbit/s.
    let after = wait(&|now| now.control > before.control + 0.009)?;
    assert_eq!(after.data, before.data);

    let [_, near, far] = lab.radio_report()?.stations[..] else {
        anyhow::bail!("not three stations");
    };
    assert_eq!((near.data, near.control), (0.0, 0.0));
    assert!(near.control_in_range >= after.control);
    assert_eq!(far.control_in_range, 0.0);
    Ok(())
}

#[test]
fn a_channel_that_was_held_up_says_so() -> Result<()> {
    let lab = Lab::without_daemons(&plan(&format!("{PAIR}; seed 424242"))?)?;
    let is_own_channel = |id: &i32| {
        let read = |file| fs::read_to_string(format!("/proc/{id}/{file}")).unwrap_or_default();
        read("status").contains(&format!("PPid:\t{}\n", std::process::id()))
            && read("cmdline").contains("\x00424242\0")
    };
    let ids = fs::read_dir("/proc")?.flatten();
    let mut ids = ids.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let channel = Pid::from_raw(ids.find(is_own_channel).context("no channel")?);
    kill(channel, Signal::SIGSTOP)?;
    sleep(ms(300));
    kill(channel, Signal::SIGCONT)?;
    wait_until("the lag to show", || {
        Ok(lab.radio_report()?.worst_lag_seconds > 0.25)
    })?;
    let report = lab.radio_report()?;
    assert!(report.fell_behind() && report.to_string().contains("FELL BEHIND"));
    Ok(())
}

#[test]
fn a_script_steers_radios_and_cables() -> Result<()> {
    let street = concat!(env!("CARGO_MANIFEST_DIR"), "/topologies/street.topology");
    let commands = "move walker -100,0\npath-loss walker west\n\
        path-loss west middle 81.5dB\npath-loss middle west\n\
        delay west:eth0 east:eth0 1ms\nrate west:eth0 east:eth0\nairtime\nrate west east 1Mbit";
    let (status, shown) = script(street, commands)?;
    assert_eq!(status, Some(2), "{shown}");
    for expected in [
        "\n100.0dB\n",
        "\n81.5dB\n",
        "\nwalker:wlan0 ",
        "\nThe radio channel ",
        "script:8: west is a radio",
    ] {
        assert!(shown.contains(expected), "no `{expected}` in\n{shown}");
    }
    Ok(())
}

#[test]
fn separate_benchmarks_make_one_table_that_marks_a_late_channel() -> Result<()> {
    let directory = tempdir()?;
    let run = |words: &str| {
        let (status, shown) = lab(directory.path(), &words.split(' ').collect::<Vec<_>>())?;
        assert_eq!(status, Some(0), "{shown}");
        anyhow::Ok(shown)
    };
    let chain = "bench chain --seconds=1 --seeds=4";
    let shown = run(&format!(
        "{chain} --peers=static --only-peers --out=best -v"
    ))?;
    assert!(shown.contains("A -95- B -95- C -95- D"), "{shown}");
    fs::write(
        directory.path().join("wrapper"),
        "#!/bin/sh\necho wrapped\nexec aodvd \"$@\"",
    )?;
    // Not `set_permissions` on that file: see `install`.
    let mut copy = std::process::Command::new(find_program("install")?);
    ensure!(
        copy.args(["wrapper", "other"])
            .current_dir(&directory)
            .status()?
            .success()
    );
    run(&format!(
        "{chain} --peers=none --aodvd=other --keep=kept --out=own"
    ))?;
    let read = |file: &str| fs::read_to_string(directory.path().join(file));
    assert!(read("kept/chain-aodvd-4/G.log")?.starts_with("wrapped\n"));

    for (name, rate, late) in [("best", 2.0, true), ("own", 1.5, false)] {
        let mut report: Value = serde_json::from_str(&read(&format!("{name}/bench.json"))?)?;
        let run = &mut report["radio"]["runs"][0];
        assert!(run["pairs"][0]["mbit_per_s"].is_f64() && run["fell_behind"].is_boolean());
        (run["pairs"][0]["mbit_per_s"], run["fell_behind"]) = (json!(rate), json!(late));
        fs::write(
            directory.path().join(format!("{name}.json")),
            report.to_string(),
        )?;
    }
    let table = run("compare best.json own.json")?;
    for expected in [
        "1.50 (0.75)",
        "2.00  FELL BEHIND",
        "0.750  MISSED  seeds [4], but",
    ] {
        assert!(table.contains(expected), "no `{expected}` in\n{table}");
    }
    let report: Value = serde_json::from_str(&run("compare best.json own.json --json")?)?;
    assert_eq!(report["radio"]["fell_behind"], true);
    assert_eq!(report["radio"]["targets"][0]["met"], false);

    let (status, shown) = lab(directory.path(), &["compare", "wrapper"])?;
    assert!(
        status == Some(2) && shown.contains("wrapper: it is not JSON"),
        "{shown}"
    );
    Ok(())
}

#[test]
#[ignore = "long tier"]
fn every_router_carries_something_in_the_other_scenes() -> Result<()> {
    let words = "bench town busy walk --seconds=2 --seeds=1 --peers=static,babeld-1s --json";
    let (status, shown) = lab("/".as_ref(), &words.split(' ').collect::<Vec<_>>())?;
    assert_eq!(status, Some(0), "{shown}");
    let report: Value = serde_json::from_str(&shown)?;
    let results = report["results"].as_array().context("no results")?;
    for name in ["town_throughput", "busy_delivery", "walk_delivery"] {
        let carried =
            |result: &&Value| result["name"] == name && result["max"].as_f64() > Some(0.0);
        assert_eq!(results.iter().filter(carried).count(), 3, "{name}: {shown}");
    }
    Ok(())
}
