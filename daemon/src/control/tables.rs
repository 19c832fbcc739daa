//! The daemon's answers, for people.

use aodv_trace::Boot;

use super::api::{Interface, Neighbors, Routes, Status};
use crate::text::{list, printable};

pub(super) fn status(status: &Status) -> String {
    let (valid, invalid) = (status.valid_routes, status.invalid_routes);
    let (sought, held) = (status.discoveries, status.held_packets);
    let mut rows = vec![
        (
            "node",
            format!("{} (aodvd {})", status.address, status.version),
        ),
        ("state", state(status)),
        ("mesh", list(&status.prefixes)),
        ("interfaces", list(status.interfaces.iter().map(interface))),
        (
            "numbers",
            format!("sequence {}, RREQ ID {}", status.seq, status.rreq_id),
        ),
        ("routes", format!("{valid} valid, {invalid} invalid")),
        (
            "discoveries",
            format!("{sought} under way, holding {held} packets"),
        ),
    ];
    rows.extend(status.problems.iter().map(|text| ("problem", text.clone())));
    for (group, counts) in &status.counters {
        if !counts.is_empty() {
            rows.push((
                group,
                list(counts.iter().map(|(name, n)| format!("{name} {n}"))),
            ));
        }
    }
    table(rows.into_iter().map(|(name, text)| [name.into(), text]))
}

fn state(status: &Status) -> String {
    let doing = match status.quiet_for_ms {
        0 => "routing".into(),
        left => format!("quiet for another {}", duration(left)),
    };
    let start = match status.boot {
        Boot::Fresh => "with no saved state",
        Boot::Clean => "after a clean stop",
        _ => "after a crash",
    };
    format!(
        "{doing}; started {} ago {start}",
        duration(status.uptime_ms)
    )
}

fn interface(interface: &Interface) -> String {
    let up = if interface.up { "up" } else { "down" };
    let wireless = if interface.wireless { ", wireless" } else { "" };
    format!("{} ({up}, MTU {}{wireless})", interface.name, interface.mtu)
}

pub(super) fn routes(routes: &Routes) -> String {
    let head = [
        "DESTINATION",
        "STATE",
        "NEXT HOP",
        "INTERFACE",
        "HOPS",
        "SEQ",
        "EXPIRES",
        "PRECURSORS",
    ];
    let rows = routes.routes.iter().map(|route| {
        [
            route.dest.to_string(),
            route.state.clone(),
            route.next_hop.to_string(),
            route.interface.clone(),
            route.hop_count.to_string(),
            list(route.dest_seq),
            duration(route.expires_in_ms),
            list(&route.precursors),
        ]
    });
    table([head.map(String::from)].into_iter().chain(rows))
}

pub(super) fn neighbors(neighbors: &Neighbors) -> String {
    let head = ["NEIGHBOR", "INTERFACE", "ARP", "ROUTES", "MARKS"];
    let rows = neighbors.neighbors.iter().map(|neighbor| {
        [
            neighbor.address.to_string(),
            neighbor.interface.clone(),
            neighbor.arp.clone(),
            neighbor.routes.to_string(),
            list(neighbor.marks.iter().map(|&mark| describe(mark))),
        ]
    });
    table([head.map(String::from)].into_iter().chain(rows))
}

fn describe(mark: aodv_trace::Mark) -> &'static str {
    use aodv_trace::Mark;
    match mark {
        Mark::Silence => "sends hellos",
        Mark::Ack => "owes a RREP-ACK",
        Mark::Reply => "being probed",
        Mark::Blacklist => "blacklisted",
        Mark::Suspect => "broke lately",
        _ => "other",
    }
}

fn duration(ms: u64) -> String {
    match ms / 1000 {
        s @ ..60 => format!("{s}.{} s", ms % 1000 / 100),
        s @ 60..3600 => format!("{} min {} s", s / 60, s % 60),
        s @ 3600..86_400 => format!("{} h {} min", s / 3600, s % 3600 / 60),
        s => format!("{} d {} h", s / 86_400, s % 86_400 / 3600),
    }
}

/// Aligned columns, with a dash in each empty cell.
fn table<const N: usize>(rows: impl Iterator<Item = [String; N]>) -> String {
    let clean = |cell: String| printable(if cell.is_empty() { "-" } else { &cell });
    let rows: Vec<_> = rows.map(|row| row.map(clean)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    let mut text = String::new();
    for row in &rows {
        for (cell, width) in row.iter().zip(widths) {
            text.push_str(cell);
            text.push_str(&" ".repeat(width + 2 - cell.chars().count()));
        }
        text.truncate(text.trim_end().len());
        text.push('\n');
    }
    text
}
