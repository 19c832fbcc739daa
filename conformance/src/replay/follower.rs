//! Follows one run with the model.
//!
//! After a fault the daemon's state is not certain. It may really have gone wrong, or only its record
//! may have. So the follower keeps a state for each explanation, and later steps rule them out.

use std::net::Ipv4Addr;
use std::sync::Arc;

use aodv_model::{Event, Outline};
use aodv_trace::{Input, Output, RouteChange, Step, Timer};
use aodv_wire::Message;

use super::gap::Gap;
use super::journal::Journal;
use super::mismatch::Mismatch;
use crate::Error;
use crate::model::{Model, State, Transition};
use crate::report::Taken;

/// The most explanations kept at once.
const MAX_STATES: usize = 6;

/// Comparing states costs their size, so those that have become equal are merged only this often.
const MERGE_EVERY: u64 = 256;

/// The most timers fired on behalf of steps that are missing.
const MAX_SUPPLIED_TIMERS: usize = 100_000;

/// What every node's replay shares.
#[derive(Default)]
pub(crate) struct Workspace {
    log: Vec<Event>,
    outline: Outline,
    pub(crate) taken: Taken,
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
    /// Never empty. The first owes least to the daemon.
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

    /// The caller must leave at least one.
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
        let outcome = match self.sprint(step, work)? {
            Some(outcome) => outcome,
            None => self.weigh(step, gap, work)?,
        };
        self.now = step.t_us;
        Ok(outcome)
    }

    /// Takes a step that conforms to the only state there is, by updating that in place.
    /// For any other step, it leaves the states as they were.
    fn sprint(&mut self, step: &Step, work: &mut Workspace) -> Result<Option<Outcome>, Error> {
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
                work.taken.add(work.outline.guards());
                journal.add(step, &next.state);
                self.states.push(next.state);
                Ok(Some(timing))
            }
            // An error comes again when the step is weighed.
            _ => {
                self.states
                    .push(journal.rebuild(&self.model, &mut work.outline)?);
                Ok(None)
            }
        }
    }

    /// Tries the step in every state, and keeps those that can explain it.
    fn weigh(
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
                work.taken.add(work.outline.guards());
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

    /// The fault, as seen from the state that comes closest to explaining the step.
    fn diagnose(&self, step: &Step, log: &mut Vec<Event>) -> Result<Outcome, Error> {
        let message = self.model.message(step.t_us, &step.input, false)?;
        let mut mismatches = Vec::new();
        for state in &self.states {
            if let Outcome::Conforms(_) = self.timing(state, step)? {
                let next = self.model.step(state, &message, log)?;
                mismatches.push(Mismatch::new(&self.model, state, &next, log, step)?);
            }
        }
        match mismatches
            .into_iter()
            .min_by_key(|m| (m.outputs_differ, m.differences.len()))
        {
            Some(closest) => Ok(Outcome::Differs(closest)),
            None => self.timing(&self.states[0], step),
        }
    }

    /// With `trusted`, the model is known to have lacked something, so the record is taken as true.
    fn recover(&mut self, step: &Step, trusted: bool, log: &mut Vec<Event>) -> Result<(), Error> {
        let (mut fitting, mut rest, mut unmoved) = (Vec::new(), Vec::new(), Vec::new());
        for state in &self.states {
            for (before, early) in self.excuses(state, step, log)? {
                let message = self.model.message(step.t_us, &step.input, early)?;
                let next = self.model.step(&before, &message, log)?;
                if agrees(&next, step) {
                    fitting.push(next.state);
                    continue;
                }
                // The daemon did the step wrongly; or it did another one; or the record is wrong.
                rest.push(self.take_over(&before, &next.state, &next.routes, step)?);
                rest.push(self.take_over(&before, &before, &[], step)?);
                unmoved.extend((!trusted).then_some(next.state));
            }
        }
        // However many faults there are, one state owes the daemon nothing and one owes it the most.
        if !trusted && rest.len() > 2 {
            rest.rotate_left(2);
        }
        let mut unmoved = unmoved.into_iter();
        let rest = unmoved
            .next()
            .into_iter()
            .chain(rest)
            .chain(unmoved)
            .collect();
        self.states = distinct(if fitting.is_empty() { rest } else { fitting });
        Ok(())
    }

    /// The states in which the step's input may have been handled, each with whether to fire early.
    fn excuses(
        &self,
        state: &State,
        step: &Step,
        log: &mut Vec<Event>,
    ) -> Result<Vec<(State, bool)>, Error> {
        Ok(match self.timing(state, step)? {
            Outcome::Early(_) => vec![(state.clone(), true), (state.clone(), false)],
            Outcome::Missed(..) => vec![
                (self.supply_timers(state, step.t_us, log)?, false),
                (self.model.overlook_timers(state, step.t_us)?, false),
            ],
            _ => vec![(state.clone(), false)],
        })
    }

    /// `state` once the timers due by `until` have fired on time.
    fn supply_timers(
        &self,
        state: &State,
        until: u64,
        log: &mut Vec<Event>,
    ) -> Result<State, Error> {
        let mut state = state.clone();
        for _ in 0..MAX_SUPPLIED_TIMERS {
            let due = self
                .model
                .next_timer(&state)?
                .filter(|(at, _)| *at <= until);
            let Some((at, timer)) = due else { break };
            let input = Input::Timer { timer };
            let message = self.model.message(at.max(self.now), &input, false)?;
            state = self.model.step(&state, &message, log)?.state;
        }
        Ok(state)
    }

    /// `base` with the `undone` changes taken back, and the daemon's routes and numbers in their place.
    fn take_over(
        &self,
        before: &State,
        base: &State,
        undone: &[RouteChange],
        step: &Step,
    ) -> Result<State, Error> {
        let old = |change: &RouteChange| self.model.entry(before, change.dest());
        let mut entries: Vec<_> = undone.iter().filter_map(old).collect();
        entries.extend(step.routes.iter().cloned());
        let numbers = shown_numbers(self.ip, &step.out, self.model.numbers(base)?);
        self.model.adopt(base, &entries, numbers)
    }
}

fn is_due(state: &State, now: u64) -> bool {
    state.next_deadline().is_some_and(|at| at <= now)
}

fn agrees(expected: &Transition, step: &Step) -> bool {
    expected.out == step.out && expected.routes == step.routes
}

/// The own sequence number and RREQ ID, as far as the node's messages give them away.
fn shown_numbers(ip: Ipv4Addr, out: &[Output], mut numbers: (u32, u32)) -> (u32, u32) {
    for output in out {
        let Output::Send(sent) = output else { continue };
        match &sent.msg {
            Message::Rreq(m) if m.orig == ip => numbers = (m.orig_seq.get(), m.rreq_id),
            Message::Rrep(m) if m.hop_count == 0 => numbers.0 = m.dest_seq.get(),
            _ => {}
        }
    }
    numbers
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
