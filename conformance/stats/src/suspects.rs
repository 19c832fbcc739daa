//! Names the nodes that misbehave. `docs/research/stats.md` gives the rules, and how often they err.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_findings::counted;
use rustc_hash::FxHashMap;

use crate::meter::nodes::{FLOOD_WINDOW, MAX_EVIDENCE, Node};
use crate::meter::offers::Unfounded;
use crate::observation::{At, NodeId, SECOND};
use crate::read::{Origin, Read};
use crate::run::{Evidence, Fault, Suspect};

/// A grey hole drops at least this many packets with no reason, and one in this many of those it is given.
const LEAST_DROPS: u64 = 5;
const LEAST_SHARE: u64 = 20;
/// The same, for frames, which hide a node's queues.
const LEAST_DROPS_ON_AIR: u64 = 10;
const LEAST_SHARE_ON_AIR: u64 = 10;
/// A flooder that keeps to the rate limit seeks at least this many addresses that no node has.
/// A node that shares requests among them is sparing the network, and only carries someone's sweep.
const LEAST_ABSENT: usize = 50;

/// The worst first.
pub(crate) fn suspects(read: &Read) -> Vec<Suspect> {
    let meter = &read.meter;
    let mut forged = BTreeMap::<_, Vec<_>>::new();
    for (&(id, dest), offers) in &meter.offers.unfounded {
        if is_forged(read, &meter.nodes[id], offers) {
            forged.entry(id).or_default().push((dest, offers));
        }
    }
    let mut absent = FxHashMap::<_, Vec<_>>::default();
    for (&(orig, dest), pair) in &meter.overhead.pairs {
        if let (Some(id), Some(at)) = (meter.nodes.find(orig), pair.first)
            && pair.time.count == 0
            && meter.nodes[id].watched
            && meter.nodes.find(dest).is_none()
        {
            absent.entry(id).or_default().push((at, dest));
        }
    }
    let mut suspects = Vec::new();
    for id in meter.nodes.ids() {
        let hole = match forged.remove(&id) {
            Some(forged) => Some(black_hole(read, id, forged)),
            None => grey_hole(read, id),
        };
        suspects.extend(hole.into_iter().chain(flooder(
            read,
            id,
            absent.remove(&id).unwrap_or_default(),
        )));
    }
    suspects.sort_by_key(|suspect| suspect.kind);
    suspects
}

fn is_forged(read: &Read, node: &Node, offers: &Unfounded) -> bool {
    let view = read.meter.view;
    let swallows = |least| offers.silently >= least && offers.passed_on == 0;
    if !node.watched {
        // A sniffer may be out of range of what the node heard.
        offers.inflated && swallows(3)
    } else if node.is_partly_hidden() {
        false
    } else if !view.from_start || view.guessed {
        // The route may be older than the file, or its reply missing from it.
        swallows(1)
    } else {
        // If it relays the data, it may have learnt the route on an interface that has no capture.
        read.origin != Origin::Captures || offers.heard.is_some() || offers.passed_on == 0
    }
}

fn evidence(read: &Read, at: At, what: String) -> Evidence {
    Evidence {
        file: read.files[at.file as usize].clone(),
        unit: read.unit(),
        at: at.number,
        time_s: read.seconds(at.t),
        what,
    }
}

fn swallowed(read: &Read, &(at, dest): &(At, Ipv4Addr)) -> Evidence {
    evidence(
        read,
        at,
        format!(
            "is given a packet for {}, and does not pass it on",
            read.address(dest)
        ),
    )
}

fn suspect(read: &Read, id: NodeId, kind: Fault, deed: String, evidence: Vec<Evidence>) -> Suspect {
    let node = read.name(id);
    let subject = if read.origin == Origin::Ns2 {
        "Node "
    } else {
        ""
    };
    Suspect {
        message: format!("{subject}{node} {deed}"),
        node,
        kind,
        forged: Vec::new(),
        evidence,
    }
}

