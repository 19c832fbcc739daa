use std::collections::HashSet;
use std::fs;
use std::mem::discriminant;

use aodv_ascii::scenarios::Run;
use aodv_ascii::{Action, Body, Event, Layer, Message};

fn events(run: &Run, file: &str) -> Vec<Event> {
    let (events, unread) = crate::read(&fs::read(run.file(file)).unwrap());
    assert_eq!(unread, [], "{file}");
    events
}

fn kinds_of_message(events: &[Event]) -> usize {
    HashSet::<_>::from_iter(events.iter().filter_map(Event::message).map(discriminant)).len()
}

#[test]
fn both_formats_of_one_ns2_run_give_the_same_events() {
    let [old, new] = ["old", "new"].map(|format| {
        events(
            &Run::ns2(&format!("format {format} leave 3 nodes 6 seconds 12")),
            "run.tr",
        )
    });
    assert_eq!((old.len(), kinds_of_message(&old)), (new.len(), 3));
    for (mut old, new) in old.into_iter().zip(new) {
        match (&mut old.body, new.packet()) {
            (Body::Ack, _) => old.body = Body::Other,
            (Body::Ip(old), Some(new)) if new.next_hop.is_none() => old.next_hop = None,
            _ => {}
        }
        assert_eq!(old, new);
    }
}

#[test]
fn ns3_shows_the_same_messages_at_ip_and_on_the_air() {
    for standard in ["b", "default"] {
        let run = Run::ns3(&format!("--standard={standard} --leave=3 --seconds=12"));
        let (ip, wifi) = (events(&run, "ip.tr"), events(&run, "wifi.tr"));
        assert!(kinds_of_message(&ip) >= 3);
        assert!(wifi.iter().all(|event| event.layer == Layer::Mac));
        let requests = |events: &[Event]| {
            let sent = events.iter().filter(|event| event.action == Action::Send);
            let mut requests = Vec::from_iter(sent.filter_map(|event| match event.message() {
                Some(Message::Rreq(m)) => Some((event.node?, m.orig, m.rreq_id, m.dest)),
                _ => None,
            }));
            requests.sort();
            requests
        };
        assert_eq!(requests(&ip), requests(&wifi));
        assert_eq!(
            requests(&ip)[0],
            (0, [10, 0, 0, 1].into(), 1, [10, 0, 0, 5].into())
        );
    }
}
