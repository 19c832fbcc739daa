//! Scenarios: a topology, what happens to it, and how far a search may go.
//!
//! `parse` reads the lines of a file and `token` the words of its schedule. `write` makes the file
//! that replays a counterexample.

mod parse;
mod token;
mod write;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result, Source};
use crate::spec::Spec;
use crate::value::Ip;
pub(crate) use token::{Pick, Token};

/// A set of nodes is a `u64` with a bit for each.
pub(crate) const MAX_NODES: usize = 64;
/// A budget that never runs out.
pub(crate) const ANY: u32 = u32::MAX;

/// A network and its workload, for any specification. `docs/scenarios.md` has the format.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    pub(crate) nodes: Vec<Ip>,
    pub(crate) links: Vec<Link>,
    /// Start from every connected topology.
    pub(crate) any_links: bool,
    pub(crate) settings: Vec<(Excerpt, Excerpt)>,
    pub(crate) starts: Vec<(usize, Excerpt)>,
    pub(crate) rules: Rules,
    pub(crate) packets: Vec<Packet>,
    pub(crate) changes: Vec<Change>,
    pub(crate) budget: Budget,
    pub(crate) schedule: Option<Vec<(Token, Excerpt)>>,
    pub(crate) checks: Vec<Excerpt>,
    pub(crate) shown: Vec<Excerpt>,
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

#[derive(Clone, Debug)]
pub(crate) struct Packet {
    pub from: usize,
    pub to: Ip,
    /// The packet's data. By default that is its number.
    pub data: Option<Excerpt>,
    pub written: Excerpt,
}

#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub up: bool,
    pub link: Link,
    pub when: Option<Excerpt>,
    /// How many packets are listed before it.
    pub after_packets: usize,
}

/// How many more link changes, losses, delays and events a search may add.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Budget {
    pub changes: u32,
    pub losses: u32,
    pub delays: u32,
    pub events: u32,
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
        let text = Excerpt::whole("added lines", lines)?;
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

    /// How many of the packets the schedule injects.
    pub(crate) fn scheduled_packets(&self) -> usize {
        self.schedule
            .iter()
            .flatten()
            .filter(|(token, _)| matches!(token, Token::Inject))
            .count()
    }
}
