//! Follows one run with the model.
//!
//! After a fault the daemon's state is not certain. It may really have gone wrong, or only its record
//! may have. So the follower keeps a state for each explanation, and later steps rule them out.

mod recovery;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::sync::Arc;

use aodv_findings::{Error, Taken};
use aodv_model::{Event, Outline};
use aodv_trace::{Input, Step, Timer};

use super::gap::Gap;
use super::journal::Journal;
use super::mismatch::Mismatch;
use crate::binding::{Model, State, Transition};

/// The most explanations kept at once.
const MAX_STATES: usize = 6;

/// Comparing states costs their size, so those that have become equal are merged only this often.
const MERGE_EVERY: u64 = 256;

/// What every node's replay shares.
#[derive(Default)]
pub(crate) struct Workspace {
    log: Vec<Event>,
    outline: Outline,
    /// By revision.
    pub(crate) taken: BTreeMap<u32, Taken>,
}

impl Workspace {
    /// Counts the guards of the latest step as taken.
    fn note_guards(&mut self, model: &Model) {
        let taken = self.taken.entry(model.revision).or_default();
        taken.add(self.outline.guards());
    }
}

pub(super) enum Outcome {
    /// For a timer, with its deadline.
    Conforms(Option<u64>),
    Missed(Timer, u64),
    /// With the deadline, if the timer was set at all.
    Early(Option<u64>),
    Differs(Mismatch),
}

pub(super) struct Follower {
    pub(super) model: Arc<Model>,
    ip: Ipv4Addr,
    /// Never empty. The first follows the model alone; later ones adopt what the trace recorded.
    states: Vec<State>,
    /// How the only state came about.
    journal: Option<Journal>,
    now: u64,
}

impl Follower {
    pub(super) fn new(model: Arc<Model>, ip: Ipv4Addr) -> Result<Self, Error> {
        let states = vec![model.initial(ip)?];
        Ok(Self {
            model,
            ip,
            states,
            journal: None,
            now: 0,
        })
    }

    pub(super) fn states(&self) -> &[State] {
        &self.states
    }

    /// The caller must leave at least one state.
    pub(super) fn states_mut(&mut self) -> &mut Vec<State> {
        self.journal = None;
        &mut self.states
    }

    pub(super) fn step(
        &mut self,
        step: &Step,
        gap: Option<&Gap>,
        work: &mut Workspace,
    ) -> Result<Outcome, Error> {
        let outcome = match self.step_in_place(step, work)? {
            Some(outcome) => outcome,
            None => self.step_in_every_state(step, gap, work)?,
        };
        self.now = step.t_us;
        Ok(outcome)
    }

    /// Takes a step that conforms to the only state there is, by updating that in place.
    /// For any other step, it leaves the states as they were.
    fn step_in_place(
        &mut self,
        step: &Step,
        work: &mut Workspace,
    ) -> Result<Option<Outcome>, Error> {
        let [state] = &self.states[..] else {
            return Ok(None);
        };
        let message = self.model.message(step.t_us, &step.input, false)?;
        let timing @ Outcome::Conforms(_) = self.timing(state, step)? else {
            return Ok(None);
        };
        let state = self.states.swap_remove(0);
        let journal = self
            .journal
            .get_or_insert_with(|| Journal::new(state.clone()));
        match self.model.advance(state, message, &mut work.outline) {
            Ok(next) if agrees(&next, step) => {
                work.note_guards(&self.model);
                journal.add(step, &next.state);
                self.states.push(next.state);
                Ok(Some(timing))
            }
            // The slow path meets the same error, and reports it.
            _ => {
                self.states = vec![journal.rebuild(&self.model, &mut work.outline)?];
                Ok(None)
            }
        }
    }

    /// Tries the step in every state, and keeps those that can explain it.
    fn step_in_every_state(
        &mut self,
        step: &Step,
        gap: Option<&Gap>,
        work: &mut Workspace,
    ) -> Result<Outcome, Error> {
        self.journal = None;
        let message = self.model.message(step.t_us, &step.input, false)?;
        let mut survivors = Vec::new();
        let mut outcome = None;
        for state in &self.states {
            let timing @ Outcome::Conforms(_) = self.timing(state, step)? else {
                continue;
            };
            let next = self
                .model
                .advance(state.clone(), message.clone(), &mut work.outline)?;
            if agrees(&next, step) {
                work.note_guards(&self.model);
                outcome.get_or_insert(timing);
                survivors.push(next.state);
            }
        }
        Ok(match outcome {
            Some(outcome) => {
                let merge = step.n.is_multiple_of(MERGE_EVERY);
                self.states = if merge {
                    distinct(survivors)
                } else {
                    survivors
                };
                outcome
            }
            None => {
                let fault = self.diagnose(step, &mut work.log)?;
                let trusted = gap.is_some_and(|gap| gap.explains(&fault));
                self.recover(step, trusted, &mut work.log)?;
                fault
            }
        })
    }

    /// Whether the host may give this input in this state.
    fn timing(&self, state: &State, step: &Step) -> Result<Outcome, Error> {
        Ok(match step.input {
            Input::Timer { timer } => match self.model.deadline(state, timer)? {
                Some(at) if at <= step.t_us => Outcome::Conforms(Some(at)),
                deadline => Outcome::Early(deadline),
            },
            Input::Used { .. } => Outcome::Conforms(None),
            _ if !is_due(state, step.t_us) => Outcome::Conforms(None),
            _ => match self.model.next_timer(state)? {
                Some((at, timer)) => Outcome::Missed(timer, at),
                None => Outcome::Conforms(None),
            },
        })
    }
}

fn is_due(state: &State, now: u64) -> bool {
    state.next_deadline().is_some_and(|at| at <= now)
}

fn agrees(expected: &Transition, step: &Step) -> bool {
    expected.out == step.out && expected.routes == step.routes
}

/// The first few different states.
fn distinct(states: Vec<State>) -> Vec<State> {
    let mut kept: Vec<State> = Vec::new();
    for state in states {
        if kept.len() < MAX_STATES && !kept.iter().any(|other| other.same_as(&state)) {
            kept.push(state);
        }
    }
    kept
}
