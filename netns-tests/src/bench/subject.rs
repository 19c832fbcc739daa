//! The routers that a benchmark can measure.

use std::time::Duration;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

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
    /// Fixed kernel routes along shortest paths; on the radio, along the fastest
    Static,
    /// Nobody
    None,
}

/// The router under measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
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

impl From<Subject> for String {
    fn from(subject: Subject) -> Self {
        subject.name()
    }
}

impl TryFrom<String> for Subject {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let peers = Peer::value_variants().iter().copied().map(Self::Peer);
        let mut all = [Self::Aodvd, Self::Untraced].into_iter().chain(peers);
        all.find(|subject| subject.name() == name)
            .ok_or_else(|| format!("there is no router `{name}`"))
    }
}

/// What the command line calls it.
pub(super) fn cli_name(choice: &impl ValueEnum) -> String {
    let value = choice.to_possible_value();
    value.map_or_else(String::new, |value| value.get_name().into())
}
