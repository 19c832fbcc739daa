//! Running a deterministic process from one `receive` to the next, as a replay needs.
//!
//! This follows the rules of [`crate::semantics::sequential`], but in compiled routines that share one frame
//! and save none of the states in between.

use std::mem;
use std::sync::Arc;

use crate::error::{Fault, Outcome, Span};
use crate::lang::program::{Site, TermKind};
use crate::semantics::sequential::{Offer, OfferKind, Process};
use crate::value::{UNSET, Value};
use crate::vm::code::{Exit, Routine};
use crate::vm::compile::Detail;
use crate::vm::eval::{End, Machine, STUCK, release, reserve, with_stack};
use crate::vm::log::Action;

/// Keeps a handler that never ends from filling memory with its log.
const MAX_EVENTS: usize = 1_000_000;

/// One call of [`Machine::handle`].
struct HandlerRun<'m, 'a> {
    machine: &'m mut Machine<'a>,
    detail: Detail,
    steps_left: usize,
}

impl Machine<'_> {
    /// Runs until the process waits for a message, after taking `message` if there is one.
    pub fn handle(
        &mut self,
        mut process: Process,
        mut message: Option<Value>,
        detail: Detail,
    ) -> Outcome<Process> {
        let program = self.program;
        let mut run = HandlerRun {
            machine: self,
            detail,
            steps_left: MAX_EVENTS,
        };
        loop {
            process = match program.term(process.at).kind {
                TermKind::Receive(slot, then) => {
                    let Some(message) = message.take() else {
                        return Ok(process);
                    };
                    if detail == Detail::All {
                        run.machine
                            .log
                            .add(process.at, Action::Receive(message.clone()));
                    }
                    run.count(&[process.at])?;
                    run.resume(then, process.variables, Some((slot, message)))?
                }
                _ if program.is_compilable(process.at) => {
                    run.resume(process.at, process.variables, None)?
                }
                _ => {
                    let offer = run.machine.only_offer(&process)?;
                    let (action, next) = match (&offer.kind, &mut message) {
                        (OfferKind::Do(action), _) => (action.clone(), offer.next),
                        (_, message) => match message.take() {
                            Some(m) => (Action::Receive(m.clone()), offer.received(program, &m)),
                            None => return Ok(process),
                        },
                    };
                    run.note(offer.site, action)?;
                    next
                }
            };
        }
    }

    fn only_offer(&mut self, process: &Process) -> Outcome<Offer> {
        let mut offers = self
            .offers(process)?
            .into_iter()
            .filter(|offer| !matches!(offer.kind, OfferKind::Fail(_)));
        match (offers.next(), offers.next()) {
            (Some(only), None) => Ok(only),
            (Some(first), Some(second)) => Err(self.ambiguous(first.site, second.site)),
            (None, _) => Err(self.program.term(process.at).span.fault(STUCK)),
        }
    }
}

impl<'a> HandlerRun<'_, 'a> {
    /// Runs compiled code for as long as there is any. `received` is one more variable, or a new value for one.
    fn resume(
        &mut self,
        site: Site,
        mut variables: Arc<[Value]>,
        received: Option<(usize, Value)>,
    ) -> Outcome<Process> {
        let routine = self.machine.library.handler(site, self.detail);
        with_stack(routine.frame, |stack| {
            for (&register, variable) in
                routine.parameters.iter().zip(Arc::make_mut(&mut variables))
            {
                mem::swap(&mut stack[register as usize], variable);
            }
            if let Some((slot, message)) = received {
                stack[routine.parameters[slot] as usize].assign(message);
            }
            let mut used = routine.frame;
            let process = self.follow(routine, stack, &mut used);
            release(&mut stack[..used]);
            process
        })
    }

    /// Goes from routine to routine. `used` rises to the largest frame.
    fn follow(
        &mut self,
        mut routine: &'a Routine,
        stack: &mut Vec<Value>,
        used: &mut usize,
    ) -> Outcome<Process> {
        loop {
            let End::Left(exit) = self.machine.execute(routine, stack)? else {
                unreachable!("a process does not return");
            };
            self.count(&exit.path)?;
            self.machine.log.pass(&exit.guards);
            if !exit.direct {
                return Ok(saved(exit, stack));
            }
            routine = self.machine.library.handler(exit.site, self.detail);
            *used = routine.frame.max(*used);
            reserve(stack, *used);
        }
    }

    fn note(&mut self, site: Site, action: Action) -> Outcome<()> {
        match (self.detail, &action) {
            (Detail::Outline, Action::Guard) => self.machine.log.pass(&[site]),
            (Detail::Outline, Action::Assign(_) | Action::Receive(_)) => {}
            _ => self.machine.log.add(site, action),
        }
        self.count(&[site])
    }

    #[inline]
    fn count(&mut self, steps: &[Site]) -> Outcome<()> {
        if let Some(&site) = steps.get(self.steps_left) {
            return Err(endless(self.machine.program.term(site).span));
        }
        self.steps_left -= steps.len();
        Ok(())
    }
}

#[cold]
fn endless(span: Span) -> Fault {
    span.fault(format!(
        "no `receive` after {MAX_EVENTS} steps; this may never end"
    ))
}

fn saved(exit: &Exit, registers: &mut [Value]) -> Process {
    let take = |&register| mem::replace(&mut registers[register as usize], UNSET);
    Process {
        at: exit.site,
        variables: exit.variables.iter().map(take).collect(),
    }
}
