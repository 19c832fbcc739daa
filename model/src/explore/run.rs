//! Playing a scenario once, by [`Spec::play`], and judging the run.

mod judge;

use crate::error::{Error, Result};
use crate::explore::network::{Network, Queries};
use crate::explore::play::{Path, Player};
use crate::explore::scenario::Scenario;
use crate::lang::syntax::ast::Claim;
use crate::spec::Spec;
use crate::value::{Ip, Repr, Value};
use judge::Judgement;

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
    judgement: Judgement,
    notes: Vec<String>,
}

#[derive(Clone, Debug)]
struct RunStep {
    text: String,
    row: String,
    changed: Tables,
}

impl Spec {
    /// Plays a scenario's schedule. Without one, plays its packets and changes in order, and lets
    /// the network settle after each. Invariants are checked on the way, and so are other properties
    /// that the scenario names.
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
        let judgement = Judgement::of(&network, &queries, &player.path, player.origin)?;
        let mut notes = match judgement.searched {
            true => Vec::new(),
            false => scenario.notes_on_run(network.world(player.path.end()).injected),
        };
        notes.append(&mut player.notes);
        let (steps, end) = record(&network, &player.path)?;
        Ok(Run {
            heading: network.chart_heading(),
            spec: spec.clone(),
            steps,
            end,
            judgement,
            notes,
        })
    }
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

    /// What else the run shows of the properties, as lines: a deadlock, a cycle, what was reached.
    pub fn remarks(&self) -> &str {
        &self.judgement.remarks
    }

    /// The statements of the scenario that had no effect, each with the reason.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Each property that failed, with the number of the first step after which that showed.
    pub fn violations(&self) -> impl Iterator<Item = (&str, usize)> {
        self.judgement
            .violations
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
