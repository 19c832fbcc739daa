//! Events and outcomes, a line each, for people.

use std::net::Ipv4Addr;

use aodv_terminal::printable;

use crate::control::api::{Event, Route, TimedEvent};
use crate::prefix::network;

/// A host, a subnet, or the default route.
pub(super) fn destination(dest: Ipv4Addr, prefix_size: u8) -> String {
    match network(dest, prefix_size) {
        net if net.prefix_len() == 32 => dest.to_string(),
        net => net.to_string(),
    }
}

pub(super) fn found(dest: Ipv4Addr, route: &Route, elapsed_ms: u64) -> String {
    let part = match route.prefix_size {
        0 if route.dest == dest => String::new(),
        0 => " through a gateway".into(),
        size => format!(" in {}", destination(route.dest, size)),
    };
    let way = way(route.next_hop, &route.interface, route.hop_count);
    printable(&format!("found {dest}{part}: {way}, after {elapsed_ms} ms")) + "\n"
}

fn way(next_hop: Ipv4Addr, interface: &str, hops: u8) -> String {
    let plural = if hops == 1 { "" } else { "s" };
    format!("{hops} hop{plural} via {next_hop} on {interface}")
}

/// An event that only a later release knows is shown as its JSON.
pub(super) fn event(line: &str) -> String {
    let Ok(TimedEvent { event, t_ms }) = serde_json::from_str(line) else {
        return printable(line.trim_end()) + "\n";
    };
    let text = match event {
        Event::Monitoring => "monitoring; times are UTC".into(),
        Event::Route {
            dest,
            prefix_size,
            state,
            next_hop,
            interface,
            hop_count,
        } => {
            let (dest, way) = (
                destination(dest, prefix_size),
                way(next_hop, &interface, hop_count),
            );
            format!("route to {dest} {state}: {way}")
        }
        Event::Link {
            address,
            interface,
            state,
        } => format!("link to {address} on {interface} {state}"),
        Event::Loop {
            dest,
            prefix_size,
            next_hop,
            interface,
        } => {
            let dest = destination(dest, prefix_size);
            format!("loop: packets for {dest} came back after going to {next_hop} on {interface}")
        }
        Event::Discovery {
            dest,
            ttl: Some(ttl),
            ..
        } => format!("searching for {} with TTL {ttl}", destination(dest, 0)),
        Event::Discovery { dest, state, .. } => {
            format!("search for {} {state}", destination(dest, 0))
        }
        Event::Problem {
            text,
            cleared: false,
        } => format!("problem: {text}"),
        Event::Problem { text, .. } => format!("no longer so: {text}"),
        Event::Gateway { address, reason } => format!("gateway: {}", reason.describe(address)),
        Event::Run { address, state } => format!("{state} routing as {address}"),
        Event::Reload { error: Some(error) } => format!("reload refused: {error}"),
        Event::Reload { .. } => "reloaded".into(),
        Event::Lost { count } => {
            format!("{count} events were lost, since they were read too slowly")
        }
    };
    let (s, ms) = (t_ms / 1000 % 86_400, t_ms % 1000);
    format!(
        "{:02}:{:02}:{:02}.{ms:03} {}\n",
        s / 3600,
        s / 60 % 60,
        s % 60,
        printable(&text)
    )
}
