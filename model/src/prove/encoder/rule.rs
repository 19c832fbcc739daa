//! What a rule of the proof says of given arguments.

use super::{Encoder, Mode, Scope, Sym};
use crate::lang::program::{Expr, Place, Rule};
use crate::lang::proof::Role;
use crate::lang::syntax::ast::RuleKind;
use crate::lang::types::{Fields, Type};
use crate::prove::term::{TRUE, Term};

impl<'p> Encoder<'p> {
    /// The value of a rule's expression, and the condition that it is no error.
    pub fn claim(&mut self, e: &'p Expr, args: &[Sym]) -> (Sym, Term) {
        let mut scope = Scope::new(Mode::Claim, args.to_vec());
        let value = self.eval(e, &mut scope);
        (value, self.terms.all(scope.facts))
    }

    /// Whether a rule's expression is true, and no error.
    pub fn holds(&mut self, e: &'p Expr, args: &[Sym]) -> Term {
        let (value, defined) = self.claim(e, args);
        self.terms.and(defined, self.truth(value))
    }

    /// Whether the `if` of a rule holds.
    pub fn applies(&mut self, rule: &'p Rule, args: &[Sym]) -> Term {
        rule.condition
            .as_ref()
            .map_or(TRUE, |condition| self.holds(condition, args))
    }

    /// What an assumption says. Where evaluating it is an error, it says nothing.
    pub fn assumption(&mut self, rule: &'p Rule, args: &[Sym]) -> Term {
        let (applies, (value, defined)) = (self.applies(rule, args), self.claim(&rule.body, args));
        let given = self.terms.and(applies, defined);
        self.terms.implies(given, self.truth(value))
    }

    /// A rule's arguments from those of its place. Any that the place lacks is `other`.
    pub fn by_name(&self, rule: &Rule, params: &Fields, args: &[Sym], other: Sym) -> Vec<Sym> {
        let argument = |param: &(String, Type)| match Role::of(&param.1) {
            Role::World => self.world,
            Role::Plain => params
                .iter()
                .position(|given| given == param)
                .map_or(other, |index| args[index]),
            Role::Node | Role::Cast => other,
        };
        rule.params.iter().map(argument).collect()
    }

    /// An unknown function, of which only the contracts are known.
    pub(super) fn by_contract(&mut self, id: usize, args: &[Sym]) -> Sym {
        let signature = &self.program.names.functions[id];
        let mut flat = Vec::new();
        for (arg, (_, ty)) in args.iter().zip(&signature.params) {
            self.flatten(*arg, ty, &mut flat);
        }
        let symbol = self.function_symbol(&signature.name, flat.len());
        let result = self.applied(symbol, &flat, &signature.result);
        if args.iter().all(|arg| self.is_whole(*arg)) {
            let contracts = self.rules_at(RuleKind::Contract, Place::Function(id));
            let promises: Vec<_> = contracts
                .map(|rule| self.promise(rule, id, args, result))
                .collect();
            let axiom = self.terms.all(promises);
            self.axioms.insert((symbol, flat), axiom);
        }
        result
    }

    fn promise(&mut self, contract: &'p Rule, id: usize, args: &[Sym], result: Sym) -> Term {
        let args = self.by_name(
            contract,
            &self.program.names.functions[id].params,
            args,
            result,
        );
        let mut scope = Scope::new(Mode::Bare, args);
        let holds = self.test(&contract.body, &mut scope);
        self.terms.all(scope.facts.into_iter().chain([holds]))
    }

    /// The result of a function, and whether it keeps this contract. It must do so even where it
    /// is an error, since the contract is taken to hold for all arguments.
    pub fn keeps_contract(&mut self, contract: &'p Rule, id: usize, args: &[Sym]) -> (Sym, Term) {
        let result = self.call(id, Mode::Bare, args.to_vec()).value;
        (result, self.promise(contract, id, args, result))
    }
}
