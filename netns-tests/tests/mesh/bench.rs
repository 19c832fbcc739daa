//! `aodv-lab bench` and `soak` work. What they measure is not judged here.

use std::fs;
use std::path::Path;

use serde_json::Value;
use tempfile::tempdir;

use crate::program::lab;
use crate::support::*;

/// The results of a benchmark that must succeed.
fn bench(arguments: &str) -> Result<Vec<Value>> {
    let words = format!("bench --runs=1 --json {arguments}");
    let (status, shown) = lab(Path::new("/"), &words.split(' ').collect::<Vec<_>>())?;
    assert_eq!(status, Some(0), "{shown}");
    let report: Value = serde_json::from_str(&shown).context(shown)?;
    assert_eq!(report["version"], 1);
    report["results"].as_array().cloned().context("no results")
}

fn median(results: &[Value], name: &str, subject: &str) -> f64 {
    let found = results
        .iter()
        .find(|r| r["name"] == name && r["subject"] == subject);
    let median = found.and_then(|result| result["median"].as_f64());
    median.unwrap_or_else(|| panic!("no {name} of {subject} in {results:?}"))
}

#[test]
fn aodvd_s_results_come_first_with_a_sample_for_each_run() -> Result<()> {
    let results = bench("outage round-trip --peers=static")?;
    for (result, name) in results
        .iter()
        .zip(["outage", "cold_round_trip", "warm_round_trip"])
    {
        assert_eq!(
            (&result["name"], &result["subject"]),
            (&name.into(), &"aodvd".into())
        );
        assert_eq!(
            result["samples"],
            Value::Array(vec![result["median"].clone()])
        );
        assert!(result["median"].as_f64() > Some(0.0), "{result}");
    }
    let [own, fixed] = ["aodvd", "static"].map(|who| median(&results, "cold_round_trip", who));
    let first_peer = results.iter().find(|result| result["subject"] == "static");
    let ratio = first_peer.and_then(|result| result["ratio"].as_f64());
    assert!(
        ratio.is_some_and(|ratio| (ratio - own / fixed).abs() < 1e-9),
        "{results:?}"
    );
    Ok(())
}

#[test]
#[ignore = "long tier"]
fn the_sweep_and_the_poll_count_nodes_and_floods() -> Result<()> {
    let results = bench("sweep poll radio-sweep radio-poll --peers=none")?;
    for benchmark in ["sweep", "poll", "radio_sweep", "radio_poll"] {
        for measure in ["found", "floods"] {
            assert!(median(&results, &format!("{benchmark}_{measure}"), "aodvd") > 0.0);
        }
    }
    Ok(())
}

#[test]
fn both_babel_daemons_converge_and_forward() -> Result<()> {
    let results = bench("forwarding --peers=babeld,bird")?;
    for subject in ["aodvd", "babeld", "bird"] {
        for name in [
            "tcp_forwarding",
            "udp_forwarding",
            "tcp_one_core",
            "udp_one_core",
        ] {
            assert!(median(&results, name, subject) > 0.0);
        }
    }
    Ok(())
}

#[test]
fn a_table_plots_and_json_come_from_one_run() -> Result<()> {
    let directory = tempdir()?;
    let words = ["bench", "trace-cost", "--runs=2", "--out=new/out"];
    let (status, shown) = lab(directory.path(), &words)?;
    assert_eq!(status, Some(0), "{shown}");
    assert!(shown.contains("  aodvd-untraced "), "{shown}");
    let read = |name| fs::read_to_string(directory.path().join("new/out").join(name));
    let report: Value = serde_json::from_str(&read("bench.json")?)?;
    assert_eq!(
        report["results"][1]["samples"].as_array().map(Vec::len),
        Some(2)
    );
    assert!(read("trace-cost.svg")?.contains("aodvd-untraced"));
    Ok(())
}

#[test]
fn bad_options_are_refused_before_any_work() -> Result<()> {
    for (option, cause) in [
        ("--peers=none,bird", "`none` beside other peers"),
        ("--peers=olsrd", "babeld-1s"),
        ("--out=/proc/none", "cannot write in /proc/none"),
    ] {
        let (status, shown) = lab(Path::new("/"), &["bench", option])?;
        assert_eq!(status, Some(2), "{shown}");
        assert!(shown.contains(cause), "{shown}");
    }
    Ok(())
}

#[test]
fn static_routes_carry_a_lossy_grid_with_no_traffic_of_their_own() -> Result<()> {
    let results = bench("lossy --peers=static --seconds=2")?;
    let of = |name| median(&results, name, "static");
    assert!(of("lossy_delivery") > 0.0 && of("lossy_arp") > 0.0);
    assert!(median(&results, "lossy_overhead", "aodvd") > median(&results, "lossy_arp", "aodvd"));
    Ok(())
}

#[test]
#[ignore = "long tier"]
fn a_crowd_of_200_and_a_flooded_daemon_route_and_conform() -> Result<()> {
    let results = bench("crowd flood")?;
    assert!(median(&results, "crowd_answered", "aodvd") > 0.0);
    assert!(median(&results, "flood_peak", "aodvd") > 0.0);
    Ok(())
}

#[test]
#[ignore = "long tier"]
fn an_idle_mesh_sends_nothing_and_never_wakes_while_ns_3_goes_on() -> Result<()> {
    let results = bench("idle --peers=ns-3 --seconds=5")?;
    assert_eq!(median(&results, "idle_traffic", "aodvd"), 0.0);
    assert_eq!(median(&results, "idle_wake_ups", "aodvd"), 0.0);
    assert!(median(&results, "idle_traffic", "ns-3") > 0.0);
    Ok(())
}

#[test]
#[ignore = "long tier"]
fn moving_nodes_deliver_and_conform() -> Result<()> {
    let results = bench("moving --peers=none --seconds=10")?;
    assert!(median(&results, "moving_delivery", "aodvd") > 0.0);
    Ok(())
}

#[test]
fn a_short_soak_passes() -> Result<()> {
    let (status, shown) = lab(Path::new("/"), &["soak", "--seconds=12"])?;
    assert_eq!(status, Some(0), "{shown}");
    assert!(
        shown.starts_with("12 s on 25 nodes") && shown.ends_with("Passed.\n"),
        "{shown}"
    );
    Ok(())
}

#[test]
#[ignore = "long tier"]
fn a_soak_fails_if_nodes_never_ask_whether_a_next_hop_still_routes() -> Result<()> {
    let never = "--set=watch_timeout=86400000";
    let (status, shown) = lab(Path::new("/"), &["soak", "--seconds=60", never])?;
    assert_eq!(status, Some(1), "{shown}");
    assert!(shown.contains("NOT RECOVERED"), "{shown}");
    Ok(())
}
