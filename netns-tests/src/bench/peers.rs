//! Finding and configuring the routers that aodvd is compared with.

use std::fmt::Write;
use std::net::Ipv4Addr;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use super::subject::{Peer, Subject};
use crate::output::complain;
use crate::{Ns3, Topology, find_program};

/// The peers that take part.
pub(super) struct Peers {
    pub(super) available: Vec<Peer>,
    pub(super) ns3: Option<Ns3>,
}

impl Peers {
    /// A peer that is `named` must be there. With none named, those that are missing are left out.
    pub(super) fn find(named: &[Peer], takes_part: impl Fn(Peer) -> bool) -> Result<Self> {
        ensure!(
            named.len() == 1 || !named.contains(&Peer::None),
            "--peers has `none` beside other peers"
        );
        let wanted =
            |peer: &Peer| *peer != Peer::None && (named.is_empty() || named.contains(peer));
        let mut found = Self {
            available: Vec::new(),
            ns3: None,
        };
        for peer in Peer::value_variants().iter().copied().filter(wanted) {
            if !takes_part(peer) {
                continue;
            }
            let name = Subject::Peer(peer).name();
            match found.prepare(peer) {
                Ok(()) => found.available.push(peer),
                Err(error) if named.is_empty() => {
                    complain(&format!("aodv-lab: leaving out {name}: {error:#}"))
                }
                Err(error) => return Err(error).context(format!("cannot measure {name}")),
            }
        }
        Ok(found)
    }

    fn prepare(&mut self, peer: Peer) -> Result<()> {
        match peer {
            Peer::Babeld | Peer::BabeldQuick => drop(find_program("babeld")?),
            Peer::Bird => drop(find_program("bird")?),
            Peer::Ns3 => self.ns3 = Some(Ns3::compile()?),
            Peer::Static | Peer::None => {}
        }
        Ok(())
    }
}

/// Where a Babel daemon finds its settings. Each node has a `/run` of its own.
pub(super) const BABEL_CONFIG: &str = "/run/babel.conf";

/// The command and the configuration of a Babel daemon that announces `address`.
///
/// Both treat the interface as wireless: they estimate each link's quality, and do without
/// split horizon, which would cut a mesh whose nodes have one interface each.
pub(super) fn babel(subject: Subject, address: Ipv4Addr) -> (&'static [&'static str], String) {
    let hello = subject.hello_interval().as_secs();
    if subject == Subject::Peer(Peer::Bird) {
        let text = format!(
            "log stderr {{ warning, error, fatal }};
            router id {address};
            protocol device {{}}
            protocol static {{ ipv4; route {address}/32 unreachable; }}
            protocol kernel {{ ipv4 {{ import none; export where source = RTS_BABEL; }}; }}
            protocol babel {{
                ipv4 {{ import all; export all; }};
                interface \"wlan0\" {{ type wireless; hello interval {hello} s; }};
            }}\n"
        );
        (
            &["bird", "-f", "-c", BABEL_CONFIG, "-s", "/run/bird.ctl"],
            text,
        )
    } else {
        let text = format!(
            "interface wlan0 type wireless hello-interval {hello}\n\
             redistribute local ip {address}/32 allow\n\
             redistribute local deny\n"
        );
        (
            &[
                "babeld",
                "-c",
                BABEL_CONFIG,
                "-I",
                "/run/babeld.pid",
                "-S",
                "/run/babeld.state",
            ],
            text,
        )
    }
}

/// For each node of a built-in shape, the commands for `ip` that give it a route to every other.
pub(super) fn static_routes(topology: &Topology) -> Result<Vec<String>> {
    let mut scripts = vec![String::new(); topology.ports.len()];
    for (to, port) in topology.ports.iter().enumerate() {
        for (script, next) in scripts.iter_mut().zip(topology.next_hops(to)) {
            if let Some(next) = next {
                let (to, via) = (port.address, topology.ports[next].address);
                writeln!(script, "route add {to} via {via} dev wlan0 onlink")?;
            }
        }
    }
    Ok(scripts)
}
