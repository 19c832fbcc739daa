//! Constants, and calls of functions. Each is evaluated once for the same arguments.

use std::rc::Rc;

use super::{Encoder, Evaluated, Mode, Scope, Sym};
use crate::lang::program::Place;
use crate::lang::syntax::ast::RuleKind;
use crate::prove::term::TRUE;

impl<'p> Encoder<'p> {
    /// A constant has its usual value, unless that depends on one that is varied and not set.
    pub(super) fn constant(&mut self, id: usize) -> Rc<Evaluated<'p>> {
        if let Some(known) = self.constants.get(&id) {
            return known.clone();
        }
        let signature = &self.program.names.constants[id];
        let is_set = self.spec.settings.iter().any(|(set, _)| *set == id);
        let mut scope = Scope::new(Mode::Bare, Vec::new());
        let value = match self.spec.library.constants[id].get() {
            Some(value) if is_set || !self.needs_varied(id) => self.lift(value, &signature.result),
            _ if self.program.varied.contains(&id) => {
                self.unknown(&signature.name, &signature.result)
            }
            _ => {
                // A constant may name itself in a branch that its usual values never take.
                let value = self.unknown(&signature.name, &signature.result);
                self.constants.insert(
                    id,
                    Rc::new(Evaluated {
                        value,
                        fact: TRUE,
                        checks: Vec::new(),
                    }),
                );
                self.eval(&self.program.constants[id].expr, &mut scope)
            }
        };
        let constant = Rc::new(Evaluated {
            value,
            fact: self.terms.all(scope.facts),
            checks: Vec::new(),
        });
        self.constants.insert(id, constant.clone());
        constant
    }

    /// The value of a constant.
    pub fn constant_value(&mut self, id: usize) -> Sym {
        self.constant(id).value
    }

    /// Whether a constant is varied, or names one that is, however indirectly.
    fn needs_varied(&self, id: usize) -> bool {
        let program = self.program;
        let (mut open, mut seen) = (vec![id], vec![false; program.constants.len()]);
        while let Some(id) = open.pop() {
            let is_set = self.spec.settings.iter().any(|(set, _)| *set == id);
            if is_set || std::mem::replace(&mut seen[id], true) {
                continue;
            } else if program.varied.contains(&id) {
                return true;
            }
            open.extend(
                program
                    .transitive_uses(program.constants[id].uses.clone())
                    .constants,
            );
        }
        false
    }

    pub(super) fn call(&mut self, id: usize, mode: Mode, args: Vec<Sym>) -> Rc<Evaluated<'p>> {
        let key = (id, mode, args);
        if let Some(known) = self.calls.get(&key) {
            return known.clone();
        }
        let (signature, args) = (&self.program.names.functions[id], &key.2);
        let mut scope = Scope::new(mode, args.clone());
        for rule in self
            .rules_at(RuleKind::Assume, Place::Function(id))
            .filter(|_| mode == Mode::Run)
        {
            let args = self.by_name(rule, &signature.params, args, Sym::NEVER);
            scope.facts.push(self.assumption(rule, &args));
        }
        let has_contract = self
            .rules_at(RuleKind::Contract, Place::Function(id))
            .next()
            .is_some();
        let value = if has_contract && mode != Mode::Bare {
            self.by_contract(id, args)
        } else if self.active.contains(&id) {
            self.unknown(&signature.name, &signature.result)
        } else {
            self.active.push(id);
            let value = self.eval(&self.program.functions[id].expr, &mut scope);
            self.active.pop();
            value
        };
        let call = Rc::new(Evaluated {
            value,
            fact: self.terms.all(scope.facts),
            checks: scope.checks,
        });
        self.calls.insert(key, call.clone());
        call
    }
}
