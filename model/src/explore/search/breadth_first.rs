//! Breadth-first search.
//!
//! Threads expand a batch of states, and the results are then stored in order. So states get the
//! same numbers, and counterexamples are the same, on any number of cores.

use std::ops::Range;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::ctl::Graph;
use super::report::{Limit, Options, Progress};
use super::store::{StateId, Store};
use crate::error::{Error, Result};
use crate::explore::network::{Monitor, Move, Network};
use crate::explore::play::Path;

/// How many states one thread expands at a time.
const CHUNK: usize = 256;
const CHUNKS_PER_THREAD: usize = 8;
/// Twenty nodes in range of each other, with any losses, come close.
const MAX_SUCCESSORS: usize = 1 << 22;
pub(super) const TICK: Duration = Duration::from_millis(100);
/// How many more states are expanded in search of a deadlock, once every `reachable` is reached.
const DEADLOCK_STATES: usize = 200_000;

/// A state or step that would settle an invariant or a `reachable`.
pub(super) struct Goal {
    pub on_steps: bool,
    pub atom: usize,
    pub wanted: bool,
    /// The state, and for a step its index among the successors.
    pub found: Option<(StateId, Option<usize>)>,
}

impl Goal {
    /// Whether a state, or with `step` a step, that has these truths settles it.
    pub fn is_met(&self, truths: &[bool], step: Option<usize>) -> bool {
        self.found.is_none() && self.on_steps == step.is_some() && truths[self.atom] == self.wanted
    }
}

pub(super) fn resident() -> usize {
    memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem)
}

pub(super) struct Search<'a> {
    pub network: &'a Network<'a>,
    pub monitor: &'a Monitor<'a>,
    pub store: Store,
    pub goals: Vec<Goal>,
    /// The edges, kept only if there is a CTL property.
    pub graph: Option<Graph>,
    /// Only if wanted: the states in which a run can end.
    pub ends: Option<Vec<StateId>>,
    /// Only if wanted: the first deadlock, once there is one.
    pub deadlock: Option<Option<StateId>>,
    /// The most listed inputs, and changes, that any state has behind it.
    pub reached: (usize, usize),
    /// Whether every state was expanded.
    pub complete: bool,
    pub transitions: u64,
    pub limit: Option<Limit>,
}

/// The expansion of consecutive states.
#[derive(Default)]
struct Chunk {
    /// For each: the id of its atoms' truth values, whether a run can end there, and how many
    /// successors it has.
    states: Vec<(u32, bool, usize)>,
    rows: Vec<u32>,
    step_truths: Vec<u32>,
    /// The first of the states that is a deadlock.
    deadlock: Option<StateId>,
    reached: (usize, usize),
    /// Why the next state could not be expanded.
    error: Option<Error>,
}

