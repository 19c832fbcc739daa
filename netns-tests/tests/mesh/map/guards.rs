//! Who may ask, and how often.

use std::net::Ipv4Addr;

use super::*;
use crate::keys::signed;

fn rejected(node: &Node, reason: &str) -> Result<u64> {
    let count = &ask(node, "status")?["counters"]["rejected"][reason];
    Ok(count.as_u64().unwrap_or(0))
}

#[test]
fn only_members_are_answered_even_with_accept_unsigned() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let key = folder.path().join("key").display().to_string();
    let topology = "node A no-daemon; node B no-daemon; node X; link A B; link B X";
    mesh(plan(topology)?, |lab| {
        lab["X"].ctl(&["keygen", &key])?;
        lab["A"].start_with(&["--key-file", &key])?;
        lab["B"].start_with(&["--key-file", &key, "--set", "accept_unsigned=true"])?;
        assert_eq!(Map::of(lab, "X")?.nodes("answered"), "X");
        assert_eq!(messages(&lab["B"], "sent")?, 0);
        assert!(rejected(&lab["B"], "unsigned")? >= 6);
        let map = Map::of(lab, "A")?;
        assert_eq!([map.nodes("answered"), map.nodes("silent")], ["AB", "X"]);
        Ok(())
    })
}

#[test]
fn a_recorded_survey_spreads_no_further_and_draws_no_record() -> Result<()> {
    signed(Topology::chain(3)?, |lab, _| {
        let air = lab["A"].capture("wlan0")?;
        Map::of(lab, "A")?.assert_whole();
        let recorded = air.packets(&lab["A"])?;
        // Both forget the survey, and a program in A's place plays it again.
        lab["A"].stop()?;
        lab["B"].stop()?;
        lab["B"].start()?;
        let (peer, before) = (Peer::new(&lab["A"])?, messages(&lab["C"], "received")?);
        for _ in 0..20 {
            for packet in recorded.iter().filter(|packet| packet.is_control()) {
                peer.send_bytes(packet.dst, 1, &packet.udp_payload())?;
            }
        }
        wait_until("a join", || Ok(messages(&lab["B"], "sent")? > 0))?;
        wait_for_silence(std::slice::from_ref(&peer.air), ms(1200))?;
        assert!(messages(&lab["B"], "sent")? <= 15);
        assert_eq!(messages(&lab["C"], "received")?, before);
        Ok(())
    })
}

#[test]
fn a_flood_of_calls_is_limited_and_broken_ones_are_counted() -> Result<()> {
    mesh(Topology::chain(3)?.without_daemon("A")?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        for id in 0..200 {
            let call = [4, 0, 200, 13, 0, 0, 0, 0, 0, 0, 0, id, 1, 1, 1, 0, 0];
            peer.send_bytes(Ipv4Addr::BROADCAST, 1, &call)?;
        }
        peer.send_bytes(Ipv4Addr::BROADCAST, 1, &[4, 0, 200, 1, 0])?;
        wait_until("the last", || Ok(rejected(node, "malformed")? == 1))?;
        assert!(rejected(node, "rate_limited")? >= 100);
        assert_eq!(messages(&lab["C"], "received")?, 0);
        assert_eq!(Map::of(lab, "B")?.nodes("answered"), "BC");
        Ok(())
    })
}

#[test]
fn other_users_may_not_ask_the_mesh() -> Result<()> {
    mesh(Topology::chain(2)?, |lab| {
        let folder = tempfile::tempdir()?;
        let ctl = install(folder.path())?.with_file_name("aodvctl");
        let nobody = ["setpriv", "--reuid=65534", ctl.to_str().context("no path")?];
        for command in [&["map"][..], &["neighbors", "--ask"]] {
            let done = lab["A"].run(&[&nobody, command].concat())?;
            assert_one_error(&done, "try sudo");
        }
        assert_eq!(messages(&lab["A"], "sent")?, 0);
        Ok(())
    })
}
