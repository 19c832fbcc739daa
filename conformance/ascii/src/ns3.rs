//! ns-3's ASCII traces: a letter, the time, perhaps a context and a rate, then each header of the
//! packet as its `Print` method writes it.

mod aodv;
mod headers;

use std::path::Path;

use crate::cursor::{Cause, Cursor};
use crate::event::{Action, Body, Event, Layer, Packet, Payload};

const UNKNOWN: Cause = "an unknown form";
const BAD_HEADER: Cause = "a header that is cut short or malformed";
const BAD_AODV: Cause = "AODV fields that are not ns-3's";
const AODV_PORT: u16 = 654;

/// The node that ns-3 names a file for, as in `run-3-0.tr` for a device or `run-n3-i1.tr` for IPv4.
pub fn node_of_file(path: &Path) -> Option<u32> {
    let mut parts = path.file_name()?.to_str()?.rsplit('-');
    let (interface, node) = (parts.next()?.split('.').next()?, parts.next()?);
    interface.trim_start_matches('i').parse::<u32>().ok()?;
    node.trim_start_matches('n').parse().ok()
}

/// Adds an event for each packet of the line.
pub(crate) fn parse(line: &[u8], events: &mut Vec<Event>) -> Result<(), Cause> {
    let mut line = Cursor(line);
    let mut event = head(&mut line).ok_or(UNKNOWN)?;
    let mut first = true;
    while line.past(b"ns3::").is_some() {
        let name = line.word();
        // The packets of an aggregate, or of a tunnel, follow each other.
        let begins = matches!(name, b"WifiMacHeader" | b"Ipv4Header" | b"ArpHeader");
        if begins && event.body != Body::Other {
            finish(&event, events)?;
            event.body = Body::Other;
        }
        // A header that is not whole is printed as "Fragment [0:8]".
        if !line.eat(b" (") {
            continue;
        }
        if first && name == b"Ipv4Header" && event.node.is_none() {
            event.layer = Layer::Network;
        }
        first = false;
        match (name.strip_prefix(b"aodv::"), &mut event.body) {
            (Some(name), Body::Ip(packet)) => {
                if let Some(message) = aodv::header(name, &mut line).ok_or(BAD_AODV)? {
                    packet.payload = Payload::Aodv(message);
                }
            }
            _ => headers::read(name, &mut line, &mut event).ok_or(BAD_HEADER)?,
        }
    }
    finish(&event, events)
}

fn finish(event: &Event, events: &mut Vec<Event>) -> Result<(), Cause> {
    let to_aodv =
        |packet: &Packet| packet.protocol == Some(17) && packet.destination_port == AODV_PORT;
    if event.packet().is_some_and(to_aodv) && event.message().is_none() {
        return Err(BAD_AODV);
    }
    events.push(event.clone());
    Ok(())
}

/// Takes all that comes before the packet.
fn head(line: &mut Cursor) -> Option<Event> {
    let (action, layer) = match line.word() {
        b"t" | b"-" => (Action::Send, Layer::Mac),
        b"r" => (Action::Receive, Layer::Mac),
        b"d" => (Action::Drop, Layer::Mac),
        b"+" => (Action::Enqueue, Layer::Queue),
        _ => return None,
    };
    let mut event = Event::new(line.at(b" ")?.seconds()?, action, layer);
    // The context and the rate come in either order.
    for _ in 0..3 {
        let rest = line.spaces().0;
        // ARP prints nothing of a request or a reply that it drops.
        let is_empty = rest.is_empty() && event.layer == Layer::Arp;
        if is_empty || rest.starts_with(b"ns3::") || rest.starts_with(b"Payload") {
            return Some(event);
        }
        let mut word = Cursor(line.word());
        if word.eat(b"/NodeList/") {
            context(word, &mut event)?;
        }
    }
    None
}

fn context(mut path: Cursor, event: &mut Event) -> Option<()> {
    event.node = Some(path.number()?);
    if path.eat(b"/DeviceList/") {
        event.interface = Some(path.number()?);
        if path.0.ends_with(b"Queue/Drop") {
            event.layer = Layer::Queue;
        }
    } else if path.eat(b"/$ns3::ArpL3Protocol") {
        event.layer = Layer::Arp;
    } else {
        event.layer = Layer::Network;
        event.interface = path.past(b"(").and_then(Cursor::number);
    }
    Some(())
}
