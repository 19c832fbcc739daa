//! Playing a scenario once, by [`Spec::play`].
//!
//! `schedule` picks each move, and `chart` draws the run. `words` goes the other way, and writes
//! the schedule for a run that a search found.

mod chart;
mod schedule;
mod words;

use crate::error::{Error, Result, Span};
use crate::explore::network::{Monitor, Network, Queries};
use crate::explore::scenario::{Budget, Excerpt, Scenario};
use crate::lang::check::Checker;
use crate::lang::program::View;
use crate::lang::syntax::ast::Claim;
use crate::spec::Spec;
use crate::value::{Ip, Repr, Value};
pub(crate) use schedule::{Path, Player};

/// A node's variables or views, by name.
type Variables = Vec<(String, Value)>;
type Tables = Vec<(Ip, Variables)>;

/// What happened when a scenario was played.
#[derive(Clone, Debug)]
pub struct Run {
    spec: Spec,
    heading: String,
    steps: Vec<RunStep>,
    end: Tables,
    violations: Vec<(String, usize)>,
}

#[derive(Clone, Debug)]
struct RunStep {
    text: String,
    row: String,
    changed: Tables,
}

impl Spec {
    /// Plays a scenario's schedule. Without one, plays its packets and changes in order, and lets
    /// the network settle after each. Invariants are checked on the way.
    pub fn play(&self, scenario: &Scenario) -> Result<Run> {
        if scenario.any_links {
            return Err(Error::new(
                "a run needs one topology; `links any` is for a search",
            ));
        }
        let spec = scenario.configure(self)?;
        let queries = Queries::new(&spec, scenario, |claim| claim == Claim::Invariant)?;
        let cache = queries.cache(&spec, scenario)?;
        let network = Network::new(&cache, scenario, &queries.uses)?;
        let mut player = Player::new(&network, &network.initial_states()?[0]);
        let played = if scenario.schedule.is_some() {
            player.follow_schedule()
        } else {
            player.follow_list()
        };
        played.map_err(|error| network.explain(error, &player.path))?;
        let violations = violations(&network, &queries, &player.path)?;
        let (steps, end) = record(&network, &player.path)?;
        Ok(Run {
            heading: network.chart_heading(),
            spec: spec.clone(),
            steps,
            end,
            violations,
        })
    }

    /// What `node@name` would read.
    pub(crate) fn view_named(&self, name: &Excerpt) -> Result<View> {
        let view = self.run_with_source(&name.source, |file, _| {
            let span = Span {
                file,
                start: name.range.start as u32,
                end: name.range.end as u32,
            };
            Checker::new(&self.program.names).view_named(name.as_str(), span)
        });
        Ok(view?.0)
    }
}

impl Network<'_> {
    /// Adds to an error the last steps that led to it.
    pub(crate) fn explain(&self, error: Error, path: &Path) -> Error {
        let last = (1..)
            .zip(path.transitions())
            .skip(path.steps.len().saturating_sub(40));
        let rows = last.map(|(number, (state, taken, _))| {
            Ok(self.chart_row(number, &self.line(state, taken)?))
        });
        match rows.collect::<Result<String>>() {
            Ok(rows) if !rows.is_empty() => error.with_note(format!(
                "The steps before it:\n{}{rows}",
                self.chart_heading()
            )),
            _ => error,
        }
    }
}

/// Each invariant that fails, with the first step after which it does.
fn violations(
    network: &Network<'_>,
    queries: &Queries<'_>,
    path: &Path,
) -> Result<Vec<(String, usize)>> {
    let mut monitor = Monitor::new(network, &network.cache.spec, queries);
    let mut open = Vec::new();
    for property in queries
        .properties
        .iter()
        .filter(|property| property.claim == Claim::Invariant)
    {
        open.extend(
            monitor
                .add_whole(property)?
                .map(|place| (&property.name, place)),
        );
    }
    let (mut found, key) = (Vec::new(), &mut Vec::new());
    let moments = [(None, &path.start[..])].into_iter().chain(
        path.transitions()
            .map(|(before, taken, state)| (Some((before, taken)), state)),
    );
    for (number, (step, state)) in moments.enumerate() {
        let quiet = network.protocol_moves(
            &network.with_budget(state, Budget::default()),
            &mut |_, _| Ok(()),
        )?;
        let of_state = monitor.state(state, quiet, key)?;
        let of_step = step
            .map(|(before, taken)| monitor.step(before, taken, state, key))
            .transpose()?;
        open.retain(|(name, (on_steps, atom))| {
            let holds = if *on_steps { of_step } else { Some(of_state) }
                .is_none_or(|id| monitor.truths(id)[*atom]);
            found.extend((!holds).then(|| (name.to_string(), number)));
            holds
        });
    }
    Ok(found)
}

