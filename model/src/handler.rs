//! Running a deterministic process from one `receive` to the next, as a replay needs.
//!
//! This follows the rules of [`crate::sequential`], but in one frame and without saving the
//! states in between.

use crate::error::{Fault, Outcome};
use crate::eval::Machine;
use crate::program::{Site, TermKind};
use crate::sequential::{Action, Offer, OfferKind, Process};
use crate::value::Value;

/// Keeps a handler that never ends from filling memory with its log.
const MAX_EVENTS: usize = 1_000_000;

/// One thing that a process did, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The place in the specification.
    pub site: Site,
    /// What happened there.
    pub action: Action,
}

impl Machine<'_> {
    /// Runs until the process waits for a message, after taking `message` if there is one.
    pub fn handle(
        &mut self,
        process: &Process,
        mut message: Option<Value>,
        log: &mut Vec<Event>,
    ) -> Outcome<Process> {
        self.load(process);
        let mut site = process.at;
        for _ in 0..MAX_EVENTS {
            let (action, next) = match &self.program.term(site).kind {
                TermKind::Receive(slot, then) => {
                    let Some(message) = message.take() else {
                        return Ok(self.save(site));
                    };
                    self.stack[*slot] = message.clone();
                    (Action::Receive(message), *then)
                }
                TermKind::Assign(slot, e, then) => {
                    self.stack[*slot] = self.eval(e)?;
                    (Action::Assign(self.stack[*slot].clone()), *then)
                }
                TermKind::Output(output, args, then) => (self.output(*output, args)?, *then),
                TermKind::Unicast(args, sent, _) => (
                    Action::Unicast(self.ip(&args[0])?, self.eval(&args[1])?),
                    *sent,
                ),
                TermKind::Call(callee, args) => (Action::Call, self.jump(*callee, args)?),
                TermKind::Guard(..) => (Action::Guard, self.pass_guard(site, &[site])?.1),
                TermKind::Choice(branches)
                    if branches.iter().all(|branch| self.is_guard(*branch)) =>
                {
                    let (guard, then) = self.pass_guard(site, branches)?;
                    site = guard;
                    (Action::Guard, then)
                }
                TermKind::Choice(_) => {
                    let here = self.save(site);
                    let offer = self.only_offer(&here)?;
                    let (action, next) = match &offer.kind {
                        OfferKind::Do(action) => (action.clone(), offer.next.clone()),
                        _ => match message.take() {
                            Some(message) => (
                                Action::Receive(message.clone()),
                                offer.received(self.program, &message),
                            ),
                            None => return Ok(here),
                        },
                    };
                    site = offer.site;
                    self.load(&next);
                    (action, next.at)
                }
            };
            log.push(Event { site, action });
            site = next;
        }
        let message = format!("no `receive` after {MAX_EVENTS} steps; this may never end");
        Err(self.program.term(site).span.fault(message))
    }

    fn is_guard(&self, site: Site) -> bool {
        matches!(self.program.term(site).kind, TermKind::Guard(..))
    }

    /// Binds the only solution of the only guard that holds. Returns it and what follows it.
    fn pass_guard(&mut self, choice: Site, guards: &[Site]) -> Outcome<(Site, Site)> {
        let from = self.program.term(choice).scope.len();
        let mut passed: Option<(Site, Site)> = None;
        // Later guards reuse the slots, so the solution waits above the frame.
        let frame = self.stack.len();
        for &guard in guards {
            let TermKind::Guard(clauses, then) = &self.program.term(guard).kind else {
                continue;
            };
            if clauses.is_empty() && passed.is_some() {
                break;
            }
            let bound = from..self.program.term(*then).scope.len();
            self.solve(clauses, &mut |this| {
                match passed {
                    None => this.stack.extend_from_within(bound.clone()),
                    Some((first, _))
                        if first == guard && this.stack[bound.clone()] == this.stack[frame..] => {}
                    Some((first, _)) => return Err(this.ambiguous(first, guard)),
                }
                passed = Some((guard, *then));
                Ok(false)
            })?;
        }
        for offset in 0..self.stack.len() - frame {
            self.stack.swap(from + offset, frame + offset);
        }
        self.stack.truncate(frame);
        passed.ok_or_else(|| self.stuck(choice))
    }

    fn only_offer(&mut self, process: &Process) -> Outcome<Offer> {
        let mut offers = self
            .offers(process)?
            .into_iter()
            .filter(|offer| !matches!(offer.kind, OfferKind::Fail(_)));
        match (offers.next(), offers.next()) {
            (Some(only), None) => Ok(only),
            (Some(first), Some(second)) => Err(self.ambiguous(first.site, second.site)),
            (None, _) => Err(self.stuck(process.at)),
        }
    }

    fn stuck(&self, site: Site) -> Fault {
        self.program
            .term(site)
            .span
            .fault("no branch is enabled here")
    }

    fn ambiguous(&self, first: Site, second: Site) -> Fault {
        let other = self.program.term(first).span;
        let (line, _) = self.program.sources[other.file as usize].place(other.start as usize);
        self.program.term(second).span.fault(match first == second {
            true => "more than one branch is enabled: this guard has several solutions".to_owned(),
            false => {
                format!("more than one branch is enabled: this one and the one on line {line}")
            }
        })
    }
}
