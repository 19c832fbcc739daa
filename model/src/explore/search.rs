//! Exhaustive search of a scenario, and verdicts on properties, by [`Spec::explore`].
//!
//! `breadth_first` visits the states, and decides invariants and `reachable`s on the way. `ctl`
//! decides temporal formulas on the finished graph. A search that hits a limit never says "holds".

mod breadth_first;
mod ctl;
mod formula;
mod report;
mod store;

use std::collections::BTreeSet;

use crate::error::Result;
use crate::explore::network::{Monitor, Network, Queries, StepCache};
use crate::explore::play::{Path, Player};
use crate::explore::scenario::{Excerpt, Scenario};
use crate::lang::program::View;
use crate::lang::syntax::{ast::Claim, with_deep_stack};
use crate::spec::Spec;
use crate::value::Value;
use breadth_first::{Goal, Search};
use ctl::{Counterexample, Ctl, Graph};
use formula::Expansion;
pub use report::{Finding, Limit, Options, Progress, Report, Trace, Verdict};
use store::{StateId, Store};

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
        let (store, prelude) = starting_points(&network)?;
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
        let graph = (goals.len() < methods.len()).then(Graph::default);
        let ends = outcome_view.as_ref().map(|_| Vec::new());
        let mut search = Search {
            network: &network,
            monitor: &monitor,
            store,
            goals,
            graph,
            ends,
            transitions: 0,
            limit: None,
        };
        search.run(
            &Options {
                max_states: options.max_states.min(MOST_STATES),
                ..options.clone()
            },
            prelude.as_ref(),
            progress,
        )?;
        Ok(Report {
            bounds: self.scenario.bounds(),
            states: search.store.len(),
            transitions: search.transitions,
            limit: search.limit,
            findings: self.findings(&search, &methods, initial, prelude.as_ref())?,
            outcomes: outcome_view.map_or(Ok(BTreeSet::new()), |view| outcomes(&search, &view))?,
        })
    }

    fn findings(
        &self,
        search: &Search<'_>,
        methods: &[Method],
        initial: usize,
        prelude: Option<&Path>,
    ) -> Result<Vec<Finding>> {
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
                    trace(search, prelude, &counterexample, step, &property.name)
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

/// The states to search from. With a schedule there is one, and the path that leads to it.
fn starting_points(network: &Network<'_>) -> Result<(Store, Option<Path>)> {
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
    Ok((store, Some(player.path)))
}

fn trace(
    search: &Search<'_>,
    prelude: Option<&Path>,
    counterexample: &Counterexample,
    step: Option<usize>,
    property: &str,
) -> Result<Trace> {
    let (network, scenario) = (search.network, search.network.scenario);
    let path = search.path(prelude, &counterexample.states, step)?;
    let ending = counterexample.cycle.map(|at| {
        let before = search
            .path(prelude, &counterexample.states[..=at], None)?
            .steps
            .len();
        Ok(match path.steps.len() - before {
            0 => "The run can end here.\n".to_owned(),
            _ => format!(
                "Steps {} to {} can repeat for ever.\n",
                before + 1,
                path.steps.len()
            ),
        })
    });
    let ending = ending.transpose()?.unwrap_or_default();
    let words = path.transitions().map(|(state, taken, after)| {
        Ok((
            Player::new(network, state).word(taken, after)?,
            network.line(state, taken)?.text,
        ))
    });
    let links = network.world(&path.start).links();
    let mut chart = network.chart(&path)? + &ending;
    if scenario.any_links {
        chart = format!(
            "links {}\n{chart}",
            links
                .iter()
                .map(|link| scenario.link_text(*link))
                .collect::<Vec<_>>()
                .join(" ")
        );
    }
    let comment = if ending.is_empty() {
        ending
    } else {
        format!("// {ending}")
    };
    let scenario =
        scenario.replaying(&links, &words.collect::<Result<Vec<_>>>()?, property) + &comment;
    Ok(Trace {
        steps: path.steps.len(),
        chart,
        scenario,
    })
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
