//! Joining a specification and a scenario into a network.

use super::cache::{StepCache, ValueId, hook};
use super::clock::Clock;
use super::interner::Interner;
use super::world::{World, connected_topologies, pairs};
use crate::error::{Error, Result};
use crate::explore::scenario::{Excerpt, Granularity, Input, InputKind, Link, Scenario};
use crate::lang::check::Checker;
use crate::lang::program::{Body, Fact, Global, Property, Uses};
use crate::lang::syntax::{self, ast::Claim};
use crate::lang::types::Type;
use crate::spec::Spec;
use crate::value::{Ip, Value};

/// Seven nodes have nearly two million connected topologies.
const MAX_NODES_FOR_ANY_LINKS: usize = 6;

/// The property that every specification has, unless it declares one of this name.
pub(crate) const DEADLOCK_FREE: &str = "deadlock_free";

/// What is to be observed: the chosen properties, and the conditions on link changes.
pub(crate) struct Queries<'a> {
    pub properties: Vec<&'a Property>,
    /// The `when` condition of each listed link change.
    pub conditions: Vec<Option<(Body, &'a Excerpt)>>,
    pub uses: Uses,
    pub checks_deadlock: bool,
}

impl<'a> Queries<'a> {
    /// Without a `check` line, the properties are all that `wanted` accepts.
    pub fn new(
        spec: &'a Spec,
        scenario: &'a Scenario,
        wanted: impl Fn(Claim) -> bool,
    ) -> Result<Self> {
        let program = &*spec.program;
        let built_in = program
            .properties
            .iter()
            .all(|property| property.name != DEADLOCK_FREE);
        let is_nothing = |name: &Excerpt| name.as_str() == "nothing";
        let unchecked = !scenario.checks.is_empty() && scenario.checks.iter().all(is_nothing);
        let named = scenario
            .checks
            .iter()
            .filter(|name| !is_nothing(name) && (!built_in || name.as_str() != DEADLOCK_FREE))
            .map(|name| {
                let known: Vec<_> = program
                    .properties
                    .iter()
                    .map(|property| property.name.as_str())
                    .collect();
                let found = program
                    .properties
                    .iter()
                    .find(|property| property.name == name.as_str());
                found.ok_or_else(|| name.locate(spec.not_found("property", name.as_str(), &known)))
            });
        let properties: Vec<_> = match scenario.checks.is_empty() {
            true => program
                .properties
                .iter()
                .filter(|property| wanted(property.claim))
                .collect(),
            false => named.collect::<Result<_>>()?,
        };
        let condition = |text: &'a Excerpt| {
            let body = spec.run_with_source(&text.source, |file, _| {
                let e = syntax::expr(file, &text.source.text, text.range.clone())?;
                Checker::new(&program.names).body(&e, Some(&Type::Bool))
            });
            Ok((body?, text))
        };
        let conditions = scenario
            .changes
            .iter()
            .map(|change| change.when.as_ref().map(condition).transpose());
        let conditions = conditions.collect::<Result<Vec<_>>>()?;
        let mut uses = Uses::default();
        properties
            .iter()
            .for_each(|property| uses.extend(&property.uses));
        conditions
            .iter()
            .flatten()
            .for_each(|(body, _)| uses.extend(&body.uses));
        Ok(Self {
            properties,
            conditions,
            uses: program.transitive_uses(uses),
            checks_deadlock: built_in && !unchecked && !scenario.allows_deadlock,
        })
    }

    /// A cache that evaluates the views which these queries read.
    pub fn cache(&self, spec: &Spec, scenario: &Scenario) -> Result<StepCache> {
        StepCache::new(
            spec.clone(),
            scenario.nodes.clone(),
            scenario.rules,
            self.uses.views.clone(),
        )
    }
}

pub(crate) struct Network<'a> {
    pub cache: &'a StepCache,
    pub scenario: &'a Scenario,
    pub(super) worlds: Interner<World>,
    /// For each input: a packet's data, a message, or when a wait ends; and the message for its node.
    pub inputs: Vec<(Value, ValueId)>,
    /// Only if the scenario waits.
    pub(super) clock: Option<Clock>,
    pub(super) changeable: Vec<Link>,
    pub(super) keeps_delivered: bool,
    pub(super) keeps_broken: bool,
}

impl<'a> Network<'a> {
    pub fn new(cache: &'a StepCache, scenario: &'a Scenario, uses: &Uses) -> Result<Self> {
        refuse_contradictions(cache, scenario)?;
        let wait = scenario
            .inputs
            .iter()
            .find(|input| input.kind == InputKind::Wait);
        let clock = wait
            .map(|wait| Clock::new(cache, &wait.written))
            .transpose()?;
        if scenario.budget.events > 0 && clock.as_ref().is_some_and(Clock::stamps) {
            return Err(Error::new(
                "`events` know no time, so they do not go with `wait` here",
            ));
        }
        let one_way = |link: Link| {
            [(link.from, link.to), (link.to, link.from)].map(|(from, to)| Link {
                from,
                to,
                both_ways: false,
            })
        };
        let pairs = pairs(scenario.nodes.len());
        Ok(Self {
            cache,
            scenario,
            worlds: Interner::default(),
            inputs: evaluate_inputs(cache, &scenario.inputs)?,
            clock,
            changeable: if scenario.rules.asymmetric {
                pairs.flat_map(one_way).collect()
            } else {
                pairs.collect()
            },
            keeps_delivered: uses.facts.contains(&Fact::Delivered),
            keeps_broken: uses.facts.contains(&Fact::Broken),
        })
    }

