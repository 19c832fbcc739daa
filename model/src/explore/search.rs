//! Exhaustive search of a scenario, and verdicts on properties, by [`Spec::explore`].
//!
//! `breadth_first` visits the states, and decides invariants and `reachable`s on the way. `ctl`
//! decides temporal formulas on the finished graph. A search that hits a limit never says "holds".
//! `walk` takes random runs instead, `linear` judges a formula by one run, and `trace` writes one down.

mod breadth_first;
mod ctl;
mod formula;
mod linear;
mod report;
mod store;
mod trace;
mod walk;

use std::collections::BTreeSet;

use crate::error::{Error, Result};
use crate::explore::network::{DEADLOCK_FREE, Monitor, Network, Queries, StepCache};
use crate::explore::play::Player;
use crate::explore::scenario::{Excerpt, Scenario};
use crate::lang::program::View;
use crate::lang::syntax::{ast::Claim, with_deep_stack};
use crate::spec::Spec;
use crate::value::Value;
use breadth_first::{Goal, Search};
use ctl::{Counterexample, Ctl, Graph};
use formula::Expansion;
pub(crate) use linear::{Sequel, decide};
pub use report::{Finding, Limit, Options, Progress, Report, Trace, Verdict};
use store::{StateId, Store};
use trace::Tracer;

/// Leaves room among the 32-bit ids for the batch that passes the limit.
const MOST_STATES: usize = 2_000_000_000;

/// How a property is decided.
enum Method {
    Goal(usize),
    Formula(Ctl),
}

impl Spec {
    /// Searches every run within a scenario's bounds, from the end of its schedule if it has one.
    pub fn explore(&self, scenario: &Scenario, options: &Options) -> Result<Report> {
        self.explore_with(scenario, options, |_| {})
    }

    /// As [`Self::explore`], calling `progress` about ten times a second.
    pub fn explore_with(
        &self,
        scenario: &Scenario,
        options: &Options,
        mut progress: impl FnMut(&Progress),
    ) -> Result<Report> {
        let spec = scenario.configure(self)?;
        let queries = Queries::new(&spec, scenario, |_| true)?;
        let cache = queries.cache(&spec, scenario)?;
        let exploration = Exploration {
            cache: &cache,
            spec: &spec,
            scenario,
            queries: &queries,
            traces: true,
        };
        with_deep_stack(|| exploration.run(options, &mut progress))
    }
}

/// One search. Several can share a cache.
pub(crate) struct Exploration<'a> {
    pub cache: &'a StepCache,
    /// For the properties. It may differ from the cache's in constants that only they use.
    pub spec: &'a Spec,
    pub scenario: &'a Scenario,
    pub queries: &'a Queries<'a>,
    /// Whether to write down counterexamples, and to look for deadlocks.
    pub traces: bool,
}

