//! The steps of one node, remembered.
//!
//! `<<` is associative, so a node is a row of processes: each sends to its left neighbour, and the
//! last listens to the radio.

use std::sync::OnceLock;

use super::engine::{Engine, Few, NodeId, ProcessId, ValueId};
use super::process::{Act, Audience, Local};
use super::table::once;
use crate::error::Result;
use crate::program::View;
use crate::scenario::Steps;
use crate::sequential::Offer;
use crate::value::Value;

/// Where merging gives up. What is left over becomes further steps, so nothing is lost.
const MAX_MERGED: usize = 1000;

pub(super) struct Node {
    pub look: u32,
    steps: OnceLock<Box<[Step]>>,
    events: OnceLock<Box<[Step]>>,
}

/// Why a step starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trigger {
    /// A process took this message from a listening process on its right: from the queue.
    Took(ValueId),
    /// The leftmost process that knows the variables of `events` was given this message.
    Event(ValueId),
    /// A process that could have waited for a message did something else.
    Own,
    /// A process that is not listening went on.
    Busy,
    /// An inert guard.
    Ready,
}

pub(crate) struct Step {
    pub trigger: Trigger,
    /// Never `Send`.
    pub act: Act,
    /// For a cast, the message as its receivers get it.
    pub heard: ValueId,
    /// The process that moved first, and the index of its move.
    origin: (ProcessId, u32),
    /// The node just before `act`, and the place and move of the process that does it.
    before: Box<[u32]>,
    actor: Option<(u16, u32)>,
    /// Whether something happened before `act`, and so can happen even if `act` is blocked.
    pub merged: bool,
    next: OnceLock<NodeId>,
}

impl Engine {
    /// Numbers a node, given its index and its processes.
    pub(super) fn node(&self, row: &[u32]) -> Result<NodeId> {
        let mut id = self.bare_node(row)?;
        if self.rules.steps != Steps::Eager {
            return Ok(id);
        }
        for _ in 0..MAX_MERGED {
            let [
                step @ Step {
                    trigger: Trigger::Took(_),
                    act: Act::Internal,
                    ..
                },
            ] = self.steps(id)?
            else {
                break;
            };
            let next = self.bare_node(&step.before)?;
            if self.look(next) != self.look(id) {
                break;
            }
            id = next;
        }
        Ok(id)
    }

    fn bare_node(&self, row: &[u32]) -> Result<NodeId> {
        self.nodes.find_or(row, || {
            let views = self.views.iter().map(|view| self.view_of(&row[1..], view));
            let look = self.looks.id(&views.collect::<Result<_>>()?);
            Ok((
                row.into(),
                Node {
                    look,
                    steps: OnceLock::new(),
                    events: OnceLock::new(),
                },
            ))
        })
    }

    pub fn look(&self, node: NodeId) -> u32 {
        self.nodes.value(node).look
    }

    /// A node's steps: by process from the left, then in the order of the text.
    pub fn steps(&self, node: NodeId) -> Result<&[Step]> {
        let steps = once(&self.nodes.value(node).steps, || {
            let (row, mut steps) = (self.nodes.key(node), Vec::new());
            for place in 1..row.len() {
                self.steps_of(row, place, &mut steps)?;
            }
            Ok(steps.into())
        });
        steps.map(|steps| &**steps)
    }

    fn steps_of(&self, row: &[u32], place: usize, steps: &mut Vec<Step>) -> Result<()> {
        let moves = self.moves(row[place])?;
        let listens = !moves.receives.is_empty();
        for (index, local) in moves.moves.iter().enumerate() {
            let origin = (row[place], index as u32);
            let trigger = match (local.inert, listens) {
                (true, _) => Trigger::Ready,
                (_, true) => Trigger::Own,
                _ => Trigger::Busy,
            };
            match local.act {
                Act::Internal => self.go_on(
                    replaced(row, place, self.after(local)?),
                    place,
                    trigger,
                    origin,
                    steps,
                )?,
                Act::Send(_) if place == 1 => {}
                Act::Send(message) => {
                    for &receiver in self.receive(row[place - 1], message)? {
                        let row = replaced(
                            &replaced(row, place, self.after(local)?),
                            place - 1,
                            receiver,
                        );
                        let trigger = if listens {
                            Trigger::Took(message)
                        } else {
                            trigger
                        };
                        self.go_on(row, place - 1, trigger, origin, steps)?;
                    }
                }
                _ => steps.push(self.step(
                    row,
                    Some((place, index, local)),
                    trigger,
                    origin,
                    false,
                )?),
            }
        }
        Ok(())
    }

    /// The steps that start with one of the node's events.
    pub fn event_steps(&self, node: NodeId) -> Result<&[Step]> {
        let steps = once(&self.nodes.value(node).events, || {
            let (row, mut steps) = (self.nodes.key(node), Vec::new());
            for (place, function) in (1..row.len()).filter_map(|place| Some((place, self.events?)))
            {
                let Some(events) = self.view_of(&row[place..=place], &View::Function(function))?
                else {
                    continue;
                };
                for message in events.elements().map(|event| self.values.id(event)) {
                    for &next in self.receive(row[place], message)? {
                        self.go_on(
                            replaced(row, place, next),
                            place,
                            Trigger::Event(message),
                            (next, 0),
                            &mut steps,
                        )?;
                    }
                }
                break;
            }
            Ok(steps.into())
        });
        steps.map(|steps| &**steps)
    }

