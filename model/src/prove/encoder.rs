//! Symbolic evaluation: from a checked expression over unknown values to terms.
//!
//! Everything here keeps one rule. Take any real evaluation, and give each symbol the value that it
//! stands for. Then every axiom is true, and each term has the real value unless the evaluation is
//! an error, which a separate term says. What cannot be expressed becomes a new symbol with fewer
//! axioms. So a formula that cannot be satisfied rules out every real evaluation.
//!
//! `value` has numbers and constructors, and `collection` sets, maps and lists. `expr` evaluates the
//! language on them, `fold` its loops, and `instances` turns quantifiers into finitely many cases.

mod builtin;
mod call;
mod clause;
mod collection;
mod expr;
mod fold;
mod instances;
mod order;
mod rule;
mod size;
mod sources;
mod value;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::term::{Symbol, TRUE, Term, Terms};
use crate::error::{Fault, Outcome, Span};
use crate::lang::program::{Place, Program, Rule};
use crate::lang::syntax::ast::RuleKind;
use crate::lang::types::Type;
use crate::spec::Spec;
use collection::{Comprehension, Question};
pub(super) use instances::Grounded;
use instances::Quantifier;
use value::Values;
pub(super) use value::{Form, Sym};

/// Bounds on the memory and the time of a whole proof, apart from the solver's.
const MAX_TERMS: usize = 5_000_000;
const MAX_STEPS: usize = 100_000_000;

/// Whose expression is evaluated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Mode {
    /// A process's. Hints, contracts and assumptions apply.
    Run,
    /// A rule's. Only contracts apply, so that no claim rests on a hint.
    Claim,
    /// A contract's. Nothing applies, so that no contract rests on itself.
    Bare,
}

/// One evaluation under way.
#[derive(Clone)]
pub(super) struct Scope<'p> {
    pub mode: Mode,
    /// By slot.
    pub variables: Vec<Sym>,
    /// When the expression at hand is evaluated at all.
    reached: Term,
    /// What holds if there was no error. In [`Mode::Run`], also what hints and assumptions say.
    pub facts: Vec<Term>,
    /// What must be proved for the hints' facts to be true.
    pub checks: Vec<Check<'p>>,
}

/// That a hint holds at the start of its fold, or after one more element.
#[derive(Clone)]
pub(super) struct Check<'p> {
    pub hint: &'p Rule,
    pub at: Span,
    pub given: Term,
    pub goal: Term,
    /// The accumulator's.
    pub ty: &'p Type,
    pub before: Sym,
    pub after: Option<Sym>,
}

/// A finished evaluation.
struct Evaluated<'p> {
    value: Sym,
    fact: Term,
    checks: Vec<Check<'p>>,
}

pub(super) struct Encoder<'p> {
    pub spec: &'p Spec,
    pub program: &'p Program,
    pub terms: Terms,
    /// The world in which processes run.
    pub world: Sym,
    values: Values,
    constants: FxHashMap<usize, Rc<Evaluated<'p>>>,
    calls: FxHashMap<(usize, Mode, Vec<Sym>), Rc<Evaluated<'p>>>,
    /// The functions being expanded.
    active: Vec<usize>,
    /// The symbols for functions that are not expanded, by name.
    functions: FxHashMap<String, Symbol>,
    answers: FxHashMap<(Question, Sym, Sym), Sym>,
    comprehensions: Vec<Rc<Comprehension<'p>>>,
    quantifiers: FxHashMap<Term, Quantifier<'p>>,
    /// For a term that asks whether an unknown collection has a key: that key.
    lookups: FxHashMap<Term, Sym>,
    /// What is true of a symbol with these arguments, and so of its parts.
    axioms: FxHashMap<(Symbol, Vec<Term>), Term>,
    steps: usize,
    fault: Option<Fault>,
}

