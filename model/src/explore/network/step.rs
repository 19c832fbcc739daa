//! One step of a node.
//!
//! To save states, a step merges a node's internal moves with the cast or delivery that follows
//! them.

use std::sync::OnceLock;

use super::cache::{NodeId, ProcessId, StepCache, ValueId};
use super::interner::once;
use super::process::{Act, Audience, LocalMove};
use crate::error::Result;
use crate::explore::scenario::Granularity;
use crate::semantics::sequential::Offer;
use crate::value::Value;

/// The most moves that one step merges. What is left over becomes further steps, so nothing is
/// lost.
pub(super) const MAX_MERGED: usize = 1000;

/// Why a step starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trigger {
    /// A process took this message from a listening process on its right: from the queue.
    Dequeued(ValueId),
    /// The leftmost process that knows the variables of `events` was given this message.
    Event(ValueId),
    /// A process that could have waited for a message did something else.
    Spontaneous,
    /// A process that is not listening went on.
    Busy,
    /// A process passed a guard that rules nothing out, such as the queue's test that it is not
    /// empty.
    SkippableGuard,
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
    pub(super) before: Box<[u32]>,
    actor: Option<(u16, u32)>,
    /// Whether something happened before `act`, and so can happen even if `act` is blocked.
    pub merged: bool,
    next: OnceLock<NodeId>,
}

impl StepCache {
    /// Ends a step after the process at `place` has moved. If all it can do next is one cast or
    /// delivery, that joins the step.
    pub(super) fn finish_step(
        &self,
        mut row: Vec<u32>,
        place: usize,
        trigger: Trigger,
        origin: (ProcessId, u32),
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        match self.run_locally(&mut row, place)? {
            locals @ ([
                LocalMove {
                    act: Act::Cast(..) | Act::Deliver(_),
                    ..
                },
            ]
            | [
                LocalMove {
                    act: Act::Cast(..), ..
                },
                LocalMove {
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

    /// Runs the sends to its left that a process cannot avoid. Returns its moves after that, or
    /// none if nothing may be merged.
    fn run_locally(&self, row: &mut [u32], place: usize) -> Result<&[LocalMove]> {
        // While the last process is busy, casts to the node block. Merging its moves would hide
        // that.
        if self.rules.steps == Granularity::Paper || place == row.len() - 1 {
            return Ok(&[]);
        }
        for _ in 0..MAX_MERGED {
            let moves = self.moves(row[place])?;
            match &moves.moves[..] {
                _ if !moves.receives.is_empty() => break,
                [
                    only @ LocalMove {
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

    pub(super) fn step(
        &self,
        row: &[u32],
        action: Option<(usize, usize, &LocalMove)>,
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
    pub(super) fn blocked(&self, step: &Step) -> Result<NodeId> {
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
}
