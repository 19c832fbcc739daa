//! Scenarios: a topology, what happens to it, and how far a search may go.
//!
//! `parse` reads the lines of a file and `token` the words of its schedule. `write` makes the file
//! that replays a counterexample, and `notes` says which statements have no effect.

mod notes;
mod parse;
mod token;
mod write;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result, Source};
use crate::spec::Spec;
use crate::value::Ip;
pub(crate) use token::{Fates, Pick, Token};

/// A set of nodes is a `u64` with a bit for each.
pub(crate) const MAX_NODES: usize = 64;
/// What errors call the lines that are given beside a file.
const ADDED: &str = "added lines";
/// A budget that never runs out.
pub(crate) const ANY: u32 = u32::MAX;

/// A network and its workload, for any specification. `docs/research/scenarios.md` has the format.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    pub(crate) nodes: Vec<Ip>,
    pub(crate) links: Vec<Link>,
    /// Start from every connected topology.
    pub(crate) any_links: bool,
    pub(crate) settings: Vec<(Excerpt, Excerpt)>,
    pub(crate) starts: Vec<(usize, Excerpt)>,
    pub(crate) rules: Rules,
    pub(crate) inputs: Vec<Input>,
    pub(crate) changes: Vec<Change>,
    pub(crate) budget: Budget,
    pub(crate) schedule: Option<Vec<(Token, Excerpt)>>,
    pub(crate) checks: Vec<Excerpt>,
    pub(crate) shown: Vec<Excerpt>,
    pub(crate) allows_deadlock: bool,
    /// The line in force for each thing that a line sets.
    lines: BTreeMap<String, Excerpt>,
    /// Notes on the lines that later ones replaced.
    replaced: Vec<String>,
}

/// Part of a line, which errors can point at.
#[derive(Clone, Debug)]
pub(crate) struct Excerpt {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Link {
    pub from: usize,
    pub to: usize,
    pub both_ways: bool,
}

/// What the scenario does to the nodes. These come in their order.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub kind: InputKind,
    /// The packet's data, the message, or the length of the wait. Data is by default the packet's number.
    pub value: Option<Excerpt>,
    pub written: Excerpt,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum InputKind {
    /// At a node, for an address.
    Packet(usize, Ip),
    /// For a node.
    Message(usize),
    Wait,
}

#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub up: bool,
    pub link: Link,
    pub when: Option<Excerpt>,
    /// How many inputs are listed before it.
    pub after_inputs: usize,
    pub written: Excerpt,
}

/// How many more link changes, losses, delays, duplicates and events a search may add.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Budget {
    pub changes: u32,
    pub losses: u32,
    pub delays: u32,
    pub duplicates: u32,
    pub events: u32,
}

impl Budget {
    /// Each amount with its keyword, and its name for one and for many.
    pub fn parts(self) -> [(&'static str, u32, [&'static str; 2]); 5] {
        [
            ("changes", self.changes, ["link change", "link changes"]),
            ("losses", self.losses, ["loss", "losses"]),
            (
                "delays",
                self.delays,
                ["delayed message", "delayed messages"],
            ),
            ("duplicates", self.duplicates, ["duplicate", "duplicates"]),
            ("events", self.events, ["event", "events"]),
        ]
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rules {
    pub steps: Granularity,
    pub non_blocking: bool,
    /// Whether `changes` turns each direction of a link on and off by itself.
    pub asymmetric: bool,
}

/// How much one transition does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Granularity {
    /// One rule of the paper.
    Paper,
    /// A node's internal steps go with its next transmission or delivery.
    #[default]
    Handlers,
    /// As `Handlers`, and a queued message is handled at once if no property or other node can see
    /// that.
    Eager,
}

impl Excerpt {
    pub fn whole(name: &str, text: &str) -> Result<Self> {
        let source = Source::new(name, text)?;
        Ok(Self {
            range: 0..source.text.len(),
            source,
        })
    }

    pub fn as_str(&self) -> &str {
        &self.source.text[self.range.clone()]
    }

    /// A slice of `as_str`, with its place.
    fn part(&self, part: &str) -> Excerpt {
        let start = part.as_ptr().addr() - self.source.text.as_ptr().addr();
        Excerpt {
            source: self.source.clone(),
            range: start..start + part.len(),
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::at(&self.source, self.range.clone(), message)
    }

    /// Gives an error this place, unless it has one.
    pub fn locate(&self, error: Error) -> Error {
        if error.location().is_some() {
            error
        } else {
            self.error(error.message())
        }
    }
}

impl Scenario {
    /// Reads a scenario file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let source = Source::read(path.as_ref())?;
        parse::file(&Excerpt {
            range: 0..source.text.len(),
            source,
        })
    }

    /// Parses the text of a scenario file, which errors call `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        parse::file(&Excerpt::whole(name, text)?)
    }

    /// Adds lines, as if they stood at the end of the file. `;` also ends a line here.
    pub fn with(mut self, lines: &str) -> Result<Self> {
        let text = Excerpt::whole(ADDED, lines)?;
        for line in parse::lines(&text, true) {
            self.add_line(&line)?;
        }
        Ok(self)
    }

    /// The specification with this scenario's constants.
    pub fn configure(&self, spec: &Spec) -> Result<Spec> {
        self.settings
            .iter()
            .try_fold(spec.clone(), |spec, (name, value)| {
                let (_, ty) = spec
                    .constant_type(name.as_str())
                    .map_err(|error| name.locate(error))?;
                let value = spec.eval_part(&value.source, value.range.clone(), Some(ty))?;
                spec.with_constants(&[(name.as_str(), value)])
            })
    }

    /// The scenario with its schedule cut where temporal properties start.
    pub(crate) fn up_to_origin(&self) -> Self {
        let mut cut = self.clone();
        let tokens = self.schedule.iter().flatten().cloned();
        cut.schedule = Some(
            tokens
                .take_while(|(token, _)| !matches!(token, Token::Origin))
                .collect(),
        );
        cut
    }

    /// How many of the inputs the schedule injects.
    pub(crate) fn scheduled_inputs(&self) -> usize {
        self.schedule
            .iter()
            .flatten()
            .filter(|(token, _)| matches!(token, Token::Inject))
            .count()
    }
}
