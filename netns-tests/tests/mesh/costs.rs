//! Routes follow the links' costs.

use serde_json::Value;

use crate::support::*;

/// A and C have a direct radio link, and a way by cable through B.
fn radio_and_cables() -> Result<Topology> {
    let nodes = "node A link_cost=wlan0:1000; node B; node C link_cost=wlan0:1000;";
    let cables = "interface A:eth0; interface C:eth0; link A:eth0 B; link B C:eth0;";
    plan(&[nodes, cables, "link A C"].concat())
}

fn wait_for_path(lab: &Lab, from: &str, to: &str, expected: &str) -> Result<()> {
    wait_until(expected, || Ok(path(lab, from, to)? == expected))
}

fn listed(node: &Node, what: &str, field: &str, address: &str) -> Result<Value> {
    let all = ask(node, what)?;
    let mut all = all[what].as_array().into_iter().flatten();
    Ok(all
        .find(|item| item[field] == address)
        .cloned()
        .unwrap_or_default())
}

#[test]
fn two_cables_beat_a_radio_and_are_used_again_with_no_packet_lost() -> Result<()> {
    mesh(radio_and_cables()?, |lab| {
        let first = flow(lab, "A", "C")?;
        wait_for_path(lab, "A", "C", "ABC")?;
        assert_eq!(
            listed(&lab["A"], "routes", "dest", "10.0.0.3")?["cost_us"],
            200
        );
        lab.cut("B", "C:eth0")?;
        wait_for_path(lab, "A", "C", "AC")?;
        assert!(lab["A"].ctl(&["routes"])?.contains("1.00 ms"));
        first.wait_for_delivery(10)?;
        drop(first);

        let second = flow(lab, "A", "C")?;
        lab.link("B", "C:eth0")?;
        wait_for_path(lab, "A", "C", "ABC")?;
        second.wait_for_delivery(20)?;
        assert_eq!(second.finish().lost(), [0; 0]);
        Ok(())
    })
}

#[test]
fn one_setting_gives_fewest_hops_and_bare_messages() -> Result<()> {
    mesh(radio_and_cables()?.set("least_airtime=false"), |lab| {
        let flow = flow(lab, "A", "C")?;
        wait_for_path(lab, "A", "C", "AC")?;
        flow.wait_for_delivery(150)?;
        assert_eq!(path(lab, "A", "C")?, "AC");
        assert_eq!(lab["A"].sent("rreq")?.len(), 2, "one on each interface");
        assert!(listed(&lab["A"], "routes", "dest", "10.0.0.3")?["cost_us"].is_null());
        Ok(())
    })
}

#[test]
fn a_radio_link_under_load_is_timed_and_the_mesh_falls_silent_afterwards() -> Result<()> {
    let topology = plan("node A; node B; radio A; radio B; path-loss A B 70dB")?;
    mesh(quick(topology).set("log=debug"), |lab| {
        let is_timed = || {
            let neighbor = listed(&lab["A"], "neighbors", "address", "10.0.0.2")?;
            Ok(neighbor["cost_us"].as_u64().is_some_and(|cost| cost > 800))
        };
        ping(lab, "A", "B")?;
        // That leaves a third of the rate, and loses hardly a beacon.
        lab.set_path_loss("A", "B", 99.0)?;
        let flow = Flow::of_size(1400, &lab["A"], &lab["B"], ms(10), 6000)?;
        flow.wait_for_delivery(500)?;
        wait_for_log(&lab["A"], "a full-size frame to 10.0.0.2 takes")?;
        wait_until("a timed cost", is_timed)?;
        let metric = "aodvd_link_cost_seconds{neighbor=\"10.0.0.2\",interface=\"wlan0\"}";
        assert!(lab["A"].ctl(&["metrics"])?.contains(metric));
        drop(flow);
        let sent = || shell(&lab["A"], "cat /proc/net/dev | grep wlan0");
        let mut last = (sent()?, std::time::Instant::now());
        wait_until("three seconds with no frame", || {
            let now = sent()?;
            if now != last.0 {
                last = (now, std::time::Instant::now());
            }
            Ok(last.1.elapsed() > ms(3000))
        })
    })
}

#[test]
fn a_radio_leaves_a_fading_link_before_it_breaks() -> Result<()> {
    let nodes = "node A; node B; node C; radio A; radio B; radio C;";
    let paths = "path-loss A B 80dB; path-loss B C 80dB; path-loss A C 80dB";
    mesh(plan(&[nodes, paths].concat())?, |lab| {
        let flow = Flow::start(&lab["A"], &lab["C"], ms(40), 3000)?;
        flow.wait_for_delivery(25)?;
        // The search's direct copy can be lost, and it then finds the way through B.
        let is_direct = path(lab, "A", "C")? == "AC";
        let (next_hop, other_way) = if is_direct { ("C", "ABC") } else { ("B", "AC") };
        // Six frames in ten are lost there, but unicast still gets through by its retries.
        lab.set_path_loss("A", next_hop, 106.0)?;
        wait_for_path(lab, "A", "C", other_way)?;
        let is_break = |step: &Value| step["in"]["kind"] == "link_failed";
        assert!(!lab["A"].trace()?.iter().any(is_break));
        flow.wait_for_delivery(10)
    })
}

#[test]
fn a_radio_stops_cleanly_with_a_request_that_waits_for_its_turn() -> Result<()> {
    let nodes = "node A; node B jitter=1000; radio A; radio B; path-loss A B 70dB";
    mesh(plan(nodes)?, |lab| {
        let socket = lab["A"].udp(0)?;
        // Ten searches a second, each held for up to a second, keep one waiting at any time.
        (1..=250).try_for_each(|host| {
            socket
                .send_to(b"data", (format!("10.0.99.{host}"), 9))
                .map(drop)
        })?;
        wait_until("B to relay", || Ok(lab["B"].sent("rreq")?.len() >= 4))?;
        lab["B"].stop()
    })
}
