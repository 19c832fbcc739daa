//! The figures, against those of the tools that researchers use.

use std::fs;
use std::process::Command;

use aodv_ascii::scenarios::Run;
use serde_json::{Value, json};

use crate::{list, run_in, run_of_text, views};

fn assert_near(run: &Value, figure: &str, expected: f64, error: f64) {
    let ours = run[figure].as_f64().unwrap_or(f64::NAN);
    assert!(
        (ours - expected).abs() <= error,
        "{figure} is {ours}, and not {expected}"
    );
}

#[test]
fn both_formats_of_ns2_give_what_awk_computes() {
    let moving = "shape field nodes 16 speed 20 flows 4 rate 20 seconds 15 seed 3";
    for scenario in [moving, "transport tcp nodes 4 seconds 8"] {
        let [old, new] =
            ["old", "new"].map(|format| Run::ns2(&format!("{scenario} format {format}")));
        let mut awk = Command::new("mawk");
        let awk = awk
            .arg(include_str!("usual.awk"))
            .arg(old.file("run.tr"))
            .output();
        let usual: Value = serde_json::from_slice(&awk.expect("mawk is installed").stdout).unwrap();
        assert!(usual["delivered"].as_u64() > Some(100), "{usual}");
        for run in [old, new].map(|run| run_in(&[run.file("run.tr")])) {
            for (figure, value) in usual.as_object().unwrap() {
                assert_near(&run, figure, value.as_f64().unwrap(), 1e-5);
            }
        }
    }
}

#[test]
fn every_view_of_ns3_gives_what_flowmonitor_counts() {
    let moving = "--shape=field --nodes=10 --side=600 --speed=20 --flows=3 --seconds=12 --RngRun=2";
    for scenario in [moving, "--standard=default --nodes=4 --rate=20 --seconds=6"] {
        let run = Run::ns3(scenario);
        let [ip, wifi, captures] = views(&run);
        let rows = Vec::from_iter(run.output().lines().skip(1));
        assert_eq!(rows.len(), list(&ip["flows"]).len());
        for row in rows {
            let words = Vec::from_iter(row.split(' '));
            let [sent, delivered, bytes, delay_ns, jitter_ns] =
                [2, 3, 4, 5, 6].map(|column| words[column].parse::<f64>().unwrap());
            let flow = |run: &Value| {
                let mut flows = list(&run["flows"]).iter();
                flows
                    .find(|flow| flow["source"] == words[0])
                    .unwrap()
                    .clone()
            };
            let ours = flow(&ip);
            assert_near(&ours, "sent", sent, 0.0);
            assert_near(&ours, "delivered", delivered, 0.0);
            assert_eq!(bytes, delivered * 540.0);
            // The trace gives each time to 0.1 ms.
            assert_near(&ours, "mean_delay_ms", delay_ns / delivered / 1e6, 0.1);
            assert_near(
                &ours,
                "mean_jitter_ms",
                jitter_ns / (delivered - 1.0) / 1e6,
                0.2,
            );
            for on_air in [flow(&wifi), flow(&captures)] {
                assert_near(&on_air, "delivered", delivered, 0.0);
                assert_eq!(on_air["mean_hops"], ours["mean_hops"]);
                assert!(on_air["sent"].as_f64() <= Some(sent));
            }
        }
        assert_eq!(wifi["control"], captures["control"]);
    }
}

