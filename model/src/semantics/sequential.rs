//! The paper's Table 1: the transitions of sequential processes.

use std::sync::Arc;

use crate::error::Outcome;
use crate::lang::check::Checker;
use crate::lang::program::{Parallel, Program, Site, Start, TermKind};
use crate::lang::syntax::ast;
use crate::value::{Ip, UNSET, Value};
use crate::vm::code::ActionKind;
use crate::vm::eval::{Machine, ill_typed};
use crate::vm::log::Action;

/// A sequential process with the values of its variables. Cloning it takes constant time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Process {
    pub(crate) at: Site,
    pub(crate) variables: Arc<[Value]>,
}

/// A transition that a process offers. The network may still rule it out.
#[derive(Clone)]
pub(crate) struct Offer {
    pub site: Site,
    pub kind: OfferKind,
    /// Before [`Machine::follow_calls`], so that a branch not taken is not evaluated.
    pub next: Process,
}

#[derive(Clone, PartialEq)]
pub(crate) enum OfferKind {
    Do(Action),
    /// A unicast to this address fails: the paper's `¬unicast(dip)`.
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
    /// The values of the expressions in the term at `site`, or the solutions of its guard.
    fn values(&mut self, site: Site, variables: &mut Vec<Value>) -> Outcome<Vec<Value>> {
        self.pushed(self.library.term(site), variables)
    }

    /// Follows calls. A call has the transitions of its body, and forgets the caller's variables.
    pub fn follow_calls(&mut self, mut process: Process) -> Outcome<Process> {
        while let TermKind::Call(callee, _) = self.program.term(process.at).kind {
            process = Process {
                variables: self
                    .values(process.at, &mut process.variables.to_vec())?
                    .into(),
                at: self.program.processes[callee].body,
            };
        }
        Ok(process)
    }

    fn action(
        &mut self,
        site: Site,
        action_kind: ActionKind,
        variables: &mut Vec<Value>,
    ) -> Outcome<Action> {
        let mut values = self.values(site, variables)?.into_iter();
        let [a, b] = [(); 2].map(|()| values.next().unwrap_or(UNSET));
        action_kind
            .action(a, b)
            .ok_or_else(|| ill_typed(self.program.term(site).span))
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
                Parallel::One(self.follow_calls(Process {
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
        self.collect_offers(process.at, &mut process.variables.to_vec(), &mut offers)?;
        Ok(offers)
    }

    fn collect_offers(
        &mut self,
        site: Site,
        variables: &mut Vec<Value>,
        offers: &mut Vec<Offer>,
    ) -> Outcome<()> {
        let program = self.program;
        let term = program.term(site);
        self.spend(1, term.span)?;
        // An assignment or `receive` may add a variable. It is left unset here, and filled in
        // later.
        let offer = |kind, at: Site, old: &[Value], new: &[Value]| {
            let mut all = old.iter().chain(new).cloned();
            let variables = program
                .term(at)
                .scope
                .iter()
                .map(|_| all.next().unwrap_or(UNSET));
            let next = Process {
                at,
                variables: variables.collect(),
            };
            Offer { site, kind, next }
        };
        match term.kind {
            TermKind::Choice(ref branches) => {
                let before = offers.len();
                for &branch in branches {
                    if offers.len() == before || !self.is_else(branch) {
                        self.collect_offers(branch, variables, offers)?;
                    }
                }
            }
            TermKind::Guard(_, then) => {
                // A pattern with `_` can reach one valuation in several ways.
                let mut solutions = self.values(site, variables)?;
                solutions.sort();
                solutions.dedup();
                for solution in solutions {
                    offers.push(offer(
                        OfferKind::Do(Action::Guard),
                        then,
                        variables,
                        solution.fields(),
                    ));
                }
            }
            TermKind::Assign(slot, _, then) => {
                for value in self.values(site, variables)? {
                    let mut offer = offer(
                        OfferKind::Do(Action::Assign(value.clone())),
                        then,
                        variables,
                        &[],
                    );
                    Arc::make_mut(&mut offer.next.variables)[slot] = value;
                    offers.push(offer);
                }
            }
            TermKind::Receive(_, then) => {
                offers.push(offer(OfferKind::Receive, then, variables, &[]))
            }
            TermKind::Output(output, _, then) => {
                let action = self.action(site, output.into(), variables)?;
                offers.push(offer(OfferKind::Do(action), then, variables, &[]));
            }
            TermKind::Unicast(_, sent, failed) => {
                if let action @ Action::Unicast(to, _) =
                    self.action(site, ActionKind::Unicast, variables)?
                {
                    offers.push(offer(OfferKind::Do(action), sent, variables, &[]));
                    offers.push(offer(OfferKind::Fail(to), failed, variables, &[]));
                }
            }
            TermKind::Call(callee, _) => {
                let (mut arguments, body) = (
                    self.values(site, variables)?,
                    program.processes[callee].body,
                );
                self.deeper(term.span, |this| {
                    this.collect_offers(body, &mut arguments, offers)
                })?;
            }
        }
        Ok(())
    }

    pub fn is_else(&self, site: Site) -> bool {
        matches!(&self.program.term(site).kind, TermKind::Guard(clauses, _) if clauses.is_empty())
    }
}
