//! What follows a step that no state explains: naming the fault, and finding states to go on from.

use std::net::Ipv4Addr;

use aodv_findings::Error;
use aodv_model::Event;
use aodv_trace::{Input, Output, RouteChange, Step};
use aodv_wire::Message;

use super::{Follower, Outcome, agrees, distinct};
use crate::binding::State;
use crate::node::mismatch::Mismatch;

/// The most timers fired on behalf of steps that are missing.
const MAX_SUPPLIED_TIMERS: usize = 100_000;

impl Follower {
    /// The fault, as seen from the state that comes closest to explaining the step.
    pub(super) fn diagnose(&self, step: &Step, log: &mut Vec<Event>) -> Result<Outcome, Error> {
        let message = self.model.message(step.t_us, &step.input, false)?;
        self.model.check_reasons(&step.out)?;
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
    pub(super) fn recover(
        &mut self,
        step: &Step,
        trusted: bool,
        log: &mut Vec<Event>,
    ) -> Result<(), Error> {
        let (mut fitting, mut rest, mut unmoved) = (Vec::new(), Vec::new(), Vec::new());
        for state in &self.states {
            for (before, early) in self.possible_starts(state, step, log)? {
                let message = self.model.message(step.t_us, &step.input, early)?;
                let next = self.model.step(&before, &message, log)?;
                if agrees(&next, step) {
                    fitting.push(next.state);
                    continue;
                }
                // The daemon did the step wrongly; or it did another one; or the record is wrong.
                rest.push(self.adopt_recorded(&before, &next.state, &next.routes, step)?);
                rest.push(self.adopt_recorded(&before, &before, &[], step)?);
                unmoved.extend((!trusted).then_some(next.state));
            }
        }
        // Only the first few states are kept, so put the two extremes first: the one that follows
        // the model alone, and the one that has adopted every recorded fault.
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
    fn possible_starts(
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
    fn adopt_recorded(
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
