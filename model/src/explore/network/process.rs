//! The cached moves of one sequential process. Internal steps that involve no choice are skipped.

use std::sync::OnceLock;

use super::cache::{IdList, ProcessId, StepCache, ValueId};
use super::interner::once;
use crate::error::{Outcome, Result};
use crate::explore::scenario::Granularity;
use crate::lang::program::{Site, TermKind};
use crate::semantics::sequential::{Offer, OfferKind, Process};
use crate::value::Value;
use crate::vm::eval::Machine;
use crate::vm::log::Action;

const MAX_INTERNAL_STEPS: usize = 1_000_000;

/// What a process does in one move, other than receiving.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Act {
    Internal,
    Send(ValueId),
    Cast(Audience, ValueId),
    /// A unicast fails, which it can if this node is out of range.
    Fail(u64),
    Deliver(ValueId),
}

/// Whom a cast is for, as sets of nodes. An address that no node has is left out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Audience {
    All,
    Group(u64),
    One(u64),
}

pub(super) struct Moves {
    pub moves: Box<[LocalMove]>,
    pub receives: Box<[Offer]>,
}

pub(super) struct LocalMove {
    pub act: Act,
    /// Whether this is a guard that rules nothing out: see [`Machine::skippable_guard`].
    pub skippable: bool,
    pub offer: Offer,
    next: OnceLock<ProcessId>,
}

impl StepCache {
    /// The id of a process, after the internal steps that may be skipped.
    pub(super) fn process(&self, process: Process) -> Result<ProcessId> {
        let process = self.spec.run(|machine| match self.rules.steps {
            Granularity::Paper => machine.follow_calls(process),
            _ => machine.skip_internal_steps(process),
        })?;
        Ok(self.processes.id(&process))
    }

    pub(super) fn moves(&self, id: ProcessId) -> Result<&Moves> {
        once(self.processes.value(id), || {
            let process = self.processes.key(id);
            self.spec.run(|machine| {
                let offers = machine.offers(process)?;
                let skippable = machine
                    .skippable_guard(process, &offers)
                    .map(|offer| offer.site);
                let (receives, moves): (Vec<_>, Vec<_>) = offers
                    .into_iter()
                    .partition(|offer| offer.kind == OfferKind::Receive);
                let local = |offer: Offer| LocalMove {
                    act: self.act(&offer),
                    skippable: skippable == Some(offer.site),
                    offer,
                    next: OnceLock::new(),
                };
                Ok(Moves {
                    moves: moves.into_iter().map(local).collect(),
                    receives: receives.into(),
                })
            })
        })
    }

    fn act(&self, offer: &Offer) -> Act {
        let id = |value| self.values.id(value);
        match &offer.kind {
            OfferKind::Fail(to) => Act::Fail(self.mask([*to].into_iter())),
            OfferKind::Do(Action::Broadcast(m)) => Act::Cast(Audience::All, id(m)),
            OfferKind::Do(Action::Groupcast(to, m)) => Act::Cast(
                Audience::Group(self.mask(to.elements().filter_map(Value::as_ip))),
                id(m),
            ),
            OfferKind::Do(Action::Unicast(to, m)) => {
                Act::Cast(Audience::One(self.mask([*to].into_iter())), id(m))
            }
            OfferKind::Do(Action::Send(m)) => Act::Send(id(m)),
            OfferKind::Do(Action::Deliver(data)) => Act::Deliver(id(data)),
            _ => Act::Internal,
        }
    }

    pub(super) fn after(&self, local: &LocalMove) -> Result<ProcessId> {
        once(&local.next, || self.process(local.offer.next.clone())).copied()
    }

    /// What a process can become by receiving a message. Nothing, if it is not listening.
    pub(super) fn receive(&self, id: ProcessId, message: ValueId) -> Result<&[ProcessId]> {
        let ids = self.receptions.memo(&(id, message), || {
            let mut ids = Vec::new();
            for offer in &self.moves(id)?.receives {
                let next = self.process(offer.received(&self.spec.program, self.value(message)))?;
                if !ids.contains(&next) {
                    ids.push(next);
                }
            }
            Ok(IdList::new(ids))
        });
        ids.map(IdList::as_slice)
    }
}

impl Machine<'_> {
    /// Takes internal steps for as long as the process has no real choice.
    fn skip_internal_steps(&mut self, process: Process) -> Outcome<Process> {
        let mut process = self.follow_calls(process)?;
        let mut checkpoint = process.clone();
        for step in 1..=MAX_INTERNAL_STEPS {
            let offers = self.offers(&process)?;
            let next = match &offers[..] {
                [only] if only.is_internal() => Some(only),
                _ => self.skippable_guard(&process, &offers),
            };
            let Some(next) = next else { return Ok(process) };
            process = self.follow_calls(next.next.clone())?;
            // Brent's cycle detection. A process that loops internally is no error: it keeps that
            // loop as a transition.
            if process == checkpoint {
                return Ok(process);
            } else if step.is_power_of_two() {
                checkpoint = process.clone();
            }
        }
        let message =
            format!("no communication after {MAX_INTERNAL_STEPS} steps; this may never end");
        Err(self.program.term(process.at).span.fault(message))
    }

    /// The guard in `receive(m) . P + [guard] (... + receive(m) . P)`, if it holds. A message queue
    /// has this form. The same `receive` is still offered after the guard, so passing it loses no
    /// run.
    fn skippable_guard<'o>(&self, process: &Process, offers: &'o [Offer]) -> Option<&'o Offer> {
        let [receive, guard] = offers else {
            return None;
        };
        let (receive, guard) = if guard.kind == OfferKind::Receive {
            (guard, receive)
        } else {
            (receive, guard)
        };
        let program = self.program;
        let branches = |site: Site| match &program.term(site).kind {
            TermKind::Choice(branches) => &branches[..],
            _ => &[],
        };
        let text = |site: Site| match program.term(site).kind {
            TermKind::Receive(_, then) if matches!(program.term(then).kind, TermKind::Call(..)) => {
                Some([site, then].map(|site| program.text(program.term(site).span)))
            }
            _ => None,
        };
        let skippable = guard.kind == OfferKind::Do(Action::Guard)
            && [receive.site, guard.site]
                .iter()
                .all(|site| branches(process.at).contains(site))
            && guard.next.variables.len() == process.variables.len()
            && text(receive.site).is_some_and(|outer| {
                branches(guard.next.at)
                    .iter()
                    .any(|inner| text(*inner) == Some(outer))
            });
        skippable.then_some(guard)
    }
}
