//! The transitions of a network: casts with their arrivals, and what the environment does.

use super::cache::ValueId;
use super::process::{Act, Audience};
use super::setup::Network;
use super::step::Step;
use super::world::{World, spend};
use crate::error::Result;
use crate::explore::scenario::{Budget, Fates, InputKind, Link};

/// A transition of the network.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Move {
    Turn(Turn),
    /// The scenario's next packet or message is handed to its node, or its `wait` ends.
    Inject,
    /// One of a node's alarms rings: the node, and the alarm's index.
    Alarm(usize, usize),
    Link {
        up: bool,
        link: Link,
        listed: bool,
    },
    /// A delayed message arrives, by its index in [`World::in_flight`].
    Arrive(usize),
}

/// A step of a node.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Turn {
    pub node: usize,
    /// The index among the node's steps, or with `event` among those that start with an event.
    pub index: usize,
    pub event: bool,
    pub fates: Fates,
    /// The step stops before its cast, since a receiver is not listening.
    pub blocked: bool,
}

impl Move {
    /// Whether it spends from a budget.
    pub fn is_optional(self) -> bool {
        match self {
            Move::Turn(turn) => turn.event || turn.fates.affected() != 0,
            Move::Link { listed, .. } => !listed,
            _ => false,
        }
    }
}

/// Takes each move with the state it leads to.
pub(crate) type Emit<'e> = &'e mut dyn FnMut(Move, &[u32]) -> Result<()>;

/// The indexes of the bits that are set, ascending.
pub(crate) fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let least = set.trailing_zeros() as usize;
        set &= set.wrapping_sub(1);
        (least < 64).then_some(least)
    })
}

/// The subsets with at most `most` members, the empty one first.
fn subsets(set: u64, most: u32, each: &mut dyn FnMut(u64) -> Result<()>) -> Result<()> {
    each(0)?;
    if most == 0 {
        return Ok(());
    }
    members(set).try_for_each(|least| {
        subsets(set >> least >> 1 << 1 << least, most - 1, &mut |rest| {
            each(rest | 1 << least)
        })
    })
}

