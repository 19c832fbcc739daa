//! What a run shows of each property.

use crate::error::Result;
use crate::explore::network::{DEADLOCK_FREE, Monitor, Network, Queries};
use crate::explore::play::Path;
use crate::explore::search::{Options, Sequel, Verdict, decide};
use crate::lang::program::Property;
use crate::lang::syntax::ast::Claim;

#[derive(Clone, Debug, Default)]
pub(super) struct Judgement {
    /// Each property that fails, with the first step after which that shows.
    pub violations: Vec<(String, usize)>,
    /// What else there is to say of the properties, as lines.
    pub remarks: String,
    /// Whether a search used the scenario's bounds.
    pub searched: bool,
}

impl Judgement {
    /// Temporal properties start after `origin` steps, if the schedule marks a place.
    pub fn of(
        network: &Network<'_>,
        queries: &Queries<'_>,
        path: &Path,
        origin: Option<usize>,
    ) -> Result<Self> {
        let mut this = Self::default();
        this.conditions(network, queries, path)?;
        for property in queries.properties.iter().filter(|p| p.claim == Claim::Ctl) {
            this.formula(network, queries, property, path, origin)?;
        }
        // What the schedule left unplayed is not this run's to fail on.
        let end = Monitor::new(network, &network.cache.spec, queries).can_end(path.end());
        let end = end.unwrap_or(false);
        if queries.checks_deadlock && network.is_deadlocked(path.end(), end)? {
            this.remarks += &network.describe_deadlock(path.end(), end)?;
            let mut checks = network.scenario.checks.iter();
            if checks.any(|name| name.as_str() == DEADLOCK_FREE) {
                (this.violations).push((DEADLOCK_FREE.to_owned(), path.steps.len()));
            }
        }
        Ok(this)
    }

    /// The invariants and `reachable`s.
    fn conditions(
        &mut self,
        network: &Network<'_>,
        queries: &Queries<'_>,
        path: &Path,
    ) -> Result<()> {
        let mut monitor = Monitor::new(network, &network.cache.spec, queries);
        let (mut open, key) = (Vec::new(), &mut Vec::new());
        for property in &queries.properties {
            open.extend(monitor.add_whole(property)?.map(|place| (property, place)));
        }
        let steps =
            (path.transitions()).map(|(before, taken, state)| (Some((before, taken)), state));
        for (number, (step, state)) in [(None, &path.start[..])]
            .into_iter()
            .chain(steps)
            .enumerate()
        {
            let of_state = monitor.state(state, network.is_quiet(state)?, key)?;
            let of_step = step.map(|(before, taken)| monitor.step(before, taken, state, key));
            let of_step = of_step.transpose()?;
            open.retain(|(Property { name, claim, .. }, (on_steps, atom))| {
                let truths = if *on_steps { of_step } else { Some(of_state) };
                match (claim, truths.map(|id| monitor.truths(id)[*atom])) {
                    (Claim::Invariant, Some(false)) => self.violations.push((name.clone(), number)),
                    (Claim::Reachable, Some(true)) => {
                        self.remarks += &format!("{name} is reached after step {number}.\n");
                    }
                    _ => return true,
                }
                false
            });
        }
        for (property, _) in open.iter().filter(|(p, _)| p.claim == Claim::Reachable) {
            self.remarks += &format!("{} is not reached in this run.\n", property.name);
        }
        Ok(())
    }

    fn formula(
        &mut self,
        network: &Network<'_>,
        queries: &Queries<'_>,
        property: &Property,
        path: &Path,
        origin: Option<usize>,
    ) -> Result<()> {
        let (name, from, steps) = (&property.name, origin.unwrap_or(0), path.steps.len());
        let (mut value, sequel) = decide(network, queries, property, &path.states()[from..])?;
        if value.is_none() && origin.is_some() {
            let mut scenario = network.scenario.up_to_origin();
            scenario.checks.retain(|check| check.as_str() == name);
            let report = network.cache.spec.explore(&scenario, &Options::default())?;
            let verdict = report
                .finding(name)
                .map_or(Verdict::Inconclusive, |found| found.verdict);
            self.remarks += &format!(
                "One run cannot decide {name}. By a search of {} states, it {verdict}.\n",
                report.states
            );
            (value, self.searched) = (Some(verdict != Verdict::Fails), true);
        } else {
            self.remarks += &match (value, sequel) {
                (None, _) => format!("This run does not decide {name}; `awn explore` does.\n"),
                (Some(true), _) => format!("This run shows that {name} holds.\n"),
                (Some(false), Sequel::Repeats(first)) => sequel.words(from + first, steps),
                (Some(false), _) => sequel.words(steps, steps),
            };
        }
        if value == Some(false) {
            self.violations.push((name.clone(), steps));
        }
        Ok(())
    }
}
