//! The benchmarks by name, and which subjects take part in each.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::subject::{Peer, Subject, cli_name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Benchmark {
    /// The outage after a silent cut on a ring of 7, at 100 packets/s
    Outage,
    /// The first round trip over 7 hops, and the later ones
    RoundTrip,
    /// The first round trip with and without --trace
    TraceCost,
    /// TCP and small UDP over 3 hops
    Forwarding,
    /// The first packets of 100 pairs among 200 nodes, all at once
    Crowd,
    /// Peak memory under 100,000 invented or damaged messages
    Flood,
    /// Traffic, wake-ups and memory of a 5x5 grid with nothing to carry
    Idle,
    /// Delivery of 10 flows among 50 moving nodes
    Moving,
    /// Delivery of 10 flows on a 5x5 grid that loses 20% of broadcasts and 1% of unicasts
    Lossy,
    /// fping of a /24 with 8 nodes: what it finds, its floods, and the delay to other traffic
    Sweep,
    /// fping of 99 idle nodes
    Poll,
    /// The sweep, on the radio
    RadioSweep,
    /// The poll, of 24 nodes on the radio
    RadioPoll,
    /// On the radio: TCP of 6 pairs in turn, among 14 still nodes
    Town,
    /// On the radio: TCP along 7 nodes, each of which barely hears the next but one
    Chain,
    /// On the radio: delivery of 8 flows in the town
    Busy,
    /// On the radio: delivery of 5 flows among 16 moving nodes
    Walk,
}

impl Benchmark {
    pub(super) fn name(self) -> String {
        cli_name(&self)
    }

    pub(super) fn on_radio(self) -> bool {
        matches!(self, Self::Town | Self::Chain | Self::Busy | Self::Walk)
    }

    /// Whether it runs on the emulated channel, as one of the scenes or not.
    pub(super) fn needs_channel(self) -> bool {
        self.on_radio() || matches!(self, Self::RadioSweep | Self::RadioPoll)
    }

    /// Turns run one after another. The subjects within a turn are measured alternately.
    pub(super) fn turns(self, peers: &[Peer]) -> Vec<Vec<Subject>> {
        let applies = |peer: &&Peer| match self {
            // Without its simulated Wi-Fi, ns-3 never notices that a next hop in use has gone.
            Self::Outage => !matches!(peer, Peer::Static | Peer::Ns3),
            Self::Moving | Self::Idle => **peer != Peer::Static,
            Self::RoundTrip | Self::Lossy => true,
            Self::Forwarding => matches!(peer, Peer::Babeld | Peer::Bird | Peer::Static),
            Self::TraceCost | Self::Crowd | Self::Flood => false,
            Self::Sweep | Self::Poll | Self::RadioSweep | Self::RadioPoll => false,
            Self::Town | Self::Chain | Self::Busy | Self::Walk => {
                matches!(peer, Peer::Babeld | Peer::BabeldQuick | Peer::Static)
            }
        };
        let mut subjects = vec![Subject::Aodvd];
        subjects.extend(peers.iter().filter(applies).copied().map(Subject::Peer));
        match self {
            Self::TraceCost => vec![vec![Subject::Aodvd, Subject::Untraced]],
            Self::Forwarding => vec![subjects],
            _ => subjects.into_iter().map(|subject| vec![subject]).collect(),
        }
    }
}
