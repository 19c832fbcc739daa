use std::net::Ipv4Addr;
use std::path::Path;

use aodv_ascii::{Action, Body, Event, Format, Layer, MAX_LINE_BYTES, Message, node_of_file};

use crate::{read, read_as};

const DATA: &str = "f 1.5 _1_ RTR  --- 7 cbr 532 [13a 1 a 800] ------- [10:0 4:2 29 2] [7] 1 0";
const NS3_IP: &str = "ns3::Ipv4Header (tos 0x0 DSCP Default ECN Not-ECT ttl 1 id 5 protocol 17 \
    offset (bytes) 0 flags [none] length: 48 10.0.0.3 > 10.0.0.2)";

fn one(line: &str) -> Event {
    let (mut events, unread) = read(line.as_bytes());
    assert_eq!((events.len(), unread), (1, vec![]), "{line}");
    events.remove(0)
}

fn ns3_error(list: &str) -> String {
    format!(
        "t 1e-05 {NS3_IP} ns3::UdpHeader (length: 28 654 > 654) ns3::aodv::TypeHeader (RERR) \
         ns3::aodv::RerrHeader (Unreachable destination (ipv4 address, seq. number):{list}\
         No delete flag 0)"
    )
}

#[test]
fn ns2_lines_read_the_same_with_energy_or_positions() {
    let plain = one(DATA);
    let packet = plain.packet().unwrap();
    assert_eq!((plain.time_ns, plain.node), (1_500_000_000, Some(1)));
    assert_eq!(
        (plain.action, plain.layer),
        (Action::Forward, Layer::Network)
    );
    assert_eq!((plain.link.from, plain.link.to), (Some(10), Some(1)));
    assert_eq!((packet.id, packet.bytes, packet.ttl), (7, 532, 29));
    assert_eq!((packet.source.to_bits(), packet.destination_port), (10, 2));
    assert_eq!(packet.next_hop, Some(Ipv4Addr::new(0, 0, 0, 2)));

    let energy = "[energy 99.5 ei 0.100 es 0.000 et 0.200 er 0.200] -------";
    assert_eq!(one(&DATA.replace("-------", energy)), plain);
    assert_eq!(one(&DATA.replace("_1_", "1 (  5.00 120.00)")), plain);
    assert_eq!(one(&format!("{DATA}\r\n")), plain);
    let smac = one(&DATA.replace("13a 1 a 800", "0.25 1 10"));
    assert_eq!((smac.link.from, smac.body), (None, plain.body));
}

#[test]
fn ns2_prints_the_highest_sequence_number_as_minus_one() {
    let event = one(
        "s 2 _3_ RTR  --- 0 AODV 44 [0 0 0 0] ------- [3:255 0:255 30 1] \
                     [0x4 1 [5 -1] 10.000000] (REPLY)",
    );
    let Some(Message::Rrep(reply)) = event.message() else {
        panic!("{event:?}")
    };
    assert_eq!((reply.dest_seq, reply.lifetime_ms), (u32::MAX, 10_000));
    assert_eq!((reply.dest.to_bits(), reply.orig.to_bits()), (5, 0));
}

#[test]
fn an_ns2_error_shows_two_destinations_and_no_number() {
    let event = one(
        "s 2 _3_ RTR  --- 0 AODV 48 [0 0 0 0] ------- [3:255 -1:255 1 0] \
                     [0x8 3 [5 9] -nan] (ERROR)",
    );
    let Some(Message::Rerr(error)) = event.message() else {
        panic!("{event:?}")
    };
    assert_eq!(error.count, 3);
    assert_eq!(error.unreachable, [(5.into(), None), (9.into(), None)]);
}

#[test]
fn ns3_runs_each_number_of_an_error_into_the_next_address() {
    let event = one(&ns3_error("10.0.0.4, 010.0.0.5, 21010.0.1.1, 7"));
    assert_eq!(
        (event.time_ns, event.node, event.layer),
        (10_000, None, Layer::Network)
    );
    let Some(Message::Rerr(error)) = event.message() else {
        panic!("{event:?}")
    };
    let listed = error
        .unreachable
        .iter()
        .map(|(dest, n)| format!("{dest} {}", n.unwrap()));
    assert_eq!(
        Vec::from_iter(listed),
        ["10.0.0.4 0", "10.0.0.5 210", "10.0.1.1 7"]
    );

    let event = one(&ns3_error("192.168.0.4, 21192.168.0.5, 3"));
    let Some(Message::Rerr(error)) = event.message() else {
        panic!("{event:?}")
    };
    let address = |last| Ipv4Addr::new(192, 168, 0, last);
    assert_eq!(
        error.unreachable,
        [(address(4), Some(21)), (address(5), Some(3))]
    );
}

