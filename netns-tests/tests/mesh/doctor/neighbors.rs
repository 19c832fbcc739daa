//! Neighbours whose settings differ from this node's.

use std::net::Ipv4Addr;

use super::*;

#[test]
fn a_neighbour_with_another_key_is_named_on_both_sides() -> Result<()> {
    mesh(
        plan("node A no-daemon; node B no-daemon; link A B")?,
        |lab| {
            let (node, other) = (&lab["A"], &lab["B"]);
            for node in lab.nodes() {
                let file = format!("/run/aodv-lab/{}.key", node.name());
                node.output(&["aodvctl", "keygen", &file])?;
                node.start_with(&["--key-file", &file])?;
            }
            let flows = [send(lab, "A", "B")?, send(lab, "B", "A")?];
            named(node, "neighbor_key", "10.0.0.2 signs with another key")?;
            named(other, "neighbor_key", "10.0.0.1 signs with another key")?;

            shell(other, "cd /run/aodv-lab; cp A.key B.key; aodvctl reload")?;
            flows[0].wait_for_delivery(5)?;
            [node, other].into_iter().try_for_each(wait_until_healthy)
        },
    )
}

#[test]
fn a_key_on_one_side_only_is_named_on_both() -> Result<()> {
    mesh(plan("node A no-daemon; node B; link A B")?, |lab| {
        shell(&lab["A"], "aodvctl keygen /run/key")?;
        lab["A"].start_with(&["--key-file=/run/key"])?;
        let _flow = send(lab, "A", "B")?;
        named(&lab["B"], "neighbor_key", "a key that this node lacks")?;
        named(&lab["A"], "neighbor_key", "10.0.0.2 does not sign").map(drop)
    })
}

#[test]
fn whatever_makes_a_node_refuse_to_relay_is_named_with_its_setting() -> Result<()> {
    let topology = plan(
        "node A --prefix=10.0.0.0/8 --use-gateway; node B max_routes=16 neighbor_ratelimit=20
         node C 10.9.0.3/8; node P no-daemon; link A B; link B C; link B P",
    )?;
    mesh(topology, |lab| {
        let relay = &lab["B"];
        let names = |kind, words, setting| -> Result<()> {
            let cure = named(relay, kind, words)?["cure"].to_string();
            ensure!(cure.contains(setting), "{cure}");
            Ok(())
        };
        for (from, dest, words, setting) in [
            (
                "A",
                [10, 9, 0, 3],
                "10.0.0.1 routes 10.9.0.3, which is outside",
                "prefixes",
            ),
            (
                "A",
                [198, 51, 100, 1],
                "10.0.0.1 seeks or offers a gateway",
                "use_gateway",
            ),
            (
                "C",
                [10, 0, 0, 1],
                "10.9.0.3 is outside this node's prefixes",
                "prefixes",
            ),
        ] {
            lab[from].udp(0)?.send_to(b"", (Ipv4Addr::from(dest), 9))?;
            names("neighbor_prefixes", words, setting)?;
        }
        let peer = Peer::new(&lab["P"])?;
        (0..200).try_for_each(|_| peer.flood(peer.request(ABSENT)))?;
        names(
            "neighbor_refused",
            "sends more requests",
            "neighbor_ratelimit",
        )
    })
}

#[test]
fn a_full_table_is_named() -> Result<()> {
    mesh(
        plan("node A; node B; node C; node D max_routes=2; link A D; link B D; link C D")?,
        |lab| {
            let _flows = ["A", "B", "C"].map(|name| send(lab, name, "D"));
            named(&lab["D"], "table_full", "the table is full").map(drop)
        },
    )
}

#[test]
fn a_neighbour_with_unlike_timers_is_named() -> Result<()> {
    mesh_with_finding("unlike_timers", Topology::chain(2)?, |lab| {
        restart_with(&[&lab["A"]], "active_route_timeout=30000")?;
        let _flow = flow(lab, "A", "B")?;
        let problem = named(&lab["B"], "neighbor_timers", "the timers of 10.0.0.1")?;
        assert!(problem["cure"].to_string().contains("raise delete_period"));
        Ok(())
    })
}