    /// One state, or with `links any` one for each topology.
    pub fn initial_states(&self) -> Result<Vec<Vec<u32>>> {
        let count = self.scenario.nodes.len();
        let nodes = (0..count)
            .map(|index| self.initial_node(index))
            .collect::<Result<Vec<_>>>()?;
        let worlds = match self.scenario.any_links {
            true => connected_topologies(count, (1 << count) - 1).collect(),
            false => vec![World::new(count, &self.scenario.links)],
        };
        let state = |world: World| {
            [
                &nodes[..],
                &[self.worlds.id(&World {
                    budget: self.scenario.budget,
                    ..world
                })],
            ]
            .concat()
        };
        Ok(worlds.into_iter().map(state).collect())
    }

    fn initial_node(&self, index: usize) -> Result<u32> {
        let (spec, ip) = (&self.cache.spec, self.scenario.nodes[index]);
        let parallel = match (
            self.scenario
                .starts
                .iter()
                .rfind(|(node, _)| *node == index),
            &spec.program.node,
        ) {
            (Some((_, text)), _) => spec
                .run_with_source(&text.source, |file, machine| {
                    match syntax::system(file, &text.source.text, text.range.clone())? {
                        syntax::ast::System::Process(parallel) => {
                            machine.launch_written(&parallel).map(Some)
                        }
                        _ => Ok(None),
                    }
                })?
                .ok_or_else(|| text.error("expected a process, not a network"))?,
            (None, Some(node)) => spec.run(|machine| machine.launch(node, &[ip.into()]))?,
            (None, None) => {
                let hint = format!(
                    "declare `node(ip) = ...` in it, or give the scenario a line `start {ip} = ...`"
                );
                return Err(Error::new(format!(
                    "{} does not say what a node runs: {hint}",
                    spec.name()
                )));
            }
        };
        let processes = parallel
            .into_row()
            .into_iter()
            .map(|process| self.cache.process(process));
        self.cache.node(
            &[Ok(index as u32)]
                .into_iter()
                .chain(processes)
                .collect::<Result<Vec<_>>>()?,
        )
    }
}

fn refuse_contradictions(cache: &StepCache, scenario: &Scenario) -> Result<()> {
    let events = scenario.budget.events > 0;
    Err(Error::new(if scenario.nodes.is_empty() {
        "the scenario has no nodes: give it a `nodes` or `links` line".to_owned()
    } else if scenario.any_links && (!scenario.links.is_empty() || scenario.schedule.is_some()) {
        "`links any` goes with neither listed links nor a schedule".to_owned()
    } else if scenario.any_links && scenario.nodes.len() > MAX_NODES_FOR_ANY_LINKS {
        format!("`links any` is for at most {MAX_NODES_FOR_ANY_LINKS} nodes")
    } else if events && cache.events.is_none() {
        format!(
            "the scenario allows events, but {} has no function `events`",
            cache.spec.name()
        )
    } else if events && scenario.rules.steps == Granularity::Eager {
        "`steps eager` would skip moments at which an event can happen; use `steps handlers`"
            .to_owned()
    } else {
        return Ok(());
    }))
}

fn evaluate_inputs(cache: &StepCache, inputs: &[Input]) -> Result<Vec<(Value, ValueId)>> {
    let (mut packets, mut now) = (0, 0_i64);
    let evaluate = |input: &Input| {
        let text = input.value.as_ref().unwrap_or(&input.written);
        let value = |ty| {
            cache
                .spec
                .eval_part(&text.source, text.range.clone(), Some(ty))
        };
        match input.kind {
            InputKind::Packet(_, to) => {
                packets += 1;
                new_packet(cache, packets, input, to)
            }
            InputKind::Message(_) => {
                let ty = cache.spec.program.names.types.get("MSG");
                let message =
                    value(ty.ok_or_else(|| text.error("the specification has no type `MSG`"))?)?;
                let id = cache.values.id(&message);
                Ok((message, id))
            }
            InputKind::Wait => {
                let time = value(&Type::Int)?.as_int().filter(|time| *time >= 0);
                let end = time.and_then(|time| now.checked_add(time));
                now = end.ok_or_else(|| text.error("this is negative, or too long"))?;
                Ok((now.into(), 0))
            }
        }
    };
    inputs.iter().map(evaluate).collect()
}

fn new_packet(cache: &StepCache, number: i64, packet: &Input, to: Ip) -> Result<(Value, ValueId)> {
    let (spec, names) = (&cache.spec, &cache.spec.program.names);
    let missing = || {
        packet.written.error("for this the specification needs `newpkt(data: DATA, dip: IP)`, a constructor or function of MSG")
    };
    let (data_type, message_type) = names
        .types
        .get("DATA")
        .zip(names.types.get("MSG"))
        .ok_or_else(missing)?;
    let data = match &packet.value {
        Some(text) => spec.eval_part(&text.source, text.range.clone(), Some(data_type))?,
        None if *data_type == Type::Int => Value::from(number),
        None => {
            return Err(packet.written.error(format!(
                "DATA is {data_type}, so write `packet FROM TO = DATA`"
            )));
        }
    };
    let (params, args) = ([data_type.clone(), Type::Ip], [data.clone(), to.into()]);
    let message = match names.values.get("newpkt") {
        Some(Global::Ctor(tag)) => {
            let message = Value::data(*tag, args);
            message_type
                .admits(&message, &names.ctors)
                .then_some(message)
                .ok_or_else(missing)?
        }
        _ => cache.call(
            hook(spec, "newpkt", Some(&params), message_type)?.ok_or_else(missing)?,
            &args,
        )?,
    };
    Ok((data, cache.values.id(&message)))
}
