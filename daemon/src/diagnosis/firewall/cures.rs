//! Words for a firewall's drop, and the command that ends it, for the program that owns the chain.

use ipnet::Ipv4Net;

use super::syntax::{Opening, iptables, nft, ufw};
use super::traces::Place;
use crate::host::Host;
use crate::prefix::OUTSIDE;
use crate::problem::{Kind, Problem};

/// The packets that a firewall drops.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Traffic {
    ControlIn,
    ControlOut,
    Relayed,
    /// Relayed ones that connection tracking finds invalid.
    Invalid,
    /// Relayed ones on their way into the TUN.
    Unrouted,
    /// From the mesh to an announced network, and back.
    Leaving {
        network: Ipv4Net,
        device: String,
    },
    Entering {
        network: Ipv4Net,
        device: String,
    },
}

impl Traffic {
    pub(super) fn crosses(&self) -> bool {
        matches!(self, Self::Leaving { .. } | Self::Entering { .. })
    }

    fn describe(&self, tun: &str) -> (Kind, String) {
        use Kind::{ControlDropped, ForwardDropped, InvalidDropped};
        match self {
            Self::ControlIn => (
                ControlDropped,
                "neighbours' messages to UDP port 654".into(),
            ),
            Self::ControlOut => (
                ControlDropped,
                "this node's messages to UDP port 654".into(),
            ),
            Self::Relayed => (ForwardDropped, "packets that this node relays".into()),
            Self::Invalid => (
                InvalidDropped,
                "relayed packets as invalid, since a relay sees only parts of a connection".into(),
            ),
            Self::Unrouted => (
                ForwardDropped,
                format!(
                    "relayed packets on their way to {tun}, so their senders never hear that the route is gone"
                ),
            ),
            Self::Leaving { network, device } => (
                ForwardDropped,
                format!("packets from the mesh to {network} on {device}"),
            ),
            Self::Entering { network, device } => (
                ForwardDropped,
                format!("packets from {network} on {device} to the mesh"),
            ),
        }
    }
}

/// `routed` says that the packet's way out was known where it was dropped.
pub(super) fn problem(
    host: &Host,
    traffic: &Traffic,
    place: Option<&Place>,
    routed: bool,
) -> Problem {
    let (kind, packets) = traffic.describe(&host.settings.tun);
    let program = Program::of(place);
    let firewall = match place {
        Some(place) => {
            let Place { family, table, .. } = place;
            let (name, chain) = (program.name(), &place.chain);
            let what = place
                .rule
                .map_or("the policy".into(), |n| format!("rule handle {n}"));
            format!("{name} ({what} of chain {chain} in table {family} {table})")
        }
        None => "a firewall outside nftables, most likely legacy iptables,".into(),
    };
    let problem = Problem::new(kind, format!("{firewall} drops {packets}"));
    if matches!(traffic, Traffic::Leaving { network, .. } if *network == OUTSIDE) {
        return problem.cure(
            "let the mesh out, but not into your own network, as docs/guide/gateways.md shows",
        );
    }
    let openings = openings(host, traffic, routed);
    let mut names: Vec<_> = openings
        .iter()
        .flat_map(|o| [&o.from[..], &o.to].concat())
        .collect();
    names.extend(
        place
            .iter()
            .flat_map(|place| [&*place.table, place.base_chain()]),
    );
    let each = |rule: &dyn Fn(&Opening) -> Vec<String>| {
        Vec::from_iter(openings.iter().flat_map(rule)).join("; ")
    };
    let command = match (program, place) {
        (Program::Firewalld, _) if traffic.crosses() => {
            return problem.cure("add a policy between the zones of those interfaces");
        }
        (Program::Firewalld, _) if *traffic != Traffic::ControlOut => {
            return firewalld(host, problem);
        }
        (Program::Ufw, _) => each(&ufw),
        (Program::Docker, _) => each(&|o| iptables("iptables -I DOCKER-USER", o)),
        (Program::Iptables, Some(place)) => {
            let table = if place.table == "filter" {
                String::new()
            } else {
                format!(" -t {}", place.table)
            };
            let start = format!("iptables{table} -I {}", place.base_chain());
            each(&|o| iptables(&start, o))
        }
        (_, Some(place)) => each(&|o| vec![nft(place, o)]),
        (_, None) => {
            let start = format!("iptables-legacy -I {}", legacy_chain(traffic));
            each(&|o| iptables(&start, o)) + "; aodvctl reload"
        }
    };
    let cure = match program {
        _ if place.is_some_and(|place| place.selective) && kind != Kind::ControlDropped => {
            "if that is meant, set watch_firewall = false; or else accept them"
        }
        Program::Ufw => "allow them",
        Program::Fw4 => {
            "give the mesh a zone in /etc/config/firewall; until the next reload, this accepts them"
        }
        _ => "accept them, and keep that among the rules that are loaded at boot",
    };
    problem.cure(cure).command(command, &names)
}

