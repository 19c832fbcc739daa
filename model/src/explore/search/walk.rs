//! Random walks, for scenarios that are too big to search. They can refute, but never show that
//! anything holds.

use std::time::Instant;

use fastrand::Rng;

use super::breadth_first::{Search, TICK};
use super::report::{Limit, Options, Progress};
use super::store::StateId;
use crate::error::Result;
use crate::explore::network::Move;
use crate::explore::play::Path;

/// One in how many steps is a fault or a change. Each walk draws its own, since a uniform choice
/// would spend every budget in the first steps.
const RARITIES: [u32; 4] = [2, 6, 20, 60];

/// A move, its index among the successors, and the state after it.
type Choice = (Move, usize, Vec<u32>);

/// Keeps one of the moves that it is shown, each as likely as another.
#[derive(Default)]
struct Lot {
    count: u32,
    drawn: Option<Choice>,
}

impl Lot {
    fn offer(&mut self, dice: &mut Rng, taken: Move, index: usize, next: &[u32]) {
        self.count += 1;
        if dice.u32(..self.count) == 0 {
            self.drawn = Some((taken, index, next.to_vec()));
        }
    }
}

impl Search<'_> {
    /// Walks until all are done or everything is settled. Gives how many it began.
    pub fn walk(
        &mut self,
        options: &Options,
        prelude: Option<&Path>,
        progress: &mut dyn FnMut(&Progress),
    ) -> Result<usize> {
        let (started, mut ticked) = (Instant::now(), Instant::now());
        let (mut dice, initial) = (Rng::with_seed(options.seed), self.store.len() as StateId);
        self.limit = Some(Limit::Walks);
        for done in 1..=options.walks {
            let start = dice.u32(..initial);
            let mut path = Path::new(self.store.row(start));
            if let Err(error) = self.walk_once(&mut path, options.walk_steps, &mut dice.fork()) {
                let mut whole = prelude.cloned().unwrap_or_else(|| Path::new(&path.start));
                whole.steps.append(&mut path.steps);
                return Err(self.network.explain(error, &whole));
            }
            if self.is_settled()
                && self
                    .deadlock
                    .is_none_or(|goal| goal.is_some() || self.has_failed())
            {
                return Ok(done);
            } else if ticked.elapsed() >= TICK {
                ticked = Instant::now();
                let memory = super::breadth_first::resident();
                progress(&Progress {
                    states: self.transitions as usize,
                    unexpanded: options.walks - done,
                    depth: path.steps.len(),
                    memory,
                    elapsed: started.elapsed(),
                });
                if memory > options.max_memory {
                    self.limit = Some(Limit::Memory);
                    return Ok(done);
                }
            }
        }
        Ok(options.walks)
    }

    fn walk_once(&mut self, path: &mut Path, steps: usize, dice: &mut Rng) -> Result<()> {
        let (rarity, key) = (
            RARITIES[dice.u32(..RARITIES.len() as u32) as usize],
            &mut Vec::new(),
        );
        loop {
            let (state, mut lots, mut index) = (path.end(), <[Lot; 2]>::default(), 0);
            let (quiet, end) = self.successors(state, key, &mut |taken, next| {
                lots[usize::from(taken.is_optional())].offer(dice, taken, index, next);
                index += 1;
                Ok(())
            })?;
            self.meet(self.monitor.state(state, quiet, key)?, path, None);
            if self.deadlock == Some(None) && self.network.is_deadlocked(state, end)? {
                self.deadlock = Some(Some(self.keep(path)));
            }
            if dice.u32(..rarity) == 0 {
                lots.reverse();
            }
            let drawn = lots.into_iter().find_map(|lot| lot.drawn);
            let Some((taken, index, next)) = drawn.filter(|_| path.steps.len() < steps) else {
                return Ok(());
            };
            if self.monitor.has_step_atoms() {
                self.meet(
                    self.monitor.step(state, taken, &next, key)?,
                    path,
                    Some(index),
                );
            }
            self.transitions += 1;
            path.steps.push((taken, next));
        }
    }

    /// Settles the goals that the path's end, or this step from it, decides.
    fn meet(&mut self, truths: u32, path: &Path, step: Option<usize>) {
        let values = self.monitor.truths(truths);
        if self.goals.iter().any(|goal| goal.is_met(values, step)) {
            let id = self.keep(path);
            self.check_goals(truths, id, step);
        }
    }

    /// Stores a path, less any cycles, and gives its last state.
    fn keep(&mut self, path: &Path) -> StateId {
        let start = self.store.insert(&path.start, None);
        (path.steps.iter()).fold(start, |parent, (_, state)| {
            self.store.insert(state, Some(parent))
        })
    }
}