impl Scope<'_> {
    pub fn new(mode: Mode, variables: Vec<Sym>) -> Self {
        Self {
            mode,
            variables,
            reached: TRUE,
            facts: Vec::new(),
            checks: Vec::new(),
        }
    }

    /// The same variables, for an expression that is evaluated any number of times.
    fn repeated(&self) -> Self {
        let mode = if self.mode == Mode::Run {
            Mode::Claim
        } else {
            self.mode
        };
        Self::new(mode, self.variables.clone())
    }

    pub fn set(&mut self, slot: usize, value: Sym) {
        self.variables
            .resize(self.variables.len().max(slot + 1), Sym::NEVER);
        self.variables[slot] = value;
    }
}

impl<'p> Encoder<'p> {
    pub fn new(spec: &'p Spec) -> Self {
        let mut encoder = Self {
            spec,
            program: &spec.program,
            terms: Terms::new(),
            world: Sym::NEVER,
            values: Values::new(),
            constants: FxHashMap::default(),
            calls: FxHashMap::default(),
            active: Vec::new(),
            functions: FxHashMap::default(),
            answers: FxHashMap::default(),
            comprehensions: Vec::new(),
            quantifiers: FxHashMap::default(),
            lookups: FxHashMap::default(),
            axioms: FxHashMap::default(),
            steps: 0,
            fault: None,
        };
        if let Some(ty) = spec.program.names.types.get(crate::lang::proof::WORLD) {
            encoder.world = encoder.unknown("world", ty);
        }
        encoder
    }

    /// The error that has made the terms meaningless, if there was one. Ask before using any.
    pub fn status(&mut self) -> Outcome<()> {
        self.fault.take().map_or(Ok(()), Err)
    }

    /// Counts a step. After a limit is passed, every evaluation returns at once.
    pub fn is_exhausted(&mut self) -> bool {
        self.steps += 1;
        if self.fault.is_none()
            && (self.steps > MAX_STEPS || self.terms.count() + self.values.count() > MAX_TERMS)
        {
            self.fault = Some(Span::default().fault(format!(
                "the proof needs more than {MAX_TERMS} terms or {MAX_STEPS} steps; a `cut` or `contract` may help"
            )));
        }
        self.fault.is_some()
    }

    pub fn rules(&self, kind: RuleKind) -> impl Iterator<Item = &'p Rule> + use<'p> {
        self.program
            .rules
            .iter()
            .filter(move |rule| rule.kind == kind)
    }

    pub fn rules_at(
        &self,
        kind: RuleKind,
        place: Place,
    ) -> impl Iterator<Item = &'p Rule> + use<'p> {
        self.rules(kind)
            .filter(move |rule| rule.places.contains(&place))
    }

    /// Any value of this type.
    pub fn unknown(&mut self, label: &str, ty: &Type) -> Sym {
        let symbol = self.terms.fresh(label, 0);
        self.applied(symbol, &[], ty)
    }

    /// Notes that the evaluation is an error unless `condition` holds.
    fn require(&mut self, scope: &mut Scope<'p>, condition: Term) {
        let fact = self.terms.implies(scope.reached, condition);
        if fact != TRUE {
            scope.facts.push(fact);
        }
    }

    /// Evaluates something that is reached only if `condition` holds.
    fn when<T>(
        &mut self,
        scope: &mut Scope<'p>,
        condition: Term,
        task: impl FnOnce(&mut Self, &mut Scope<'p>) -> T,
    ) -> T {
        let outer = scope.reached;
        scope.reached = self.terms.and(outer, condition);
        let result = task(self, scope);
        scope.reached = outer;
        result
    }

    /// Adds the checks of an inner evaluation, which may rest on all that came before it.
    fn adopt(&mut self, scope: &mut Scope<'p>, checks: &[Check<'p>]) {
        for check in checks {
            let given = self.terms.all(
                scope
                    .facts
                    .iter()
                    .copied()
                    .chain([scope.reached, check.given]),
            );
            scope.checks.push(Check { given, ..*check });
        }
    }
}

/// Runs one level of a recursion whose depth the specification decides.
pub(super) fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}
