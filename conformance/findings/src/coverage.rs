//! Lines of a specification, and which of its branches an audit exercised.

use std::fmt::{self, Display, Formatter};
use std::iter::Sum;

use aodv_model::{Site, Spec};
use aodv_terminal::printable;
use serde::Serialize;

/// A guard or an action of the specification.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SpecLine {
    /// The specification's file.
    pub file: String,
    /// The line, from 1.
    pub line: u64,
    /// The process that it is in.
    pub process: String,
    /// The section of the RFC that the process cites.
    pub citation: Option<String>,
    /// Its text, on one line.
    pub text: String,
}

impl SpecLine {
    /// Describes a site of `spec`.
    pub fn new(spec: &Spec, site: Site) -> Self {
        let site = spec.site(site);
        Self {
            file: site.file.to_owned(),
            line: site.line as u64,
            process: site.process.to_owned(),
            citation: site.citation.map(str::to_owned),
            text: site.text.split_whitespace().collect::<Vec<_>>().join(" "),
        }
    }
}

impl Display for SpecLine {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut text = format!("{}:{}, {}", self.file, self.line, self.process);
        if let Some(citation) = &self.citation {
            text += &format!(" ({citation})");
        }
        write!(f, "{}: {}", printable(&text), printable(&self.text))
    }
}

/// The guards of one specification that conforming steps have passed.
#[derive(Debug, Default)]
pub struct Taken(Vec<bool>);

impl Taken {
    /// Notes the guards of one step.
    pub fn add(&mut self, guards: &[Site]) {
        for guard in guards {
            if guard.index() >= self.0.len() {
                self.0.resize(guard.index() + 1, false);
            }
            self.0[guard.index()] = true;
        }
    }

    /// The branches of `spec`, by whether they were taken.
    pub fn coverage(&self, spec: &Spec) -> Coverage {
        let branches = spec.branches();
        let missed = branches.iter();
        let missed = missed.filter(|site| self.0.get(site.index()) != Some(&true));
        let mut missed: Vec<_> = missed.map(|&site| SpecLine::new(spec, site)).collect();
        missed.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
        Coverage {
            branches: branches.len(),
            taken: branches.len() - missed.len(),
            missed,
        }
    }
}

/// Which branches were exercised. The sum of several is that of different specifications.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// How many there are.
    pub branches: usize,
    /// How many were taken.
    pub taken: usize,
    /// The others.
    pub missed: Vec<SpecLine>,
}

impl Coverage {
    /// Adds what another audit took of the same specification.
    pub fn unite(&mut self, other: &Self) {
        self.missed.retain(|branch| other.missed.contains(branch));
        self.taken = self.branches.saturating_sub(self.missed.len());
    }
}

impl Sum for Coverage {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |mut all, part| {
            all.branches += part.branches;
            all.taken += part.taken;
            all.missed.extend(part.missed);
            all
        })
    }
}

impl Display for Coverage {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (taken, branches) = (self.taken, self.branches);
        writeln!(f, "coverage: {taken} of {branches} branches taken")?;
        for branch in &self.missed {
            writeln!(f, "  missed {branch}")?;
        }
        Ok(())
    }
}
