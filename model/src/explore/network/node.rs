//! The cached steps of one node.
//!
//! `<<` is associative, so a node is a row of processes: each sends to its left neighbour, and the
//! last listens to the radio.

use std::sync::OnceLock;

use super::cache::{IdList, NodeId, ProcessId, StepCache, ValueId};
use super::interner::once;
use super::process::Act;
use super::step::{MAX_MERGED, Step, Trigger};
use crate::error::Result;
use crate::explore::scenario::Granularity;
use crate::lang::program::View;

/// What is known of one state of a node. Its steps are computed on first use.
pub(super) struct CachedNode {
    pub view_id: u32,
    steps: OnceLock<Box<[Step]>>,
    events: OnceLock<Box<[Step]>>,
    pub stuck: OnceLock<bool>,
}

impl StepCache {
    /// The id of a node, given its index and its processes. With `steps eager`, it first handles
    /// the queued messages whose effect no property can see.
    pub(super) fn node(&self, row: &[u32]) -> Result<NodeId> {
        let mut id = self.intern_node(row)?;
        if self.rules.steps != Granularity::Eager {
            return Ok(id);
        }
        for _ in 0..MAX_MERGED {
            let [
                step @ Step {
                    trigger: Trigger::Dequeued(_),
                    act: Act::Internal,
                    ..
                },
            ] = self.steps(id)?
            else {
                break;
            };
            let next = self.intern_node(&step.before)?;
            if self.view_id(next) != self.view_id(id) {
                break;
            }
            id = next;
        }
        Ok(id)
    }

    fn intern_node(&self, row: &[u32]) -> Result<NodeId> {
        self.nodes.find_or(row, || {
            let views = self.views.iter().map(|view| self.view_of(&row[1..], view));
            let view_id = self.view_values.id(&views.collect::<Result<_>>()?);
            Ok((
                row.into(),
                CachedNode {
                    view_id,
                    steps: OnceLock::new(),
                    events: OnceLock::new(),
                    stuck: OnceLock::new(),
                },
            ))
        })
    }

    pub fn view_id(&self, node: NodeId) -> u32 {
        self.nodes.value(node).view_id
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
            let trigger = match (local.skippable, listens) {
                (true, _) => Trigger::SkippableGuard,
                (_, true) => Trigger::Spontaneous,
                _ => Trigger::Busy,
            };
            match local.act {
                Act::Internal => self.finish_step(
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
                            Trigger::Dequeued(message)
                        } else {
                            trigger
                        };
                        self.finish_step(row, place - 1, trigger, origin, steps)?;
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
                        self.finish_step(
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

    /// What a node can become when a message reaches it. Nothing, if that blocks the sender.
    #[inline]
    pub(super) fn arrive(&self, node: NodeId, message: ValueId) -> Result<&[NodeId]> {
        let ids = self.arrivals.memo(&(node, message), || {
            let row = self.nodes.key(node);
            let last = row.len() - 1;
            let nodes = self
                .receive(row[last], message)?
                .iter()
                .map(|next| self.node(&replaced(row, last, *next)));
            let nodes = nodes.collect::<Result<Vec<_>>>()?;
            Ok(IdList::new(
                if nodes.is_empty() && self.rules.non_blocking {
                    vec![node]
                } else {
                    nodes
                },
            ))
        });
        ids.map(IdList::as_slice)
    }
}

fn replaced(row: &[u32], place: usize, process: ProcessId) -> Vec<u32> {
    let mut row = row.to_vec();
    row[place] = process;
    row
}
