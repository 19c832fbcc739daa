use std::fmt;

use aodv_model::{Site, Spec};
use serde::Serialize;

use super::SpecLine;

/// The guards that conforming steps have passed.
#[derive(Debug, Default)]
pub(crate) struct Taken(Vec<bool>);

impl Taken {
    pub(crate) fn add(&mut self, guards: &[Site]) {
        for guard in guards {
            if guard.index() >= self.0.len() {
                self.0.resize(guard.index() + 1, false);
            }
            self.0[guard.index()] = true;
        }
    }

    pub(crate) fn coverage(&self, spec: &Spec) -> Coverage {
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

/// Which branches of the specification were exercised.
#[derive(Debug, Serialize)]
pub(crate) struct Coverage {
    pub(crate) branches: usize,
    pub(crate) taken: usize,
    pub(crate) missed: Vec<SpecLine>,
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (taken, branches) = (self.taken, self.branches);
        writeln!(f, "coverage: {taken} of {branches} branches taken")?;
        for branch in &self.missed {
            writeln!(f, "  missed {branch}")?;
        }
        Ok(())
    }
}