fn openings<'a>(host: &'a Host, traffic: &'a Traffic, routed: bool) -> Vec<Opening<'a>> {
    let mesh = || Vec::from_iter(host.settings.interfaces.iter().map(String::as_str));
    let onward = || [mesh(), vec![&host.settings.tun]].concat();
    let between = |from, to| Opening {
        from,
        to,
        ..Opening::default()
    };
    let control = |from, to| Opening {
        control: true,
        ..between(from, to)
    };
    let towards = |network: &Ipv4Net, to| Opening {
        dest: Some(*network),
        ..between(mesh(), to)
    };
    match traffic {
        Traffic::ControlIn => vec![control(mesh(), Vec::new())],
        Traffic::ControlOut => vec![control(Vec::new(), mesh())],
        Traffic::Leaving { network, device } | Traffic::Entering { network, device } => {
            let back = Opening {
                source: Some(*network),
                ..between(vec![device], onward())
            };
            vec![towards(network, vec![device]), back]
        }
        _ if routed => vec![between(mesh(), onward())],
        _ => Vec::from_iter(host.mesh.spans().iter().map(|net| towards(net, Vec::new()))),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Program {
    Ufw,
    Docker,
    Firewalld,
    Fw4,
    Iptables,
    Nft,
}

impl Program {
    /// Each gives its tables or chains names of its own.
    fn of(place: Option<&Place>) -> Self {
        let Some(place) = place else {
            return Self::Iptables;
        };
        let visited = |start| place.path.iter().any(|chain| chain.starts_with(start));
        let capitals = place.base_chain().chars().all(|c| c.is_ascii_uppercase());
        match (place.family, &*place.table) {
            ("inet", "firewalld") => Self::Firewalld,
            ("inet", "fw4") => Self::Fw4,
            ("ip", "filter") if place.rule.is_none() && visited("ufw-") => Self::Ufw,
            ("ip", "filter") if visited("DOCKER-USER") => Self::Docker,
            ("ip", "filter") if place.chain.starts_with("ufw-skip-to-policy") => Self::Ufw,
            ("ip", "filter") if place.chain.starts_with("ufw-reject") => Self::Ufw,
            ("ip", "filter" | "mangle" | "raw" | "security") if capitals => Self::Iptables,
            _ => Self::Nft,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Ufw => "ufw",
            Self::Docker => "Docker's firewall",
            Self::Firewalld => "firewalld",
            Self::Fw4 => "OpenWrt's firewall",
            Self::Iptables => "iptables",
            Self::Nft => "nftables",
        }
    }
}

fn legacy_chain(traffic: &Traffic) -> &'static str {
    match traffic {
        Traffic::ControlIn => "INPUT",
        Traffic::ControlOut => "OUTPUT",
        _ => "FORWARD",
    }
}

/// A zone of its own, since forwarding within a shared one would open its other interfaces too.
fn firewalld(host: &Host, problem: Problem) -> Problem {
    let settings = &host.settings;
    let names = Vec::from_iter(
        settings
            .interfaces
            .iter()
            .chain([&settings.tun])
            .map(String::as_str),
    );
    let zone = "firewall-cmd --permanent --zone=mesh";
    let moves = String::from_iter(
        names
            .iter()
            .map(|name| format!("{zone} --change-interface={name}; ")),
    );
    let command = format!(
        "firewall-cmd --permanent --new-zone=mesh; {moves}{zone} --add-forward; \
         {zone} --add-port=654/udp; {zone} --add-service=ssh; firewall-cmd --reload"
    );
    let cure =
        "give the mesh a zone that forwards, and admits its messages, SSH and what else you add";
    problem.cure(cure).command(command, &names)
}