impl Search<'_> {
    /// Emits a state's successors. Returns whether it is quiet, and whether a run can end there.
    pub fn successors(
        &self,
        state: &[u32],
        key: &mut Vec<u32>,
        emit: &mut dyn FnMut(Move, &[u32]) -> Result<()>,
    ) -> Result<(bool, bool)> {
        let quiet = self.network.protocol_moves(state, emit)?;
        let mut end = quiet;
        self.network.listed_moves(
            state,
            self.monitor.is_ready(state, quiet, key)?,
            &mut |taken, next| {
                end = false;
                emit(taken, next)
            },
        )?;
        self.network.optional_moves(state, emit)?;
        Ok((quiet, end))
    }

    fn expand(&self, ids: Range<usize>) -> Chunk {
        let mut chunk = Chunk::default();
        let (key, step_key) = (&mut Vec::new(), &mut Vec::new());
        for id in ids {
            let (state, mut count) = (self.store.row(id as StateId), 0);
            let expanded = self.successors(state, key, &mut |taken, next| {
                count += 1;
                if chunk.rows.len() > MAX_SUCCESSORS * next.len() {
                    return Err(Error::new(
                        "the states here have too many successors; lower the bounds",
                    ));
                }
                chunk.rows.extend_from_slice(next);
                if self.monitor.has_step_atoms() {
                    chunk
                        .step_truths
                        .push(self.monitor.step(state, taken, next, step_key)?);
                }
                Ok(())
            });
            let entry = expanded.and_then(|(quiet, end)| {
                let sought = self.deadlock == Some(None) && chunk.deadlock.is_none();
                if sought && self.network.is_deadlocked(state, end)? {
                    chunk.deadlock = Some(id as StateId);
                }
                Ok((self.monitor.state(state, quiet, key)?, end, count))
            });
            let world = self.network.world(state);
            chunk.reached = furthest(chunk.reached, (world.injected, world.changed));
            match entry {
                Ok(entry) => chunk.states.push(entry),
                Err(error) => {
                    return Chunk {
                        error: Some(error),
                        ..chunk
                    };
                }
            }
        }
        chunk
    }

    fn store_chunk(&mut self, first: usize, chunk: &Chunk) {
        let mut rows = chunk.rows.chunks_exact(self.store.row(0).len());
        self.deadlock = self.deadlock.map(|found| found.or(chunk.deadlock));
        self.reached = furthest(self.reached, chunk.reached);
        let mut step_truths = chunk.step_truths.iter();
        for (id, &(truths, end, count)) in (first as StateId..).zip(&chunk.states) {
            self.check_goals(truths, id, None);
            for (index, row) in rows.by_ref().take(count).enumerate() {
                let next = self.store.insert(row, Some(id));
                if let Some(truths) = step_truths.next() {
                    self.check_goals(*truths, id, Some(index));
                }
                self.graph.iter_mut().for_each(|graph| graph.add_edge(next));
            }
            self.graph
                .iter_mut()
                .for_each(|graph| graph.close_state(truths, end));
            self.ends
                .iter_mut()
                .filter(|_| end)
                .for_each(|ends| ends.push(id));
            self.transitions += count as u64;
        }
    }

    pub fn check_goals(&mut self, truths: u32, state: StateId, step: Option<usize>) {
        let truths = self.monitor.truths(truths);
        for goal in &mut self.goals {
            if goal.is_met(truths, step) {
                goal.found = Some((state, step));
            }
        }
    }

    pub fn has_failed(&self) -> bool {
        (self.goals.iter()).any(|goal| !goal.wanted && goal.found.is_some())
    }

    /// Whether more states could change nothing but the search for a deadlock.
    pub fn is_settled(&self) -> bool {
        (!self.goals.is_empty() || self.deadlock.flatten().is_some())
            && self.graph.is_none()
            && self.ends.is_none()
            && self.goals.iter().all(|goal| goal.found.is_some())
    }

    /// Searches until nothing is left, everything is settled, or a limit is hit.
    /// `prelude` is the schedule's path to the initial state, for errors.
    pub fn run(
        &mut self,
        options: &Options,
        prelude: Option<&Path>,
        progress: &mut dyn FnMut(&Progress),
    ) -> Result<()> {
        let (started, mut ticked) = (Instant::now(), Instant::now());
        let (mut done, mut depth, mut level_end) = (0, 0, self.store.len());
        // Where the search stops, once only a deadlock is sought.
        let (mut size, mut last) = (CHUNK, None);
        while done < self.store.len() {
            if self.is_settled() {
                let last = *last.get_or_insert(level_end + DEADLOCK_STATES);
                if self.deadlock != Some(None) || self.has_failed() || done >= last {
                    break;
                }
            }
            if done == level_end {
                (depth, level_end) = (depth + 1, self.store.len());
            }
            let chunks = if options.parallel {
                CHUNKS_PER_THREAD * rayon::current_num_threads()
            } else {
                1
            };
            let end = level_end
                .min(done + size * chunks)
                .min(last.unwrap_or(usize::MAX));
            let ranges: Vec<_> = (done..end)
                .step_by(size)
                .map(|from| from..end.min(from + size))
                .collect();
            let expanded: Vec<_> = match &ranges[..] {
                [only] => vec![self.expand(only.clone())],
                _ => ranges.into_par_iter().map(|ids| self.expand(ids)).collect(),
            };
            let before = (done, self.transitions);
            for chunk in expanded {
                self.store_chunk(done, &chunk);
                done += chunk.states.len();
                if let Some(error) = chunk.error {
                    // The properties have their verdicts, whatever lies beyond.
                    if last.is_some() {
                        return Ok(());
                    }
                    return Err(self.network.explain(
                        error,
                        &self.path(prelude, &self.store.path_to(done as StateId), None)?,
                    ));
                }
            }
            // Where states have very many successors, smaller chunks keep the limits meaningful.
            size = (CHUNK * 64 * (done - before.0) / (1 + (self.transitions - before.1) as usize))
                .clamp(1, CHUNK);
            if self.store.len() > options.max_states {
                self.limit = Some(Limit::States);
            } else if ticked.elapsed() >= TICK {
                ticked = Instant::now();
                let memory = resident();
                progress(&Progress {
                    states: self.store.len(),
                    unexpanded: self.store.len() - done,
                    depth,
                    memory,
                    elapsed: started.elapsed(),
                });
                self.limit = (memory > options.max_memory).then_some(Limit::Memory);
            }
            if self.limit.is_some() {
                break;
            }
        }
        self.complete = done == self.store.len();
        self.limit = self.limit.filter(|_| !self.complete && last.is_none());
        Ok(())
    }

    /// The moves along `states`, then the successor of its last state that has the index `last`.
    pub fn path(
        &self,
        prelude: Option<&Path>,
        states: &[StateId],
        last: Option<usize>,
    ) -> Result<Path> {
        let mut path = prelude
            .cloned()
            .unwrap_or_else(|| Path::new(self.store.row(states[0])));
        for (at, id) in states.iter().enumerate() {
            let target = states.get(at + 1).map(|next| self.store.row(*next));
            if target.is_none() && last.is_none() {
                break;
            }
            let (mut index, mut found) = (0, None);
            self.successors(self.store.row(*id), &mut Vec::new(), &mut |taken, next| {
                if found.is_none() && target.map_or(last == Some(index), |target| target == next) {
                    found = Some((taken, next.to_vec()));
                }
                index += 1;
                Ok(())
            })?;
            // Nothing is found for the self-loop that `ctl` adds where a run can end.
            path.steps.extend(found);
        }
        Ok(path)
    }
}

fn furthest(a: (usize, usize), b: (usize, usize)) -> (usize, usize) {
    (a.0.max(b.0), a.1.max(b.1))
}