#[test]
fn an_aggregate_gives_an_event_for_each_packet() {
    let frame = format!(
        "ns3::AmpduSubframeHeader (EOF = 0, length = 578, signature = 0xN) \
         ns3::WifiMacHeader (QOSDATA ) ns3::LlcSnapHeader (type 0x800) {NS3_IP} \
         ns3::UdpHeader (length: 28 49153 > 9) Payload (size=20) "
    );
    let line = format!("r 2.5 HeMcs11 /NodeList/4/DeviceList/0/$ns3::X/RxOk {frame}{frame}");
    let (events, _) = read(line.as_bytes());
    assert_eq!(events.len(), 2);
    for event in events {
        assert_eq!(
            (event.line, event.node, event.layer),
            (1, Some(4), Layer::Mac)
        );
        assert_eq!(event.packet().unwrap().destination_port, 9);
    }
}

#[test]
fn lines_that_are_not_understood_are_counted_by_cause() {
    let long = "s".repeat(MAX_LINE_BYTES * 2 + 5);
    let trace = format!(
        "M 1.0 4 (1.00, 3.00, 0.00), (2.00, 3.00), 10.00\n\x1b[2Jhello\n{DATA}\n\n{long}\n\
         + 1.0 0 1 tcp 40 ------- 0 0.0 1.0 0 0\nagain\n{DATA}\n{}",
        &DATA[..40]
    );
    let (events, unread) = read(trace.as_bytes());
    assert_eq!(
        Vec::from_iter(events.iter().map(|event| event.line)),
        [3, 8]
    );
    let counts = unread
        .iter()
        .map(|unread| (unread.first_line, unread.count));
    assert_eq!(Vec::from_iter(counts), [(2, 2), (5, 1), (6, 1), (9, 1)]);
    assert_eq!(
        unread[0].to_string(),
        r"2 lines have an unknown form, first line 2: \u{1b}[2Jhello"
    );
}

#[test]
fn no_cut_or_change_of_a_line_panics_or_passes_unseen() {
    for (line, format) in [
        (DATA.into(), Format::Ns2),
        (ns3_error("10.0.0.4, 0"), Format::Ns3),
    ] {
        for at in 1..line.len() {
            let (events, unread) = read_as(&line.as_bytes()[..at], format);
            assert_eq!(events.len() + unread.len(), 1, "{}", &line[..at]);
            for byte in *b" 9-.e]\xff" {
                let mut changed = line.clone().into_bytes();
                changed[at] = byte;
                let (events, unread) = read_as(&changed, format);
                assert_eq!(events.len() + unread.len(), 1);
            }
        }
    }
}

#[test]
fn frames_of_the_mac_have_no_packet() {
    assert_eq!(
        one("s 1.0 _4_ MAC  --- 0 ACK 38 [0 4 0 0] ").body,
        Body::Ack
    );
    assert_eq!(
        one("d 8.4 /NodeList/2/$ns3::ArpL3Protocol/Drop ").body,
        Body::Other
    );
    let lost = one("D 1.0 _0_ MAC  COL 0 RTS 44 [346e 0 6 0] ");
    assert_eq!((lost.reason.as_str(), &lost.body), ("COL", &Body::Other));
}

#[test]
fn other_text_has_no_format() {
    for text in [
        "",
        "{\"version\":1}",
        "r 1.0 0 1 tcp 40 ------- 0 0.0 1.0 0 0",
        "t 5 o'clock",
    ] {
        assert_eq!(Format::detect(text.as_bytes()), None, "{text}");
    }
}

#[test]
fn a_file_of_ns3_is_named_for_its_node() {
    let names = [
        "a/my-run-12-0.tr",
        "run-n3-i1.tr.gz",
        "run-3.tr",
        "my-run.tr",
    ];
    let nodes = names.map(|name| node_of_file(Path::new(name)));
    assert_eq!(nodes, [Some(12), Some(3), None, None]);
}

#[test]
fn a_file_without_line_feeds_is_not_taken_for_its_first_line() {
    let (events, unread) = read(format!("{DATA}\r").repeat(20).as_bytes());
    assert!(events.is_empty() && unread[0].cause.contains("carriage returns"));
}
