//! The kinds of fault that a network may suffer, besides those of every run.

use std::collections::BTreeSet;
use std::fmt;

use clap::ValueEnum;
use serde::Serialize;

use crate::random::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Fault {
    /// Daemons are killed, some for good, and their kernels go on
    Kill,
    /// Daemons stall, and their kernels go on
    Stall,
    /// Machines are suspended
    Suspend,
    /// Nodes restart at number 0, after a quiet period
    LostNumbers,
    /// Nodes restart with no state and no quiet period
    LostState,
    /// Some nodes have other options
    UnlikeOptions,
    /// Some nodes have longer timers
    UnlikeTimers,
    /// Some links take up to 500 ms each way
    SlowLinks,
    /// Links lose data for a while, and nobody notices
    LostData,
    /// Some nodes run revision 1
    OlderNeighbors,
    /// Forged RREPs and hellos write anything into tables
    Corruption,
    /// A recorded challenge is sent again and again
    ReplayedChallenges,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value()
            .map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

pub(crate) type Faults = BTreeSet<Fault>;

/// Most runs get few kinds: one fault often undoes what another has set up.
pub(crate) fn draw(random: &mut Random) -> Faults {
    let all = Fault::value_variants();
    let count = random.pick([0, 1, 1, 1, 2, 2, 3, 8]);
    (0..count).map(|_| all[random.index(all.len())]).collect()
}

/// As `--faults` takes them.
pub(crate) fn list<'a>(faults: impl IntoIterator<Item = &'a Fault>) -> String {
    Vec::from_iter(faults.into_iter().map(Fault::to_string)).join(",")
}
