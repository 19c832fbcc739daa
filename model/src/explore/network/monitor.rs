//! Evaluating properties on states and steps. Those that no property can tell apart share a result.

use super::interner::Interner;
use super::moves::{Move, members};
use super::process::Act;
use super::setup::{Network, Queries};
use super::world::World;
use crate::error::{Outcome, Result};
use crate::explore::scenario::InputKind;
use crate::lang::program::{Expr, Fact, Formula, Property, View};
use crate::lang::syntax::ast::Claim;
use crate::spec::Spec;
use crate::value::{Ip, Value};
use crate::vm::code::Routine;
use crate::vm::eval::{Machine, Observer};

/// A condition, with the values of the quantified variables around it.
pub(crate) struct Atom<'a> {
    pub expr: &'a Expr,
    pub bound: Vec<Value>,
}

/// Conditions that are evaluated together.
#[derive(Default)]
struct Group<'a> {
    atoms: Vec<(Atom<'a>, Routine)>,
    /// Whether any of them reads the [`World`], and not only nodes.
    reads_world: bool,
    /// The results so far: from all that the atoms can read to an id in `truths`.
    memo: Interner<Box<[u32]>, u32>,
}

/// Evaluates the conditions in properties and in a scenario's `when` clauses.
pub(crate) struct Monitor<'a> {
    network: &'a Network<'a>,
    /// Gives the properties their constants.
    spec: &'a Spec,
    queries: &'a Queries<'a>,
    states: Group<'a>,
    steps: Group<'a>,
    truths: Interner<Vec<bool>>,
    conditions: Interner<Box<[u32]>, bool>,
    nodes: Value,
}

/// A sender and its message.
type Cast = (usize, u32);

/// A state, or a step with the state before it.
struct Observation<'m> {
    monitor: &'m Monitor<'m>,
    state: &'m [u32],
    quiet: Option<bool>,
    step: Option<(&'m [u32], Option<Cast>)>,
}

impl<'a> Monitor<'a> {
    pub fn new(network: &'a Network<'a>, spec: &'a Spec, queries: &'a Queries<'a>) -> Self {
        let nodes = Value::set(network.cache.ips.iter().map(|ip| Value::from(*ip)));
        let (states, steps, truths, conditions) = Default::default();
        Self {
            network,
            spec,
            queries,
            states,
            steps,
            truths,
            conditions,
            nodes,
        }
    }

    /// Adds a condition of a property. Returns whether it is about steps, and its index.
    pub fn add(&mut self, property: &Property, atom: Atom<'a>) -> Result<(bool, usize)> {
        let facts = self
            .spec
            .program
            .transitive_uses(property.uses.clone())
            .facts;
        let on_steps = facts.contains(&Fact::Casts);
        if on_steps && (property.claim == Claim::Ctl || facts.contains(&Fact::Quiet)) {
            let fault = property
                .span
                .fault("`casts` and `before` are about steps; `ctl` and `quiet` are about states");
            return Err(fault.locate(&self.spec.program.sources));
        }
        let group = if on_steps {
            &mut self.steps
        } else {
            &mut self.states
        };
        group.reads_world |= facts.iter().any(|fact| {
            !matches!(
                fact,
                Fact::Nodes | Fact::Packets | Fact::Quiet | Fact::Casts
            )
        });
        let routine = self.spec.library.expression(atom.expr, atom.bound.len());
        group.atoms.push((atom, routine));
        Ok((on_steps, group.atoms.len() - 1))
    }

    /// As `add`, for a property that is one condition. `None` for a temporal one.
    pub fn add_whole(&mut self, property: &'a Property) -> Result<Option<(bool, usize)>> {
        match &property.formula {
            Formula::Atom(expr) if property.claim != Claim::Ctl => self
                .add(
                    property,
                    Atom {
                        expr,
                        bound: Vec::new(),
                    },
                )
                .map(Some),
            _ => Ok(None),
        }
    }

    pub fn has_step_atoms(&self) -> bool {
        !self.steps.atoms.is_empty()
    }

    /// The truth of each atom, for an id from `state` or `step`.
    pub fn truths(&self, id: u32) -> &[bool] {
        self.truths.key(id)
    }

    pub fn state(&self, state: &[u32], quiet: bool, key: &mut Vec<u32>) -> Result<u32> {
        key.clear();
        self.describe(state, self.states.reads_world, key);
        key.push(quiet.into());
        self.evaluate(
            &self.states,
            key,
            &Observation {
                monitor: self,
                state,
                quiet: Some(quiet),
                step: None,
            },
        )
    }

    pub fn step(
        &self,
        before: &[u32],
        taken: Move,
        state: &[u32],
        key: &mut Vec<u32>,
    ) -> Result<u32> {
        let cast = match taken {
            Move::Turn(turn) if !turn.blocked => {
                match self.network.steps(before, turn.node, turn.event)?[turn.index].act {
                    Act::Cast(_, message) => Some((turn.node, message)),
                    _ => None,
                }
            }
            _ => None,
        };
        key.clear();
        self.describe(before, self.steps.reads_world, key);
        self.describe(state, self.steps.reads_world, key);
        key.extend(
            cast.into_iter()
                .flat_map(|(node, message)| [node as u32, message]),
        );
        self.evaluate(
            &self.steps,
            key,
            &Observation {
                monitor: self,
                state,
                quiet: None,
                step: Some((before, cast)),
            },
        )
    }

