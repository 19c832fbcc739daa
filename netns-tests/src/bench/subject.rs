//! The routers that a benchmark can measure.

use std::time::Duration;

use clap::ValueEnum;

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

/// The router under measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    Aodvd,
    /// aodvd without `--trace`.
    Untraced,
    Peer(Peer),
}

impl Subject {
    pub(super) fn name(self) -> String {
        match self {
            Self::Aodvd => "aodvd".into(),
            Self::Untraced => "aodvd-untraced".into(),
            Self::Peer(peer) => cli_name(&peer),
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

/// What the command line calls it.
pub(super) fn cli_name(choice: &impl ValueEnum) -> String {
    let value = choice.to_possible_value();
    value.map_or_else(String::new, |value| value.get_name().into())
}