impl Exploration<'_> {
    pub fn run(&self, options: &Options, progress: &mut dyn FnMut(&Progress)) -> Result<Report> {
        let network = Network::new(self.cache, self.scenario, &self.queries.uses)?;
        let outcome_view = options
            .outcomes
            .as_ref()
            .map(|name| self.spec.view_named(&Excerpt::whole("outcomes", name)?))
            .transpose()?;
        if options.walks > 0 && outcome_view.is_some() {
            return Err(Error::new("outcomes need a search, and not walks"));
        }
        let (store, player) = starting_points(&network)?;
        let (prelude, mut notes) = player.map_or((None, Vec::new()), |player| {
            (Some(player.path), player.notes)
        });
        let initial = store.len();
        let mut monitor = Monitor::new(&network, self.spec, self.queries);
        let (mut goals, mut methods) = (Vec::new(), Vec::new());
        for &property in &self.queries.properties {
            methods.push(match monitor.add_whole(property)? {
                Some((on_steps, atom)) => {
                    goals.push(Goal {
                        on_steps,
                        atom,
                        wanted: property.claim == Claim::Reachable,
                        found: None,
                    });
                    Method::Goal(goals.len() - 1)
                }
                None => {
                    let mut expansion = Expansion {
                        monitor: &mut monitor,
                        spec: self.spec,
                        property,
                        initial: &store,
                        parts: 0,
                    };
                    Method::Formula(expansion.expand(&property.formula, &[])?)
                }
            });
        }
        let graph = (goals.len() < methods.len() && options.walks == 0).then(Graph::default);
        let ends = outcome_view.as_ref().map(|_| Vec::new());
        let mut search = Search {
            network: &network,
            monitor: &monitor,
            store,
            goals,
            graph,
            ends,
            deadlock: (self.queries.checks_deadlock && self.traces).then_some(None),
            reached: (0, 0),
            complete: false,
            transitions: 0,
            limit: None,
        };
        let options = &Options {
            max_states: options.max_states.min(MOST_STATES),
            ..options.clone()
        };
        let walks = match options.walks {
            0 => search
                .run(options, prelude.as_ref(), progress)
                .map(|()| 0)?,
            _ => search.walk(options, prelude.as_ref(), progress)?,
        };
        notes.extend(
            self.scenario
                .notes_on_search(search.complete.then_some(search.reached)),
        );
        let tracer = Tracer {
            search: &search,
            queries: self.queries,
            prelude: prelude.as_ref(),
        };
        Ok(Report {
            bounds: self.scenario.bounds(),
            states: search.store.len(),
            transitions: search.transitions,
            limit: search.limit,
            findings: self.findings(&tracer, &methods, initial)?,
            deadlock: deadlock(&tracer)?,
            walks,
            notes,
            outcomes: outcome_view.map_or(Ok(BTreeSet::new()), |view| outcomes(&search, &view))?,
        })
    }

    fn findings(
        &self,
        tracer: &Tracer<'_>,
        methods: &[Method],
        initial: usize,
    ) -> Result<Vec<Finding>> {
        let search = tracer.search;
        let complete = search.limit.is_none();
        let holds = |truths, atom: usize| search.monitor.truths(truths)[atom];
        let checker = search
            .graph
            .as_ref()
            .filter(|_| complete)
            .map(|graph| ctl::CtlChecker::new(graph, &holds));
        let findings = self
            .queries
            .properties
            .iter()
            .zip(methods)
            .map(|(property, method)| {
                let found = match method {
                    Method::Goal(goal) => search.goals[*goal].found.map(|(state, step)| {
                        (
                            Counterexample {
                                states: search.store.path_to(state),
                                cycle: None,
                            },
                            step,
                        )
                    }),
                    Method::Formula(formula) => checker
                        .as_ref()
                        .and_then(|checker| Some((checker.refute(formula, initial)?, None))),
                };
                let verdict = match (property.claim, &found) {
                    (Claim::Reachable, Some(_)) => Verdict::Reached,
                    (_, Some(_)) => Verdict::Fails,
                    _ if !complete => Verdict::Inconclusive,
                    (Claim::Reachable, None) => Verdict::Unreached,
                    (_, None) => Verdict::Holds,
                };
                let trace = found.filter(|_| self.traces).map(|(counterexample, step)| {
                    tracer.of_property(property, &counterexample, step)
                });
                Ok(Finding {
                    property: property.name.clone(),
                    verdict,
                    trace: trace.transpose()?,
                })
            });
        findings.collect()
    }
}

/// The states to search from. With a schedule there is one, and the player that came to it.
fn starting_points<'a>(network: &'a Network<'a>) -> Result<(Store, Option<Player<'a>>)> {
    let states = network.initial_states()?;
    let mut store = Store::new(states[0].len());
    if network.scenario.schedule.is_none() {
        states
            .iter()
            .for_each(|state| _ = store.insert(state, None));
        return Ok((store, None));
    }
    let mut player = Player::new(network, &states[0]);
    player
        .follow_schedule()
        .map_err(|error| network.explain(error, &player.path))?;
    store.insert(
        &network.with_budget(player.path.end(), network.scenario.budget),
        None,
    );
    Ok((store, Some(player)))
}

fn deadlock(tracer: &Tracer<'_>) -> Result<Option<Finding>> {
    let Some(found) = tracer.search.deadlock else {
        return Ok(None);
    };
    Ok(Some(Finding {
        property: DEADLOCK_FREE.to_owned(),
        verdict: match found {
            Some(_) => Verdict::Fails,
            None if tracer.search.complete => Verdict::Holds,
            None => Verdict::Inconclusive,
        },
        trace: found.map(|state| tracer.of_deadlock(state)).transpose()?,
    }))
}

fn outcomes(search: &Search<'_>, view: &View) -> Result<BTreeSet<Value>> {
    let cache = search.network.cache;
    let outcome = |id: &StateId| {
        let values = cache
            .ips
            .iter()
            .zip(search.store.row(*id))
            .map(|(ip, node)| Ok(cache.view(*node, view)?.map(|value| ((*ip).into(), value))));
        values
            .filter_map(Result::transpose)
            .collect::<Result<Vec<_>>>()
            .map(Value::map)
    };
    search.ends.iter().flatten().map(outcome).collect()
}