#[test]
fn a_broken_chain_shows_where_and_why_packets_ended() {
    let run = Run::ns2("nodes 5 leave 3 seconds 20");
    let trace = fs::read_to_string(run.file("run.tr")).unwrap();
    let lines = |start: char, part: &str| {
        let of_data = trace.lines().filter(|line| line.contains(" cbr "));
        of_data
            .filter(|line| line.starts_with(start) && line.contains(part))
            .count()
    };
    let ours = run_of_text(&trace);
    let relay = &ours["nodes"][2];
    assert_eq!(relay["received_to_relay"], lines('r', "_2_ RTR"));
    assert_eq!(relay["forwarded"], lines('f', "_2_ RTR"));
    assert_eq!(
        relay["reasons"],
        json!({"link_failure": lines('D', "_2_ RTR  CBK")})
    );
    assert_eq!(
        ours["nodes"][0]["reasons"]["no_route"],
        lines('D', "_0_ RTR NRTE")
    );
    let path = &ours["flows"][0]["paths"][0];
    assert_eq!(path["nodes"], json!(["0", "1", "2", "3", "4"]));
    assert_eq!(path["packets"], ours["delivered"]);
    assert_eq!(
        (&ours["discoveries"], &ours["discoveries_failed"]),
        (&json!(2), &json!(1))
    );
    let series = list(&ours["series"])
        .iter()
        .map(|point| point["sent"].as_u64().unwrap());
    assert_eq!(ours["sent"], series.sum::<u64>());
}

/// Packet `id` goes from node 0 to node 9 through `relay`, in 20 ms from the time `t`.
pub fn delivery(t: u32, id: u32, relay: u32) -> String {
    let steps = [
        ("s", 0, 0, "AGT", 32),
        ("s", 0, 0, "RTR", 30),
        ("r", 1, relay, "RTR", 30),
    ];
    let steps = steps
        .into_iter()
        .chain([("f", 1, relay, "RTR", 29), ("r", 2, 9, "AGT", 29)]);
    let line = |(action, tick, node, layer, ttl): (&str, u32, u32, &str, u8)| {
        format!(
            "{action} {t}.0{tick} _{node}_ {layer}  --- {id} cbr 500 [0 0 0 0] ------- [0:0 9:0 {ttl} 0] [0] 0 0\n"
        )
    };
    steps.map(line).collect()
}

#[test]
fn a_discovery_lasts_from_the_first_request_and_each_new_path_is_a_change() {
    let mut trace = "\
        s 1.00 _0_ RTR  --- 0 AODV 48 [0 0 0 0] ------- [0:255 -1:255 5 0] [0x2 1 1 [9 0] [0 4]] (REQUEST)\n\
        s 1.50 _0_ RTR  --- 0 AODV 48 [0 0 0 0] ------- [0:255 -1:255 7 0] [0x2 1 2 [9 0] [0 6]] (REQUEST)\n\
        r 1.75 _0_ RTR  --- 0 AODV 44 [0 0 1 0] ------- [9:255 0:255 29 0] [0x4 2 [9 4] 10.0] (REPLY)\n"
        .to_owned();
    trace.extend(
        [1, 1, 2, 2, 1]
            .into_iter()
            .zip(2..)
            .map(|(relay, t)| delivery(t, t, relay)),
    );
    let run = run_of_text(&trace);
    for of in [&run, &run["flows"][0]] {
        assert_near(of, "discoveries", 1.0, 0.0);
        assert_near(of, "mean_discovery_ms", 750.0, 0.0);
        assert_near(of, "route_changes", 2.0, 0.0);
        assert_near(of, "control_bytes", 96.0, 0.0);
        assert_near(of, "routing_load", 0.4, 0.0);
    }
}

#[test]
fn a_figure_that_the_view_cannot_support_is_left_out_with_the_reason() {
    let whole = delivery(1, 1, 1);
    let views = [
        ("RTR", "delivered", "mean_hops", "-routerTrace"),
        ("AGT", "sent", "delivered", "-agentTrace"),
    ];
    for (lacks, kept, lost, remedy) in views {
        let run = run_of_text(&String::from_iter(
            whole
                .split_inclusive('\n')
                .filter(|line| !line.contains(lacks)),
        ));
        assert_eq!((&run[kept], run.get(lost)), (&json!(1), None), "{run}");
        assert!(run["left_out"].to_string().contains(remedy));
    }

    let chain = Run::ns3("--seconds=6 --write=pcap");
    let source = run_in(&[chain.file("node-0-0.pcap")]);
    assert!(
        source["sent"].as_u64() > Some(5) && source.get("delivered").is_none(),
        "{source}"
    );
    assert!(
        source["left_out"]
            .to_string()
            .contains("what the destination receives")
    );
}
