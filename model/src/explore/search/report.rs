//! What a search is allowed, and what it found.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use crate::value::Value;

/// Limits on a search, and what else it should collect.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The search stops soon after it has stored this many states. At most two billion are.
    pub max_states: usize,
    /// It also stops soon after the whole process has this many bytes resident.
    pub max_memory: usize,
    /// Whether it uses every core.
    pub parallel: bool,
    /// A variable or view whose values to collect from each state in which a run can end.
    pub outcomes: Option<String>,
    /// If above 0, this many random walks take the place of the search.
    pub walks: usize,
    /// The most steps in one walk.
    pub walk_steps: usize,
    /// The walks follow from this alone.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            max_states: 100_000_000,
            max_memory: 4096_usize.saturating_mul(1 << 20),
            parallel: true,
            outcomes: None,
            walks: 0,
            walk_steps: 1000,
            seed: 1,
        }
    }
}

/// How far a search has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// States stored.
    pub states: usize,
    /// Those of them whose successors are not yet known.
    pub unexpanded: usize,
    /// How many steps from the start it is working.
    pub depth: usize,
    /// Resident bytes of the whole process.
    pub memory: usize,
    /// Time since it began.
    pub elapsed: Duration,
}

/// What cut a search short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// [`Options::max_states`].
    States,
    /// [`Options::max_memory`].
    Memory,
    /// Only [`Options::walks`] were taken.
    Walks,
}

/// What a search says of a property, within the scenario's bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// An invariant or formula is true after a complete search.
    Holds,
    /// It is false, and there is a counterexample.
    Fails,
    /// A `reachable` was reached, and there is a run that does so.
    Reached,
    /// A complete search did not reach it.
    Unreached,
    /// The search hit a limit first.
    Inconclusive,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Holds => "holds",
            Verdict::Fails => "FAILS",
            Verdict::Reached => "reached",
            Verdict::Unreached => "NEVER REACHED",
            Verdict::Inconclusive => "inconclusive",
        })
    }
}

/// A run that a search found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trace {
    /// The number of its steps.
    pub steps: usize,
    /// The run as a message sequence chart.
    pub chart: String,
    /// The text of a scenario file that replays it.
    pub scenario: String,
}

/// The result for one property.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The property's name.
    pub property: String,
    /// What the search says of it.
    pub verdict: Verdict,
    /// The counterexample, or the run that reaches it.
    pub trace: Option<Trace>,
}

/// The result of a search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The bounds, in words.
    pub bounds: String,
    /// States stored. The search ends early once every property is settled.
    pub states: usize,
    /// Transitions followed.
    pub transitions: u64,
    /// What cut the search short, if anything did.
    pub limit: Option<Limit>,
    /// One for each property checked.
    pub findings: Vec<Finding>,
    /// Whether no node gets stuck, unless the scenario allows that. Once every property is settled,
    /// the search goes on only a little for this, so it can be inconclusive without a `limit`.
    pub deadlock: Option<Finding>,
    /// How many random walks were taken.
    pub walks: usize,
    /// The statements of the scenario that had no effect, each with the reason.
    pub notes: Vec<String>,
    /// For [`Options::outcomes`]: maps from node to value. Incomplete if there is a `limit`.
    pub outcomes: BTreeSet<Value>,
}

impl Report {
    /// The result for a property, if it was checked.
    pub fn finding(&self, property: &str) -> Option<&Finding> {
        self.findings
            .iter()
            .chain(&self.deadlock)
            .find(|finding| finding.property == property)
    }
}