    /// Whether the next listed change may happen.
    pub fn is_ready(&self, state: &[u32], quiet: bool, key: &mut Vec<u32>) -> Result<bool> {
        let Some(Some((body, text))) = self
            .queries
            .conditions
            .get(self.network.world(state).changed)
        else {
            return Ok(true);
        };
        key.clear();
        self.describe(state, true, key);
        key.push(quiet.into());
        let ready = self.conditions.memo(&key[..], || {
            let observation = Observation {
                monitor: self,
                state,
                quiet: Some(quiet),
                step: None,
            };
            self.spec.run_with_source(&text.source, |_, machine| {
                machine.observer = Some(&observation);
                Ok(machine.run(body, &[])?.as_bool() == Some(true))
            })
        });
        ready.copied()
    }

    /// Whether a run can end in this state: it is quiet, and nothing listed can happen.
    pub fn can_end(&self, state: &[u32]) -> Result<bool> {
        let mut end = self.network.is_quiet(state)?;
        let ready = self.is_ready(state, end, &mut Vec::new())?;
        self.network.listed_moves(state, ready, &mut |_, _| {
            end = false;
            Ok(())
        })?;
        Ok(end)
    }

    /// Runs a task that may look at a state.
    pub fn at<T>(
        &self,
        state: &[u32],
        task: impl FnOnce(&mut Machine<'_>) -> Outcome<T>,
    ) -> Result<T> {
        let observation = Observation {
            monitor: self,
            state,
            quiet: None,
            step: None,
        };
        self.spec.run(|machine| {
            machine.observer = Some(&observation);
            task(machine)
        })
    }

    fn describe(&self, state: &[u32], reads_world: bool, key: &mut Vec<u32>) {
        let (nodes, world) = state.split_at(state.len() - 1);
        key.extend(nodes.iter().map(|node| self.network.cache.view_id(*node)));
        key.extend(world.iter().filter(|_| reads_world));
    }

    fn evaluate(
        &self,
        group: &Group<'_>,
        key: &[u32],
        observation: &Observation<'_>,
    ) -> Result<u32> {
        let id = group.memo.memo(key, || {
            let truths = self.spec.run(|machine| {
                machine.observer = Some(observation);
                let truth = |(atom, routine): &(Atom<'_>, Routine)| {
                    Ok(machine
                        .call(routine, &atom.bound, atom.expr.span)?
                        .as_bool()
                        == Some(true))
                };
                group.atoms.iter().map(truth).collect::<Outcome<Vec<_>>>()
            });
            Ok(self.truths.id(&truths?))
        });
        id.copied()
    }
}

impl Observation<'_> {
    fn state(&self, before: bool) -> std::result::Result<&[u32], String> {
        match (before, self.step) {
            (false, _) => Ok(self.state),
            (true, Some((state, _))) => Ok(state),
            (true, None) => Err("there is no step here to look back over".to_owned()),
        }
    }

    /// The packets among the first `count` inputs.
    fn packets(&self, count: usize) -> impl Iterator<Item = Value> {
        let network = self.monitor.network;
        let all = network
            .scenario
            .inputs
            .iter()
            .zip(&network.inputs)
            .take(count);
        all.filter_map(|(input, (data, _))| match input.kind {
            InputKind::Packet(from, to) => Some(Value::tuple([
                network.cache.ips[from].into(),
                data.clone(),
                to.into(),
            ])),
            _ => None,
        })
    }
}

impl Observer for Observation<'_> {
    fn view(&self, node: Ip, view: &View, before: bool) -> std::result::Result<Value, String> {
        let cache = self.monitor.network.cache;
        let index = cache
            .index(node)
            .ok_or_else(|| format!("no node has the address {node}"))?;
        let view_id = cache
            .view_values
            .key(cache.view_id(self.state(before)?[index]));
        let value = cache
            .views
            .iter()
            .position(|known| known == view)
            .and_then(|at| view_id[at].clone());
        let id = self.state(before)?[index];
        value.ok_or_else(|| {
            let wanted = match view {
                View::Variable(name, _) => vec![name],
                View::Function(id) => {
                    let params = &cache.spec.program.names.functions[*id].params;
                    params.iter().map(|(name, _)| name).collect()
                }
            };
            let missing = wanted.iter().find(|name| cache.variables(id).all(|(bound, ..)| bound != name.as_str()));
            let name = missing.or(wanted.first()).map_or("", |name| name.as_str());
            let places = cache.processes_of(id).iter().map(|process| cache.whereabouts(*process));
            format!(
                "node {node} is in {}, where `{name}` is not bound; a property reads it in every state, \
                 so make `{name}` a parameter of that process too, and pass it on",
                places.collect::<Vec<_>>().join(" << ")
            )
        })
    }

    fn fact(&self, fact: Fact, before: bool) -> std::result::Result<Value, String> {
        let network = self.monitor.network;
        let world: &World = network.world(self.state(before)?);
        let ip = |index: usize| Value::from(network.cache.ips[index]);
        let pair = |&(node, value): &(usize, u32)| {
            Value::tuple([ip(node), network.cache.value(value).clone()])
        };
        Ok(match fact {
            Fact::Nodes => self.monitor.nodes.clone(),
            Fact::Links => Value::map(
                world
                    .ranges
                    .iter()
                    .enumerate()
                    .map(|(node, range)| (ip(node), Value::set(members(*range).map(ip)))),
            ),
            Fact::Quiet => self.quiet.ok_or("`quiet` is not known here")?.into(),
            Fact::Waiting => ((network.inputs.len() - world.injected) as i64).into(),
            Fact::Broken => world.broken.into(),
            Fact::Packets => Value::set(self.packets(usize::MAX)),
            Fact::Injected => Value::set(self.packets(world.injected)),
            Fact::Delivered => Value::set(world.delivered.iter().map(pair)),
            Fact::Casts => Value::set(self.step.ok_or("there is no step here")?.1.iter().map(pair)),
        })
    }
}
