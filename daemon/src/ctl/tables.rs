//! The daemon's answers, for people.

use aodv_terminal::printable;
use aodv_trace::Boot;

use crate::control::api::{Announced, Interface, Neighbor, Neighbors, Routes, Status};
use crate::control::gateway::Gateway;
use crate::text::list;

pub(super) fn status(status: &Status) -> String {
    let address = status
        .address
        .map_or("no address yet".into(), |a| a.to_string());
    let mut rows: Vec<(&str, String)> = vec![
        ("node", format!("{address} (aodvd {})", status.version)),
        ("state", state(status)),
    ];
    if status.address.is_some() {
        rows.extend(run(status));
    }
    rows.extend(options(status));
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

fn run(status: &Status) -> [(&str, String); 5] {
    let (valid, invalid) = (status.valid_routes, status.invalid_routes);
    [
        ("mesh", list(&status.prefixes)),
        ("interfaces", list(status.interfaces.iter().map(interface))),
        (
            "numbers",
            format!(
                "sequence {}, RREQ ID {}",
                list(status.seq),
                list(status.rreq_id)
            ),
        ),
        ("routes", format!("{valid} valid, {invalid} invalid")),
        ("discoveries", discoveries(status)),
    ]
}

fn discoveries(status: &Status) -> String {
    let (sought, held) = (status.discoveries, status.held_packets);
    let (queued, absent) = (status.queued_discoveries, status.absent_destinations);
    let parts = [
        Some(format!("{sought} under way, holding {held} packets")),
        (queued > 0).then(|| format!("{queued} backed up")),
        (absent > 0).then(|| format!("{absent} absent lately")),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join("; ")
}

/// The rows of the options that are on.
fn options(status: &Status) -> impl Iterator<Item = (&str, String)> {
    let offer = |a: &Announced| {
        format!(
            "{} ({}offered)",
            a.network,
            if a.offered { "" } else { "not " }
        )
    };
    let unsigned = if status.accept_unsigned {
        "accepted"
    } else {
        "refused"
    };
    let rows = [
        (!status.announced.is_empty())
            .then(|| ("announces", list(status.announced.iter().map(offer)))),
        status
            .use_gateway
            .then(|| ("gateway", gateway_in_use(&status.gateway))),
        (status.keys > 0).then(|| {
            (
                "keys",
                format!("{}; unsigned messages are {unsigned}", status.keys),
            )
        }),
    ];
    rows.into_iter().flatten()
}

pub(super) fn gateway_in_use(gateway: &Gateway) -> String {
    let mut text = gateway.reason.describe(gateway.address);
    if let Some(ms) = gateway.chosen_for_ms {
        text += &format!("; chosen {} ago", duration(ms));
    }
    if let Some((wanted, address)) = gateway.wanted.zip(gateway.address)
        && wanted != address
    {
        text += &format!(", when {wanted}, which the settings name, did not answer");
    }
    text
}

fn state(status: &Status) -> String {
    let doing = match status.quiet_for_ms {
        0 => status.state.clone(),
        left => format!("quiet for another {}", duration(left)),
    };
    let start = match status.boot {
        None => "",
        Some(Boot::Fresh) => "; this run began with no saved state",
        Some(Boot::Clean) => "; this run began after a clean stop",
        Some(Boot::Crash) => "; this run began after a crash",
        Some(_) => "; this run began in a way that this build does not know",
    };
    format!("{doing}; up for {}{start}", duration(status.uptime_ms))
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
        "COST",
        "PRECURSORS",
    ];
    let rows = routes.routes.iter().map(|route| {
        [
            super::lines::destination(route.dest, route.prefix_size),
            route.state.clone(),
            route.next_hop.to_string(),
            route.interface.clone(),
            route.hop_count.to_string(),
            list(route.dest_seq),
            duration(route.expires_in_ms),
            list(route.cost_us.map(cost)),
            list(&route.precursors),
        ]
    });
    table([head.map(String::from)].into_iter().chain(rows))
}

pub(super) fn neighbors(neighbors: &Neighbors) -> String {
    let head = ["NEIGHBOR", "INTERFACE", "ARP", "ROUTES", "COST", "MARKS"];
    let range = |neighbor: &Neighbor| match neighbor.in_range? {
        true => Some("in range"),
        false => Some("did not answer"),
    };
    let rows = neighbors.neighbors.iter().map(|neighbor| {
        let marks = neighbor.marks.iter().map(|&mark| describe(mark));
        [
            neighbor.address.to_string(),
            neighbor.interface.clone(),
            neighbor.arp.clone(),
            neighbor.routes.to_string(),
            list(neighbor.cost_us.map(cost)),
            list(range(neighbor).into_iter().chain(marks)),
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
        Mark::Watch => "got data",
        Mark::Question => "owes an answer",
        _ => "other",
    }
}

pub(super) fn cost(us: u32) -> String {
    format!("{}.{:02} ms", us / 1000, us % 1000 / 10)
}

pub(super) fn duration(ms: u64) -> String {
    match ms / 1000 {
        s @ ..60 => format!("{s}.{} s", ms % 1000 / 100),
        s @ 60..3600 => format!("{} min {} s", s / 60, s % 60),
        s @ 3600..86_400 => format!("{} h {} min", s / 3600, s % 3600 / 60),
        s => format!("{} d {} h", s / 86_400, s % 86_400 / 3600),
    }
}

/// Aligned columns, with a dash in each empty cell.
pub(super) fn table<const N: usize>(rows: impl Iterator<Item = [String; N]>) -> String {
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
