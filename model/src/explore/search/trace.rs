//! Writes down a run that a search found, as a chart and as a scenario that shows the same.

use super::breadth_first::Search;
use super::ctl::Counterexample;
use super::linear::{Sequel, decide};
use super::report::Trace;
use super::store::StateId;
use crate::error::Result;
use crate::explore::network::{DEADLOCK_FREE, Queries};
use crate::explore::play::{Path, Player};
use crate::lang::program::Property;
use crate::lang::syntax::ast::Claim;

pub(super) struct Tracer<'a> {
    pub search: &'a Search<'a>,
    pub queries: &'a Queries<'a>,
    /// The schedule's path to the state where the search began.
    pub prelude: Option<&'a Path>,
}

/// What a replay needs beyond the steps.
#[derive(Default)]
struct Needs {
    /// A mark after this many steps, where the search began.
    origin: Option<usize>,
    /// The bounds, since no single run shows the failure.
    bounds: bool,
}

impl Tracer<'_> {
    /// `step` is the index of a last step, among the successors of the last state.
    pub fn of_property(
        &self,
        property: &Property,
        found: &Counterexample,
        step: Option<usize>,
    ) -> Result<Trace> {
        let search = self.search;
        let path = search.path(self.prelude, &found.states, step)?;
        let mut ending = String::new();
        if let Some(at) = found.cycle {
            let before = search
                .path(self.prelude, &found.states[..=at], None)?
                .steps
                .len();
            let sequel = if before == path.steps.len() {
                Sequel::Ends
            } else {
                Sequel::Repeats(before)
            };
            ending = sequel.words(before, path.steps.len());
        }
        let mut needs = Needs::default();
        if property.claim == Claim::Ctl {
            let states = Vec::from_iter(found.states.iter().map(|id| search.store.row(*id)));
            let (value, sequel) = decide(search.network, self.queries, property, &states)?;
            // A replay takes the first way to go on that it sees, which may be another than this.
            let ends_too =
                matches!(sequel, Sequel::Repeats(_)) && search.network.is_quiet(path.end())?;
            let origin = self.prelude.map_or(0, |prelude| prelude.steps.len());
            needs.bounds = value != Some(false) || ends_too;
            needs.origin = (needs.bounds || origin > 0).then_some(origin);
        }
        self.write(&path, &property.name, &ending, &needs)
    }

    pub fn of_deadlock(&self, state: StateId) -> Result<Trace> {
        let search = self.search;
        let path = search.path(self.prelude, &search.store.path_to(state), None)?;
        let end = search.monitor.can_end(path.end())?;
        let ending = search.network.describe_deadlock(path.end(), end)?;
        self.write(&path, DEADLOCK_FREE, &ending, &Needs::default())
    }

    fn write(&self, path: &Path, property: &str, ending: &str, needs: &Needs) -> Result<Trace> {
        let (network, scenario) = (self.search.network, self.search.network.scenario);
        let words = path.transitions().map(|(state, taken, after)| {
            let word = Player::new(network, state).word(taken, after)?;
            Ok((word, network.line(state, taken)?.text))
        });
        let mut words = words.collect::<Result<Vec<_>>>()?;
        if let Some(at) = needs.origin {
            words.insert(
                at,
                (
                    "|".to_owned(),
                    format!("{property} is about the runs from here"),
                ),
            );
        }
        let links = network.world(&path.start).links();
        let mut chart = network.chart(path)? + ending;
        if scenario.any_links {
            let names = Vec::from_iter(links.iter().map(|link| scenario.link_text(*link)));
            chart = format!("links {}\n{chart}", names.join(" "));
        }
        let mut text = scenario.replaying(&links, &words, property, needs.bounds);
        text.extend(ending.lines().map(|line| format!("// {line}\n")));
        Ok(Trace {
            steps: path.steps.len(),
            chart,
            scenario: text,
        })
    }
}