fn record(network: &Network<'_>, path: &Path) -> Result<(Vec<RunStep>, Tables)> {
    let (cache, names) = (network.cache, &network.scenario.shown);
    let views = names
        .iter()
        .map(|name| cache.spec.view_named(name))
        .collect::<Result<Vec<_>>>()?;
    let variables = |node: u32| -> Result<Variables> {
        if views.is_empty() {
            return Ok(cache
                .variables(node)
                .map(|(name, _, value)| (name.to_owned(), value.clone()))
                .collect());
        }
        let named = names.iter().zip(&views).map(|(name, view)| {
            Ok(cache
                .view(node, view)?
                .map(|value| (name.as_str().to_owned(), value)))
        });
        named.filter_map(Result::transpose).collect()
    };
    let mut steps = Vec::new();
    for (before, taken, after) in path.transitions() {
        let (line, mut changed) = (network.line(before, taken)?, Vec::new());
        for (node, ip) in cache
            .ips
            .iter()
            .enumerate()
            .filter(|(node, _)| before[*node] != after[*node])
        {
            let (old, mut new) = (variables(before[node])?, variables(after[node])?);
            new.retain(|variable| !old.contains(variable));
            changed.push((*ip, new));
        }
        steps.push(RunStep {
            row: network.chart_row(steps.len() + 1, &line),
            text: line.text,
            changed,
        });
    }
    let end = cache
        .ips
        .iter()
        .zip(path.end())
        .map(|(ip, node)| Ok((*ip, variables(*node)?)));
    Ok((steps, end.collect::<Result<_>>()?))
}

impl Run {
    /// What each step did, in words.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = &str> {
        self.steps.iter().map(|step| step.text.as_str())
    }

    /// The run as a message sequence chart.
    pub fn chart(&self) -> String {
        self.steps
            .iter()
            .fold(self.heading.clone(), |chart, step| chart + &step.row)
    }

    /// The chart, with the variables that each step changed.
    pub fn chart_with_changes(&self) -> String {
        self.steps.iter().fold(self.heading.clone(), |chart, step| {
            chart + &step.row + &self.listing(&step.changed, "          ")
        })
    }

    /// Each node's variables at the end, or what the scenario's `show` line names.
    pub fn tables(&self) -> String {
        self.listing(&self.end, "")
    }

    /// One of the values in [`Self::tables`].
    pub fn value(&self, node: &str, name: &str) -> Option<&Value> {
        let (_, variables) = self.end.iter().find(|(ip, _)| ip.to_string() == node)?;
        variables
            .iter()
            .find(|(other, _)| other == name)
            .map(|(_, value)| value)
    }

    /// Each invariant that failed, with the number of the first step after which it did.
    pub fn violations(&self) -> impl Iterator<Item = (&str, usize)> {
        self.violations
            .iter()
            .map(|(name, step)| (name.as_str(), *step))
    }

    fn listing(&self, nodes: &[(Ip, Variables)], indent: &str) -> String {
        let mut text = String::new();
        for (ip, (name, value)) in nodes
            .iter()
            .flat_map(|(ip, variables)| variables.iter().map(move |variable| (ip, variable)))
        {
            match value.0 {
                Repr::Map(_) if !value.is_empty() => {
                    for (key, entry) in value.entries() {
                        text += &format!(
                            "{indent}{ip}  {name}[{}] = {}\n",
                            self.spec.brief(key),
                            self.spec.brief(entry)
                        );
                    }
                }
                _ => text += &format!("{indent}{ip}  {name} = {}\n", self.spec.brief(value)),
            }
        }
        text
    }
}
