//! The graph holds what the kernels hold, in revision 2 and whatever the nodes' clocks say.

use aodv_findings::Report;
use aodv_trace::{HostEvent, Input, Reader, Record};

use super::invariants::{CLOCKS, line};
use super::mesh::{Clock, Mesh, ip};
use super::rules;
use crate::{Auditor, Options};

fn warned(report: &Report, rule: &str) -> bool {
    report.warnings().iter().any(|w| w.rule() == rule)
}

fn shadow(mesh: &mut Mesh, node: u8, dest: u8, via: Option<u8>) {
    let event = HostEvent::route_overridden(ip(dest), via.map(ip), "a static route".to_owned());
    mesh.give(node, Input::host(event));
}

#[test]
fn an_override_redirects_a_route_and_packets_that_come_back_follow_from_that_loop() {
    for clocks in &CLOCKS {
        let mut mesh = line(&[], clocks, 5);
        mesh.wait(2, &[(1, 3), (2, 3)]);
        // The daemon says so again after a snapshot.
        shadow(&mut mesh, 2, 3, Some(1));
        shadow(&mut mesh, 2, 3, Some(1));
        mesh.wait(1, &[(1, 3), (2, 3)]);
        mesh.give(1, Input::looped(ip(3)));
        let report = mesh.audit();
        assert_eq!(rules(&report), ["route_overridden", "loop"], "{report}");
        let text = report.findings()[1].to_string();
        assert!(text.contains("10.0.0.2 -> 10.0.0.1 -> 10.0.0.2") && text.contains("came back"));
    }
}

#[test]
fn an_override_that_leaves_the_mesh_opens_a_loop_until_it_ends() {
    let mut mesh = line(&[], &CLOCKS[1], 5);
    shadow(&mut mesh, 1, 3, None);
    mesh.wait(1, &[]);
    shadow(&mut mesh, 2, 3, Some(1));
    mesh.wait(1, &[]);
    assert_eq!(rules(&mesh.audit()), ["route_overridden"; 2]);
    mesh.give(1, Input::host(HostEvent::override_ended(ip(3))));
    assert_eq!(rules(&mesh.audit())[2..], ["loop"]);
}

#[test]
fn a_packet_that_comes_back_is_a_loop_unless_its_route_has_just_changed() {
    for (seconds, expected) in [(0, &[][..]), (2, &["loop"])] {
        let mut mesh = line(&[], &CLOCKS[0], 5);
        mesh.wait(seconds, &[]);
        mesh.give(1, Input::looped(ip(3)));
        let report = mesh.audit();
        assert_eq!(rules(&report), expected, "{report}");
        assert_eq!(warned(&report, "loop"), expected.is_empty());
    }
}

/// Node 2 has a route to 9 through 3. Long after 2's trace has ended, a static route at 3 leads back.
fn route_back_to_a_silent_relay(clocks: &[Clock], dies: bool) -> Report {
    let mut mesh = line(&[], clocks, 5);
    mesh.offer(3, 8, 9, 5, 1);
    mesh.send(1, 9);
    mesh.wait(2, &[(1, 9), (2, 9)]);
    let length = mesh.trace(2).len();
    if dies {
        mesh.kill(2);
    }
    mesh.wait(8, &[(1, 9), (2, 9)]);
    shadow(&mut mesh, 3, 9, Some(2));
    mesh.truncate_trace(2, length);
    mesh.audit()
}

#[test]
fn a_dead_daemons_routes_stay_but_not_those_of_a_node_that_is_heard_after_its_trace_ends() {
    for clocks in &CLOCKS {
        let report = route_back_to_a_silent_relay(clocks, true);
        assert_eq!(rules(&report), ["route_overridden", "loop"], "{report}");
        let report = route_back_to_a_silent_relay(clocks, false);
        assert_eq!(rules(&report), ["route_overridden"], "{report}");
        assert!(report.unseen().untraced.contains(&ip(2)), "{report}");
    }
}

#[test]
fn a_killed_nodes_routes_stay_and_those_of_one_that_lost_power_do_not() {
    let mut mesh = line(&[], &CLOCKS[0], 5);
    shadow(&mut mesh, 2, 3, Some(1));
    for (keeps_routes, expected) in [(true, &["loop"][..]), (false, &[])] {
        let mut auditor = Auditor::new(&Options::default()).unwrap();
        for node in [1, 2] {
            let id = auditor.node(ip(node), "");
            for record in Reader::new(mesh.trace(node)) {
                match record.unwrap() {
                    Record::Header(header) => drop(auditor.begin(&header, "").unwrap()),
                    Record::Step(step) => auditor.step(id, &step, None).unwrap(),
                    other => panic!("{other:?}"),
                }
            }
            match (node, keeps_routes) {
                (1, true) => auditor.killed(id).unwrap(),
                (1, false) => auditor.crashed(id).unwrap(),
                _ => {}
            }
        }
        assert_eq!(rules(&auditor.finish())[1..], *expected);
    }
}

#[test]
fn a_message_whose_send_failed_cannot_have_been_received() {
    for (count, expected) in [
        (1, &["send_failed", "unsent_message"][..]),
        (2, &["send_failed"]),
    ] {
        let mut mesh = Mesh::new(&[], &CLOCKS[1][..2], 5);
        mesh.link(1, 2);
        mesh.send(1, 9);
        // With a count that fits no sends, the audit cannot tell which failed.
        let all = std::net::Ipv4Addr::BROADCAST;
        let event = HostEvent::send_failed(0, all, "Operation not permitted".to_owned(), count);
        mesh.give(1, Input::host(event));
        mesh.give(1, Input::Stop);
        let report = mesh.audit();
        assert_eq!(rules(&report), expected, "{report}");
    }
}

#[test]
fn a_message_from_after_its_senders_trace_is_not_held_against_that_traces_table() {
    let mut mesh = Mesh::new(&[], &CLOCKS[0][..2], 5);
    mesh.wait(1, &[]);
    mesh.offer(2, 1, 9, 5, 1);
    mesh.wait(2, &[]);
    mesh.offer(1, 2, 9, 6, 1);
    // Each trace ends with no stop, and neither shows the message that the other received.
    mesh.wait(1, &[]);
    let report = mesh.audit();
    assert!(report.conforms() && warned(&report, "loop"), "{report}");
}