impl Network<'_> {
    pub fn world(&self, state: &[u32]) -> &World {
        self.worlds.key(state[state.len() - 1])
    }

    fn alter(&self, state: &mut [u32], change: impl FnOnce(&mut World)) {
        let mut world = self.world(state).clone();
        change(&mut world);
        state[state.len() - 1] = self.worlds.id(&world);
    }

    pub fn steps(&self, state: &[u32], node: usize, event: bool) -> Result<&[Step]> {
        if event {
            self.cache.event_steps(state[node])
        } else {
            self.cache.steps(state[node])
        }
    }

    /// Who is to get a step's message. `None` if the ranges rule the step out.
    pub fn receivers(&self, world: &World, node: usize, step: &Step) -> Option<u64> {
        let range = world.ranges[node];
        match step.act {
            Act::Cast(Audience::All, _) => Some(range),
            Act::Cast(Audience::Group(group), _) => Some(range & group),
            Act::Cast(Audience::One(to), _) => (range & to != 0).then_some(to),
            Act::Fail(to) => (range & to == 0).then_some(0),
            _ => Some(0),
        }
    }

    /// Emits the moves of the protocol itself, and returns whether it has none: whether it is quiet.
    /// A cast that gets past a receiver that is not listening only by a fault does not count.
    pub fn protocol_moves(&self, state: &[u32], emit: Emit<'_>) -> Result<bool> {
        let mut quiet = true;
        let emit: Emit<'_> = &mut |step, next| {
            quiet &= step.is_optional();
            emit(step, next)
        };
        self.turns(state, false, emit)?;
        let in_flight = &self.world(state).in_flight;
        for index in (0..in_flight.len())
            .filter(|&index| index == 0 || in_flight[index] != in_flight[index - 1])
        {
            self.apply(state, Move::Arrive(index), emit)?;
        }
        Ok(quiet)
    }

    pub fn is_quiet(&self, state: &[u32]) -> Result<bool> {
        self.protocol_moves(&self.with_budget(state, Budget::default()), &mut |_, _| {
            Ok(())
        })
    }

    /// Whether time can pass: no node can take a step. A delayed message may be on its way.
    pub fn is_idle(&self, state: &[u32]) -> Result<bool> {
        let mut idle = true;
        self.turns(state, false, &mut |taken, _| {
            idle &= taken.is_optional();
            Ok(())
        })?;
        Ok(idle)
    }

    /// Emits the next listed input, and the next listed change if it is `ready`. No change passes a
    /// `wait`, either way.
    pub fn listed_moves(&self, state: &[u32], ready: bool, emit: Emit<'_>) -> Result<()> {
        let world = self.world(state);
        let change = self.scenario.changes.get(world.changed);
        if self.wait_end(state).is_none() {
            self.apply(state, Move::Inject, emit)?;
        } else if change.is_none_or(|change| change.after_inputs > world.injected)
            && self.is_idle(state)?
        {
            let due = self.due(state)?;
            for &(node, index) in &due {
                self.apply(state, Move::Alarm(node, index), emit)?;
            }
            if due.is_empty() {
                self.apply(state, Move::Inject, emit)?;
            }
        }
        let is_after_wait = |after: usize| {
            let pending = self
                .scenario
                .inputs
                .get(world.injected..after)
                .unwrap_or_default();
            self.clock.is_some() && pending.iter().any(|input| input.kind == InputKind::Wait)
        };
        match change {
            Some(change) if ready && !is_after_wait(change.after_inputs) => self.apply(
                state,
                Move::Link {
                    up: change.up,
                    link: change.link,
                    listed: true,
                },
                emit,
            ),
            _ => Ok(()),
        }
    }

    /// Emits what the budget allows but does not demand.
    pub fn optional_moves(&self, state: &[u32], emit: Emit<'_>) -> Result<()> {
        let world = self.world(state);
        if world.budget.events > 0 {
            self.turns(state, true, emit)?;
        }
        for &link in self.changeable.iter().filter(|_| world.budget.changes > 0) {
            self.apply(
                state,
                Move::Link {
                    up: !world.hears(link.from, link.to),
                    link,
                    listed: false,
                },
                emit,
            )?;
        }
        Ok(())
    }

    fn turns(&self, state: &[u32], event: bool, emit: Emit<'_>) -> Result<()> {
        let (world, mut next) = (self.world(state), Vec::with_capacity(state.len()));
        let budget = world.budget;
        for node in 0..state.len() - 1 {
            for (index, step) in self.steps(state, node, event)?.iter().enumerate() {
                let Some(receivers) = self.receivers(world, node, step) else {
                    continue;
                };
                let mut take = |fates| {
                    state.clone_into(&mut next);
                    let turn = Turn {
                        node,
                        index,
                        event,
                        fates,
                        blocked: false,
                    };
                    self.take(turn, step, receivers, &mut next, emit)
                };
                subsets(receivers, budget.losses, &mut |lost| {
                    subsets(receivers & !lost, budget.delays, &mut |delayed| {
                        subsets(
                            receivers & !lost & !delayed,
                            budget.duplicates,
                            &mut |doubled| {
                                take(Fates {
                                    lost,
                                    delayed,
                                    doubled,
                                })
                            },
                        )
                    })
                })?;
            }
        }
        Ok(())
    }

    /// Emits the outcomes of one move, whatever the budget: none if it is impossible, and several
    /// if a receiver has a choice.
    pub fn apply(&self, state: &[u32], chosen: Move, emit: Emit<'_>) -> Result<()> {
        let (world, next) = (self.world(state), &mut state.to_vec());
        let (to, message) = match chosen {
            Move::Turn(turn) => {
                let step = &self.steps(state, turn.node, turn.event)?[turn.index];
                let Some(receivers) = self.receivers(world, turn.node, step) else {
                    return Ok(());
                };
                let turn = Turn {
                    fates: turn.fates.among(receivers),
                    blocked: false,
                    ..turn
                };
                return self.take(turn, step, receivers, next, emit);
            }
            Move::Link { up, link, listed } => {
                self.alter(next, |world| {
                    world.set_link(link, up);
                    world.broken |= !up && self.keeps_broken;
                    world.changed += usize::from(listed);
                    spend(&mut world.budget.changes, u32::from(!listed));
                });
                return emit(chosen, next);
            }
            Move::Inject => {
                let Some(input) = self.scenario.inputs.get(world.injected) else {
                    return Ok(());
                };
                let end = self.wait_end(state);
                self.alter(next, |world| {
                    (world.injected, world.now) = (world.injected + 1, end.unwrap_or(world.now));
                    world.broken &= !matches!(input.kind, InputKind::Packet(..));
                });
                match input.kind {
                    InputKind::Packet(node, _) | InputKind::Message(node) => {
                        (node, self.inputs[world.injected].1)
                    }
                    InputKind::Wait => return emit(chosen, next),
                }
            }
            Move::Alarm(node, index) => {
                let (time, message) = self.alarms(state[node])?[index];
                self.alter(next, |world| world.now = world.now.max(time));
                (node, message)
            }
            Move::Arrive(index) => {
                self.alter(next, |world| _ = world.in_flight.remove(index));
                world.in_flight[index]
            }
        };
        let message = self.stamped(self.world(next).now, message)?;
        self.arrive_at_all(1 << to, message, next, &mut |next| emit(chosen, next))
            .map(drop)
    }

    /// Emits the outcomes of a node's step. `next` starts as the state before it.
    fn take(
        &self,
        turn: Turn,
        step: &Step,
        receivers: u64,
        next: &mut [u32],
        emit: Emit<'_>,
    ) -> Result<()> {
        let (world, missed) = (next[next.len() - 1], turn.fates.lost | turn.fates.delayed);
        let faulty = turn.fates.affected() != 0;
        let delivered = match step.act {
            Act::Deliver(data) if self.keeps_delivered => Some((turn.node, data)),
            _ => None,
        };
        if turn.event || faulty || delivered.is_some() {
            self.alter(next, |world| {
                self.record(world, turn, step.heard, delivered)
            });
        }
        next[turn.node] = self.cache.next(step)?;
        let heard = match self.clock {
            Some(_) if receivers != 0 => self.stamped(self.world(next).now, step.heard)?,
            _ => step.heard,
        };
        if self.arrive_at_all(receivers & !missed, heard, next, &mut |next| {
            emit(Move::Turn(turn), next)
        })? || !step.merged
            || faulty
        {
            return Ok(());
        }
        next[next.len() - 1] = world;
        self.alter(next, |world| {
            spend(&mut world.budget.events, u32::from(turn.event))
        });
        next[turn.node] = self.cache.blocked(step)?;
        emit(
            Move::Turn(Turn {
                blocked: true,
                ..turn
            }),
            next,
        )
    }

    fn record(
        &self,
        world: &mut World,
        turn: Turn,
        message: ValueId,
        delivered: Option<(usize, ValueId)>,
    ) {
        spend(&mut world.budget.events, u32::from(turn.event));
        let Fates {
            lost,
            delayed,
            doubled,
        } = turn.fates;
        spend(&mut world.budget.losses, lost.count_ones());
        spend(&mut world.budget.delays, delayed.count_ones());
        spend(&mut world.budget.duplicates, doubled.count_ones());
        (world.in_flight).extend(members(delayed | doubled).map(|to| (to, message)));
        // Sorted by content, since ids depend on the timing of threads.
        world
            .in_flight
            .sort_by_key(|(to, message)| (*to, self.cache.value(*message)));
        world.delivered.extend(delivered);
        world.delivered.sort_unstable();
        world.delivered.dedup();
    }

    /// Lets a message arrive at all receivers at once. Returns whether it can, and leaves `state` as it was.
    fn arrive_at_all(
        &self,
        receivers: u64,
        message: ValueId,
        state: &mut [u32],
        emit: &mut dyn FnMut(&[u32]) -> Result<()>,
    ) -> Result<bool> {
        let Some(to) = members(receivers).next() else {
            return emit(state).map(|()| true);
        };
        let (before, mut possible) = (state[to], false);
        for &after in self.cache.arrive(before, message)? {
            state[to] = after;
            possible |= self.arrive_at_all(receivers & (receivers - 1), message, state, emit)?;
        }
        state[to] = before;
        Ok(possible)
    }

    pub fn with_budget(&self, state: &[u32], budget: Budget) -> Vec<u32> {
        let mut state = state.to_vec();
        self.alter(&mut state, |world| world.budget = budget);
        state
    }
}
