//! Who routes a mesh, and with what settings.

use std::fmt::Write;
use std::net::Ipv4Addr;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use super::ns3::Ns3;
use crate::cli::output::{complain, progress};
use crate::programs::find_program;
use crate::topology::Topology;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub(super) enum Peer {
    /// babeld, with its hellos every 4 s
    Babeld,
    /// babeld, with hellos every second
    #[value(name = "babeld-1s")]
    BabeldQuick,
    /// The Babel of BIRD 2
    Bird,
    /// The AODV of ns-3, in real time
    #[value(name = "ns-3")]
    Ns3,
    /// Fixed kernel routes along shortest paths
    Static,
    /// Nobody
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    Aodvd,
    Untraced,
    Peer(Peer),
}

impl Subject {
    pub(super) fn name(self) -> String {
        match self {
            Self::Aodvd => "aodvd".into(),
            Self::Untraced => "aodvd-untraced".into(),
            Self::Peer(peer) => super::word(&peer),
        }
    }

    pub(super) fn hello_interval(self) -> Duration {
        match self {
            Self::Peer(Peer::Babeld | Peer::Bird) => Duration::from_secs(4),
            _ => Duration::from_secs(1),
        }
    }

    pub(super) fn speaks_babel(self) -> bool {
        matches!(
            self,
            Self::Peer(Peer::Babeld | Peer::BabeldQuick | Peer::Bird)
        )
    }
}

/// The peers that take part.
pub(super) struct Programs {
    pub(super) peers: Vec<Peer>,
    pub(super) ns3: Option<Ns3>,
}

impl Programs {
    /// A peer that is `named` must be there. With none named, those that are missing are left out.
    pub(super) fn find(named: &[Peer], takes_part: impl Fn(Peer) -> bool) -> Result<Self> {
        ensure!(
            named.len() == 1 || !named.contains(&Peer::None),
            "--peers has `none` beside other peers"
        );
        let wanted =
            |peer: &Peer| *peer != Peer::None && (named.is_empty() || named.contains(peer));
        let mut found = Self {
            peers: Vec::new(),
            ns3: None,
        };
        for peer in Peer::value_variants().iter().copied().filter(wanted) {
            if !takes_part(peer) {
                continue;
            }
            let name = Subject::Peer(peer).name();
            match found.prepare(peer) {
                Ok(()) => found.peers.push(peer),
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
            Peer::Ns3 => {
                progress("compiling a node of ns-3");
                let compiled = Ns3::compile();
                progress("");
                self.ns3 = Some(compiled?);
            }
            Peer::Static | Peer::None => {}
        }
        Ok(())
    }
}

/// Where a Babel daemon finds its settings. Each node has a `/run` of its own.
pub(super) const CONFIGURATION: &str = "/run/babel.conf";

/// The command and the configuration of a Babel daemon that announces `address`.
///
/// Both treat the interface as wireless: they estimate each link's quality, and do without
/// split horizon, which would cut a mesh with one interface a node.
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
            &["bird", "-f", "-c", CONFIGURATION, "-s", "/run/bird.ctl"],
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
                CONFIGURATION,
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