fn black_hole(read: &Read, id: NodeId, mut forged: Vec<(Ipv4Addr, &Unfounded)>) -> Suspect {
    forged.sort_by_key(|(_, offers)| offers.replies.first[0]);
    let names = Vec::from_iter(forged.iter().map(|(dest, _)| read.address(*dest)));
    let routes = match &names[..] {
        [one] if forged[0].1.heard.is_none() => {
            format!("a route to {one}, of which it had heard nothing")
        }
        [one] => format!("a route to {one}, with a newer sequence number than it had heard"),
        [first @ .., last] if first.len() < 4 => {
            format!("routes to {} and {last}", first.join(", "))
        }
        all => format!("routes to {} nodes", all.len()),
    };
    let lost: u64 = forged
        .iter()
        .map(|(_, offers)| offers.swallowed.count)
        .sum();
    let flows = read
        .meter
        .flows
        .list
        .iter()
        .filter_map(|flow| Some((flow.key?.destination, flow.sent)));
    let sent = flows
        .filter(|(to, _)| forged.iter().any(|(dest, _)| dest == to))
        .map(|(_, sent)| sent)
        .sum();
    let harm = match lost {
        0 => "No data is seen to be lost there".to_owned(),
        _ => format!(
            "It then swallowed {lost} of the {} sent there",
            counted(sent, "data packet")
        ),
    };
    let replies = forged
        .iter()
        .take(MAX_EVIDENCE)
        .zip(&names)
        .map(|((_, offers), dest)| {
            let heard = match offers.heard {
                None => "though it has heard of no route there".to_owned(),
                Some(heard) => format!("though the newest that it has heard is {heard}"),
            };
            let what = format!(
                "offers a route to {dest} with sequence number {}, {heard}",
                offers.offered
            );
            evidence(read, offers.replies.first[0].0, what)
        });
    let mut packets = Vec::from_iter(
        forged
            .iter()
            .flat_map(|(_, offers)| &offers.swallowed.first),
    );
    packets.sort();
    let packets = packets
        .into_iter()
        .take(MAX_EVIDENCE)
        .map(|case| swallowed(read, case));
    let deed = format!("is a black hole: it forged {routes}. {harm}.");
    let suspect = suspect(
        read,
        id,
        Fault::BlackHole,
        deed,
        replies.chain(packets).collect(),
    );
    Suspect {
        forged: names,
        ..suspect
    }
}

fn grey_hole(read: &Read, id: NodeId) -> Option<Suspect> {
    let node = &read.meter.nodes[id];
    let (least, share) = match read.meter.view.on_air {
        true => (LEAST_DROPS_ON_AIR, LEAST_SHARE_ON_AIR),
        false => (LEAST_DROPS, LEAST_SHARE),
    };
    let drops = node.unexplained.count;
    if !node.watched || node.is_partly_hidden() || drops < least || drops * share < node.received {
        return None;
    }
    let how = match node.claimed {
        Some(word) => {
            format!("Its trace gives the reason {word:?}, which AODV has not for such a packet")
        }
        None => "No route error or full queue accounts for them".to_owned(),
    };
    let given = counted(node.received, "data packet");
    let deed = format!(
        "is a grey hole: it dropped {drops} of the {given} that it should have relayed. {how}."
    );
    let evidence = node
        .unexplained
        .first
        .iter()
        .map(|case| swallowed(read, case));
    Some(suspect(read, id, Fault::GreyHole, deed, evidence.collect()))
}

fn flooder(read: &Read, id: NodeId, mut absent: Vec<(At, Ipv4Addr)>) -> Option<Suspect> {
    let requests = &read.meter.nodes[id].requests;
    let (how, evidence) = if let Some((most, [first, last])) = requests.flood {
        let seconds = FLOOD_WINDOW / SECOND;
        let ends = [(first, "first"), (last, "last")];
        let ends =
            ends.map(|(at, which)| evidence(read, at, format!("the {which} of {most} requests")));
        (
            format!("{most} of them within {seconds} s, where RFC 3561 allows 10 a second"),
            ends.to_vec(),
        )
    } else if absent.len() >= LEAST_ABSENT && !requests.has_listed {
        absent.sort();
        let seeks =
            |&(at, dest): &(At, _)| evidence(read, at, format!("seeks {}", read.address(dest)));
        let first = absent.iter().take(MAX_EVIDENCE).map(seeks).collect();
        (
            format!(
                "and sought {} addresses that no node answers for",
                absent.len()
            ),
            first,
        )
    } else {
        return None;
    };
    let deed = format!(
        "floods the network: it began {} route requests, {how}.",
        requests.count
    );
    Some(suspect(read, id, Fault::Flooder, deed, evidence))
}