    /// Ends a step after the process at `place` has moved, taking in its next action if it has no other.
    fn go_on(
        &self,
        mut row: Vec<u32>,
        place: usize,
        trigger: Trigger,
        origin: (ProcessId, u32),
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        match self.run_locally(&mut row, place)? {
            locals @ ([
                Local {
                    act: Act::Cast(..) | Act::Deliver(_),
                    ..
                },
            ]
            | [
                Local {
                    act: Act::Cast(..), ..
                },
                Local {
                    act: Act::Fail(_), ..
                },
            ]) => {
                for (index, local) in locals.iter().enumerate() {
                    steps.push(self.step(
                        &row,
                        Some((place, index, local)),
                        trigger,
                        origin,
                        true,
                    )?);
                }
            }
            _ => steps.push(self.step(&row, None, trigger, origin, true)?),
        }
        Ok(())
    }

    /// Runs the sends that a busy process cannot avoid, and returns the moves it is then held to.
    fn run_locally(&self, row: &mut [u32], place: usize) -> Result<&[Local]> {
        // While the last process is busy, others cannot reach the node. They would notice a merge.
        if self.rules.steps == Steps::Paper || place == row.len() - 1 {
            return Ok(&[]);
        }
        for _ in 0..MAX_MERGED {
            let moves = self.moves(row[place])?;
            match &moves.moves[..] {
                _ if !moves.receives.is_empty() => break,
                [
                    only @ Local {
                        act: Act::Send(message),
                        ..
                    },
                ] if place > 1 && self.moves(row[place - 1])?.moves.is_empty() => {
                    let [receiver] = self.receive(row[place - 1], *message)? else {
                        break;
                    };
                    (row[place - 1], row[place]) = (*receiver, self.after(only)?);
                }
                locals => return Ok(locals),
            }
        }
        Ok(&[])
    }

    fn step(
        &self,
        row: &[u32],
        action: Option<(usize, usize, &Local)>,
        trigger: Trigger,
        origin: (ProcessId, u32),
        merged: bool,
    ) -> Result<Step> {
        let act = action.map_or(Act::Internal, |(_, _, local)| local.act);
        let heard = match (act, self.arriving) {
            (Act::Cast(audience, message), Some(function)) => {
                let (from, unicast) = (
                    self.ips[row[0] as usize],
                    matches!(audience, Audience::One(_)),
                );
                self.values.id(&self.call(
                    function,
                    &[
                        from.into(),
                        Value::from(unicast),
                        self.value(message).clone(),
                    ],
                )?)
            }
            (Act::Cast(_, message), None) => message,
            _ => 0,
        };
        let actor = action.map(|(place, index, _)| (place as u16, index as u32));
        Ok(Step {
            trigger,
            act,
            heard,
            origin,
            before: row.into(),
            actor,
            merged,
            next: OnceLock::new(),
        })
    }

    /// The node after a step. A branch that no topology takes is never run.
    #[inline]
    pub(super) fn next(&self, step: &Step) -> Result<NodeId> {
        let next = once(&step.next, || {
            let mut row = step.before.to_vec();
            if let Some((place, index)) = step
                .actor
                .map(|(place, index)| (usize::from(place), index as usize))
            {
                row[place] = self.after(&self.moves(row[place])?.moves[index])?;
                self.run_locally(&mut row, place)?;
            }
            self.node(&row)
        });
        next.copied()
    }

    /// The node after the part of a merged step that comes before its action.
    pub(super) fn held_up(&self, step: &Step) -> Result<NodeId> {
        self.node(&step.before)
    }

    /// The move that starts a step, with the values that it binds. An event has none.
    pub fn origin(&self, step: &Step) -> Result<Option<(&Offer, &[Value])>> {
        if let Trigger::Event(_) = step.trigger {
            return Ok(None);
        }
        let offer = &self.moves(step.origin.0)?.moves[step.origin.1 as usize].offer;
        Ok(Some((
            offer,
            &offer.next.variables[self.spec.program.term(offer.site).scope.len()..],
        )))
    }

    /// What a node can become when a message reaches it. Nothing, if that blocks the sender.
    #[inline]
    pub(super) fn arrive(&self, node: NodeId, message: ValueId) -> Result<&[NodeId]> {
        let few = self.arrivals.memo(&(node, message), || {
            let row = self.nodes.key(node);
            let last = row.len() - 1;
            let nodes = self
                .receive(row[last], message)?
                .iter()
                .map(|next| self.node(&replaced(row, last, *next)));
            let nodes = nodes.collect::<Result<Vec<_>>>()?;
            Ok(Few::new(if nodes.is_empty() && self.rules.non_blocking {
                vec![node]
            } else {
                nodes
            }))
        });
        few.map(Few::as_slice)
    }
}

fn replaced(row: &[u32], place: usize, process: ProcessId) -> Vec<u32> {
    let mut row = row.to_vec();
    row[place] = process;
    row
}
