//! Two nodes with one address.

use super::*;

/// A chain in which T, at its far end, has the address of A. The audit gets the traces of the others.
fn twins(between: &[&str], test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    let names = [&["A"], between, &["T"]].concat();
    let nodes = names.iter().map(|name| format!("node {name} no-daemon"));
    let links = names
        .windows(2)
        .map(|pair| format!("link {}", pair.join(" ")));
    unaudited(
        plan(&Vec::from_iter(nodes.chain(links)).join(";"))?,
        |lab| {
            shell(
                &lab["T"],
                "ip address flush wlan0; ip address add 10.0.0.1/16 dev wlan0",
            )?;
            lab.nodes().iter().try_for_each(Node::start)?;
            test(lab)?;
            lab.nodes().iter().try_for_each(Node::stop)?;
            for twin in ["A", "T"] {
                Report::of([&lab[twin]])?.assert_findings(&[]);
            }
            if !between.is_empty() {
                Report::of(between.iter().map(|&name| &lab[name]))?.assert_findings(&[]);
            }
            Ok(())
        },
    )
}

fn search_in_vain(node: &Node) -> Result<()> {
    Ok(node.udp(0)?.send_to(b"", (ABSENT, 9)).map(drop)?)
}

#[test]
fn twins_in_range_name_each_others_station() -> Result<()> {
    twins(&[], |lab| {
        search_in_vain(&lab["T"])?;
        named(
            &lab["A"],
            "duplicate_address",
            "the station 02:00:00:00:00:02 on wlan0",
        )
        .map(drop)
    })
}

#[test]
fn a_twin_far_away_is_known_by_its_requests() -> Result<()> {
    twins(&["B", "C"], |lab| {
        search_in_vain(&lab["T"])?;
        named(&lab["A"], "duplicate_address", "that this node never made").map(drop)
    })
}

#[test]
fn the_node_that_both_twins_talk_to_names_their_stations() -> Result<()> {
    twins(&["B"], |lab| {
        let _flows = [send(lab, "A", "B")?, send(lab, "T", "B")?];
        let words = "the stations 02:00:00:00:00:01 and 02:00:00:00:00:03";
        named(&lab["B"], "duplicate_address", words).map(drop)
    })
}

#[test]
fn a_node_far_from_both_names_numbers_that_go_back() -> Result<()> {
    twins(&["B", "C", "D"], |lab| {
        let node = &lab["A"];
        // Searches that reach only B leave A's number well ahead of T's.
        lab.cut("B", "C")?;
        let socket = node.udp(0)?;
        (0..8).try_for_each(|n| socket.send_to(b"", (absent_address(n), 9)).map(drop))?;
        wait_until("the searches", || Ok(node.originated_rreqs()?.len() >= 8))?;
        node.stop()?;
        node.start()?;
        lab.link("B", "C")?;
        let flow = flow(lab, "A", "C")?;
        // For longer than NET_TRAVERSAL_TIME.
        flow.wait_for_delivery(300)?;
        let _flow = send(lab, "T", "B")?;
        named(&lab["C"], "duplicate_address", "older sequence numbers").map(drop)
    })
}

#[test]
fn one_node_with_two_radios_on_a_channel_is_no_twin() -> Result<()> {
    let topology = plan("node A; node B; interface A:wlan1; link A B; link A:wlan1 B");
    mesh(quick(topology?), |lab| {
        let _flow = flow(lab, "A", "B")?;
        wait_until("many hellos", || {
            Ok(ask(&lab["B"], "status")?["counters"]["received"]["hello"].as_u64() > Some(16))
        })?;
        for node in lab.nodes() {
            assert!(!node.log().contains("address"), "{}", node.log());
        }
        Ok(())
    })
}
