//! Which gateway a node chooses, and that it keeps to it.

use std::thread::sleep;

use super::*;

fn silence(lab: &Lab) -> Result<()> {
    wait_until_idle(lab)?;
    let air = ["A", "B", "C"].map(|node| lab[node].capture("wlan0"));
    wait_for_silence(&air.into_iter().collect::<Result<Vec<_>>>()?, ms(1500))
}

#[test]
fn a_connection_outlives_pauses_and_a_nearer_gateway() -> Result<()> {
    two_gateways(|lab| {
        let connection = connect(lab, "A")?;
        let (used, other) = match connection.source()? == BY_G {
            true => ("G", "H"),
            false => ("H", "G"),
        };
        lab.link("A", other)?;
        wait_until_idle(lab)?;
        connection.talk()?;
        silence(lab)?;
        wait_until("A to forget its route", || {
            Ok(entry_state(&lab["A"], lab[used].address())?.is_none())
        })?;
        // The server speaks first.
        connection.send(1).and_then(|()| connection.receive(1))?;
        connection.talk()?;
        // Nor does it matter that the gateway's daemon is away for a moment.
        wait_until_idle(lab)?;
        restart(&lab[used], "gateway_preference=1")?;
        connection.talk()?;
        assert_eq!(connect(lab, "A")?.source()?, connection.source()?);
        Ok(())
    })
}

#[test]
#[ignore = "takes 9 minutes"]
fn with_default_timers_no_pause_resets_a_connection() -> Result<()> {
    with_nat(gateways(CHAIN)?, |lab| {
        let connection = connect(lab, "A")?;
        for seconds in [8; 20].into_iter().chain([360]) {
            sleep(ms(1000 * seconds));
            connection.talk()?;
        }
        assert_eq!(lab["A"].log().matches("gateway: ").count(), 1);
        Ok(())
    })
}

#[test]
fn neighbors_and_their_relay_each_keep_a_gateway_of_their_own() -> Result<()> {
    let keys = tempfile::tempdir()?;
    let file = keys.path().join("keys");
    let mut keygen = std::process::Command::new(aodv_lab::find_program("aodvctl")?);
    ensure!(keygen.arg("keygen").arg(&file).status()?.success());
    // H can only be reached through G.
    let topology = quick(gateways("link A B; link C B; link B G; link G H")?);
    let signed = topology.set(&format!("--key-file={}", file.display()));
    with_nat(signed, |lab| {
        restart(&lab["B"], &format!("gateway={}", lab["H"].address()))?;
        restart(&lab["C"], "gateway_tunnel=false")?;
        let users = [("B", BY_H), ("A", BY_G), ("C", BY_G)];
        let mut connections = Vec::new();
        for (user, source) in users {
            connections.push(connect(lab, user)?);
            assert_eq!(connections[connections.len() - 1].source()?, source);
        }
        for _ in 0..2 {
            connections.iter().try_for_each(Connection::talk)?;
            wait_until_idle(lab)?;
        }
        assert_eq!(reason(&lab["B"])?, "named");
        assert_eq!(reason(&lab["C"])?, "no_tunnel");
        assert_eq!(reason(&lab["G"])?, "own_route");
        Ok(())
    })
}

#[test]
fn the_choice_goes_by_name_then_preference_then_cost() -> Result<()> {
    // G is a neighbour, but on a dear link.
    let links = "interface A:wlan1 10.0.1.1/16; link A:wlan1 G; link A C; link C H";
    with_nat(quick(gateways(links)?), |lab| {
        let (a, g, h) = (&lab["A"], lab["G"].address(), lab["H"].address());
        restart(a, "link_cost=wlan1:5000")?;
        assert_eq!(reason(a)?, "not_needed");
        assert_eq!(connect(lab, "A")?.source()?, BY_H);
        let shown = a.ctl(&["gateway"])?;
        let rows = format!("{g}  100         5.00 ms  -\n{h}  100         0.20 ms  yes\n");
        let why = format!("{h}, since none with its preference had a cheaper route");
        assert!(shown.starts_with(&why) && shown.ends_with(&rows), "{shown}");
        assert!(a.ctl(&["status"])?.contains(&why));

        restart(&lab["G"], "gateway_preference=101")?;
        assert_eq!(connect(lab, "A")?.source()?, BY_H);
        let shown = a.ctl(&["gateway", "--again"])?;
        assert!(
            shown.starts_with(&format!("{g}, since it stated the highest")),
            "{shown}"
        );
        assert_eq!(connect(lab, "A")?.source()?, BY_G);

        restart(a, &format!("gateway={h}"))?;
        let found = a.ctl(&["discover", &SERVER.to_string()])?;
        assert!(found.contains("through a gateway: 2 hops"), "{found}");
        assert_eq!(connect(lab, "A")?.source()?, BY_H);

        restart(a, &format!("gateway={ABSENT}"))?;
        assert_eq!(connect(lab, "A")?.source()?, BY_G);
        assert!(a.ctl(&["gateway"])?.contains("did not answer"));
        Ok(())
    })
}

#[test]
fn a_relay_with_a_default_route_of_its_own_carries_others_to_their_gateway() -> Result<()> {
    with_nat(quick(gateways("link C A; link A G")?), |lab| {
        ip(&lab["A"], "route add default via 203.0.113.1")?;
        wait_until("A to see it", || Ok(reason(&lab["A"])? == "own_route"))?;
        let connection = connect(lab, "C")?;
        assert_eq!(connection.source()?, BY_G);
        assert_eq!(connect(lab, "A")?.source()?, "203.0.113.4");
        wait_until_idle(lab)?;
        connection.talk()
    })
}

#[test]
fn a_gateway_in_use_is_checked_and_its_routes_last() -> Result<()> {
    two_gateways(|lab| {
        lab.cut("A", "C")?;
        let (a, g) = (&lab["A"], lab["G"].address());
        let _traffic = keep_pinging(a)?;
        let connection = connect(lab, "A")?;
        wait_for_step(a, "a check", |step| {
            let checks = |send: &serde_json::Value| send["msg"]["dest"] == g.to_string();
            step.input["timer"]["name"] == "gateway" && step.sends("rreq").any(checks)
        })?;
        connection.talk()?;
        for node in ["A", "B"] {
            let steps = lab[node].all_steps()?;
            let expired =
                |step: &Step| step.input["timer"]["name"] == "route" && step.made(g, "invalid");
            assert!(!steps.iter().any(expired), "{node}");
        }
        assert_eq!(a.log().matches("gateway: ").count(), 1);
        Ok(())
    })
}

#[test]
fn captures_of_a_choice_and_a_withdrawal_raise_no_alarm() -> Result<()> {
    two_gateways(|lab| {
        let nodes = ["A", "B", "C", "G", "H"].map(|name| &lab[name]);
        let captures = nodes.iter().map(|node| node.capture("wlan0"));
        let captures = captures.collect::<Result<Vec<_>>>()?;
        let first = way_out(lab)?;
        ip(&lab[first], "route delete default via 203.0.113.1")?;
        assert_ne!(way_out(lab)?, first);
        let folder = tempfile::tempdir()?;
        for (node, capture) in nodes.iter().zip(&captures) {
            capture.write_pcap(std::fs::File::create(folder.path().join(node.name()))?)?;
        }
        let report = crate::captures::clean_audit(&[folder.path()])?;
        assert_eq!(report["nodes"], 5);
        Ok(())
    })
}
