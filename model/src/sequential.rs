//! The paper's Table 1: the transitions of sequential processes.

use std::sync::Arc;

use crate::check::Checker;
use crate::error::Outcome;
use crate::eval::{Machine, UNSET};
use crate::program::{Expr, Parallel, Program, Site, Start, TermKind};
use crate::syntax::ast::{self, Output};
use crate::value::{Ip, Value};

/// A sequential process with the values of its variables. Cloning it takes constant time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Process {
    pub(crate) at: Site,
    pub(crate) variables: Arc<[Value]>,
}

/// What a process did at a site.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// It passed a guard.
    Guard,
    /// It gave a variable this value.
    Assign(Value),
    /// It called a process.
    Call,
    /// It received this message.
    Receive(Value),
    /// It sent this message to all in range.
    Broadcast(Value),
    /// It sent this set of addresses this message.
    Groupcast(Value, Value),
    /// It sent this address this message.
    Unicast(Ip, Value),
    /// It sent this message to the process on its left.
    Send(Value),
    /// It delivered this data.
    Deliver(Value),
}

/// One way for a process to go on.
#[derive(Clone)]
pub(crate) struct Offer {
    pub site: Site,
    pub kind: OfferKind,
    /// Not yet [`Machine::settled`], so that a branch not taken is not evaluated.
    pub next: Process,
}

#[derive(Clone, PartialEq)]
pub(crate) enum OfferKind {
    Do(Action),
    /// `¬unicast(dip)`.
    Fail(Ip),
    /// Any message, to be completed by [`Offer::received`].
    Receive,
}

impl Offer {
    /// What follows an offer to receive, when `message` comes.
    pub fn received(&self, program: &Program, message: &Value) -> Process {
        let mut next = self.next.clone();
        if let TermKind::Receive(slot, _) = program.term(self.site).kind {
            Arc::make_mut(&mut next.variables)[slot] = message.clone();
        }
        next
    }

    pub fn is_internal(&self) -> bool {
        matches!(self.kind, OfferKind::Do(Action::Guard | Action::Assign(_)))
    }
}

impl Machine<'_> {
    /// Makes the process's variables the only frame.
    pub fn load(&mut self, process: &Process) {
        self.base = 0;
        self.stack.clear();
        self.stack.extend_from_slice(&process.variables);
        let frame = self.program.processes[self.program.term(process.at).process].frame;
        self.stack.resize(frame, UNSET);
    }

    /// The process at `at` with the innermost frame's variables.
    pub fn save(&self, at: Site) -> Process {
        let bound = self.program.term(at).scope.len();
        Process {
            at,
            variables: self.stack[self.base..self.base + bound].into(),
        }
    }

    /// Replaces the frame with that of a call, and returns the callee's body.
    pub fn jump(&mut self, process: usize, args: &[Expr]) -> Outcome<Site> {
        let start = self.push_all(args)?;
        self.stack.drain(self.base..start);
        let definition = &self.program.processes[process];
        self.stack.resize(self.base + definition.frame, UNSET);
        Ok(definition.body)
    }

    /// Follows calls. A call has the transitions of its body, and forgets the caller's variables.
    pub fn settled(&mut self, process: Process) -> Outcome<Process> {
        let mut at = process.at;
        if !matches!(self.program.term(at).kind, TermKind::Call(..)) {
            return Ok(process);
        }
        self.load(&process);
        while let TermKind::Call(callee, args) = &self.program.term(at).kind {
            at = self.jump(*callee, args)?;
        }
        Ok(self.save(at))
    }

    pub fn output(&mut self, output: Output, args: &[Expr]) -> Outcome<Action> {
        let first = self.eval(&args[0])?;
        Ok(match output {
            Output::Broadcast => Action::Broadcast(first),
            Output::Groupcast => Action::Groupcast(first, self.eval(&args[1])?),
            Output::Send => Action::Send(first),
            Output::Deliver => Action::Deliver(first),
        })
    }

    /// The processes of a node, given the values that their arguments may use.
    pub fn launch(
        &mut self,
        parallel: &Parallel<Start>,
        given: &[Value],
    ) -> Outcome<Parallel<Process>> {
        Ok(match parallel {
            Parallel::Feed(left, right) => Parallel::Feed(
                self.launch(left, given)?.into(),
                self.launch(right, given)?.into(),
            ),
            Parallel::One(start) => {
                let variables = self.run(&start.args, given)?.fields().into();
                Parallel::One(self.settled(Process {
                    at: self.program.processes[start.process].body,
                    variables,
                })?)
            }
        })
    }

    pub fn launch_written(&mut self, parallel: &ast::Parallel) -> Outcome<Parallel<Process>> {
        self.launch(&Checker::new(&self.program.names).parallel(parallel)?, &[])
    }

    /// Every transition of a process.
    pub fn offers(&mut self, process: &Process) -> Outcome<Vec<Offer>> {
        let mut offers = Vec::new();
        self.load(process);
        self.collect_offers(process.at, &mut offers)?;
        Ok(offers)
    }

    fn collect_offers(&mut self, site: Site, offers: &mut Vec<Offer>) -> Outcome<()> {
        let term = self.program.term(site);
        self.spend(1, term.span)?;
        let mut offer = |kind, next| offers.push(Offer { site, kind, next });
        match &term.kind {
            TermKind::Choice(branches) => {
                let before = offers.len();
                for &branch in branches {
                    if offers.len() == before || !self.is_else(branch) {
                        self.collect_offers(branch, offers)?;
                    }
                }
            }
            TermKind::Guard(clauses, then) => {
                let before = offers.len();
                self.solve(clauses, &mut |this| {
                    offers.push(Offer {
                        site,
                        kind: OfferKind::Do(Action::Guard),
                        next: this.save(*then),
                    });
                    Ok(false)
                })?;
                // A pattern with `_` can reach one valuation in several ways.
                let mut solutions = offers.split_off(before);
                solutions.sort_by(|a, b| a.next.variables.cmp(&b.next.variables));
                solutions.dedup_by(|a, b| a.next == b.next);
                offers.append(&mut solutions);
            }
            TermKind::Assign(slot, e, then) => {
                let value = self.eval(e)?;
                let mut next = self.save(*then);
                Arc::make_mut(&mut next.variables)[*slot] = value.clone();
                offer(OfferKind::Do(Action::Assign(value)), next);
            }
            TermKind::Receive(_, then) => offer(OfferKind::Receive, self.save(*then)),
            TermKind::Output(output, args, then) => {
                offer(OfferKind::Do(self.output(*output, args)?), self.save(*then))
            }
            TermKind::Unicast(args, sent, failed) => {
                let (to, message) = (self.ip(&args[0])?, self.eval(&args[1])?);
                offer(
                    OfferKind::Do(Action::Unicast(to, message)),
                    self.save(*sent),
                );
                offer(OfferKind::Fail(to), self.save(*failed));
            }
            TermKind::Call(callee, args) => {
                let (start, definition) = (self.push_all(args)?, &self.program.processes[*callee]);
                self.stack.resize(start + definition.frame, UNSET);
                let caller = std::mem::replace(&mut self.base, start);
                self.deeper(term.span, |this| {
                    this.collect_offers(definition.body, offers)
                })?;
                self.stack.truncate(start);
                self.base = caller;
            }
        }
        Ok(())
    }

    pub fn is_else(&self, site: Site) -> bool {
        matches!(&self.program.term(site).kind, TermKind::Guard(clauses, _) if clauses.is_empty())
    }
}
