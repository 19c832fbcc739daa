//! From a written CTL formula to one over numbered atoms.

use super::ctl::Ctl;
use super::store::{StateId, Store};
use crate::error::Result;
use crate::explore::network::{Atom, Monitor};
use crate::lang::program::{Clause, Formula, Property, Temporal};
use crate::spec::Spec;
use crate::value::Value;
use crate::vm::eval::Machine;

/// The limit on subformulas, since each costs a pass over all states.
const MAX_PARTS: usize = 10_000;

pub(super) struct Expansion<'w, 'a> {
    pub monitor: &'w mut Monitor<'a>,
    pub spec: &'a Spec,
    pub property: &'a Property,
    /// Quantifiers around temporal operators range over what they see in these states.
    pub initial: &'w Store,
    pub parts: usize,
}

impl<'a> Expansion<'_, 'a> {
    pub fn expand(&mut self, formula: &'a Formula, bound: &[Value]) -> Result<Ctl> {
        let property = self.property;
        self.parts += 1;
        if self.parts > MAX_PARTS {
            let fault = property.span.fault(format!(
                "with its quantifiers written out, this has more than {MAX_PARTS} parts"
            ));
            return Err(fault.locate(&self.spec.program.sources));
        }
        Ok(match formula {
            Formula::Atom(expr) => Ctl::Atom(
                self.monitor
                    .add(
                        property,
                        Atom {
                            expr,
                            bound: bound.to_vec(),
                        },
                    )?
                    .1,
            ),
            Formula::Not(inner) => not(self.expand(inner, bound)?),
            Formula::Junction(all, parts) => Ctl::Junction(
                *all,
                parts
                    .iter()
                    .map(|part| self.expand(part, bound))
                    .collect::<Result<_>>()?,
            ),
            Formula::Quantifier(all, clauses, body) => {
                let frames = self.instances(clauses, bound)?;
                Ctl::Junction(
                    *all,
                    frames
                        .iter()
                        .map(|bound| self.expand(body, bound))
                        .collect::<Result<_>>()?,
                )
            }
            Formula::Temporal(operator, args) => {
                let (a, truth) = (
                    self.expand(&args[0], bound)?,
                    Ctl::Junction(true, Vec::new()),
                );
                match operator {
                    Temporal::Ex => Ctl::Ex(a.into()),
                    Temporal::Ax => not(Ctl::Ex(not(a).into())),
                    Temporal::Ef => Ctl::Eu([truth, a].into()),
                    Temporal::Ag => not(Ctl::Eu([truth, not(a)].into())),
                    Temporal::Eg => Ctl::Eg(a.into()),
                    Temporal::Af => not(Ctl::Eg(not(a).into())),
                    Temporal::Eu => Ctl::Eu([a, self.expand(&args[1], bound)?].into()),
                    Temporal::Au => Ctl::Au([a, self.expand(&args[1], bound)?].into()),
                }
            }
        })
    }
}

impl Expansion<'_, '_> {
    /// The variables in scope, for each value of a quantifier's own.
    fn instances(&self, clauses: &[Clause], bound: &[Value]) -> Result<Vec<Vec<Value>>> {
        let routine = self
            .spec
            .library
            .solutions(clauses, bound.len(), self.property.span);
        let at = |id: usize| {
            let solve = |machine: &mut Machine<'_>| machine.pushed(&routine, &mut bound.to_vec());
            let mut solutions = self.monitor.at(self.initial.row(id as StateId), solve)?;
            solutions.truncate(MAX_PARTS + 1);
            Ok(solutions)
        };
        let solutions = at(0)?;
        for id in 1..self.initial.len() {
            if at(id)? != solutions {
                let fault = self.property.span.fault(
                    "a quantifier around a temporal operator must have one range in all topologies",
                );
                return Err(fault.locate(&self.spec.program.sources));
            }
        }
        Ok(solutions
            .iter()
            .map(|new| [bound, new.fields()].concat())
            .collect())
    }
}

fn not(formula: Ctl) -> Ctl {
    Ctl::Not(formula.into())
}
