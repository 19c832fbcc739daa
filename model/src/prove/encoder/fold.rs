//! Folds, by induction over their elements.
//!
//! Of a fold's result only two things are known: the fields that no step changes, and its hints.

use super::collection::Collection;
use super::{Check, Encoder, Mode, Scope, Sym};
use crate::lang::program::{Clause, Expr, FoldArgument, Pattern, Place, Rule, Slot};
use crate::lang::syntax::ast::RuleKind;
use crate::lang::types::{Kind, Type};
use crate::prove::term::{FALSE, TRUE, Term};

/// A fold with one `for`.
struct Loop<'p> {
    slot: Slot,
    pattern: &'p Pattern,
    over: Sym,
    tests: &'p [Clause],
    step: &'p Expr,
    start: Sym,
    ty: &'p Type,
}

impl<'p> Encoder<'p> {
    pub(super) fn fold(
        &mut self,
        slot: Slot,
        clauses: &'p [Clause],
        [start, step]: &'p [Expr; 2],
        ty: &'p Type,
        scope: &mut Scope<'p>,
    ) -> Sym {
        let start = self.eval(start, scope);
        let is_test = |clause: &Clause| matches!(clause, Clause::Test(_));
        let (pattern, over, tests) = match clauses {
            [Clause::Each(pattern, over), tests @ ..] if tests.iter().all(is_test) => {
                (pattern, over, tests)
            }
            _ => return self.unknown("folded", ty),
        };
        scope.set(slot, start);
        let over = self.eval(over, scope);
        let fold = Loop {
            slot,
            pattern,
            over,
            tests,
            step,
            start,
            ty,
        };
        let kept = self.kept_fields(&fold, scope);
        let result = self.accumulator("folded", &fold, &kept);
        if scope.mode == Mode::Run {
            self.use_hints(&fold, &kept, result, scope);
        }
        result
    }

    /// The accumulator after the element with this key.
    fn advance(&mut self, fold: &Loop<'p>, before: Sym, key: Sym, scope: &mut Scope<'p>) -> Sym {
        scope.set(fold.slot, before);
        let mut taken = self.visit(fold.pattern, fold.over, key, scope);
        if taken != FALSE {
            let passes = self.when(scope, taken, |this, scope| this.solution(fold.tests, scope));
            taken = self.terms.and(taken, passes);
        }
        if taken == FALSE {
            return before;
        }
        let after = self.when(scope, taken, |this, scope| this.eval(fold.step, scope));
        self.choose(taken, after, before)
    }

    /// If the accumulator is a record or tuple, its fields that come out of any step as they went in.
    fn kept_fields(&mut self, fold: &Loop<'p>, scope: &Scope<'p>) -> Vec<usize> {
        let [(_, _, fields)] = &self.constructors(fold.ty)[..] else {
            return Vec::new();
        };
        let (before, key) = (
            self.unknown("any", fold.ty),
            self.unknown("any", &self.key_type(fold.over)),
        );
        let after = self.advance(fold, before, key, &mut scope.repeated());
        (0..fields.len())
            .filter(|index| self.field(before, *index) == self.field(after, *index))
            .collect()
    }

    /// The accumulator at any point.
    fn accumulator(&mut self, label: &str, fold: &Loop<'p>, kept: &[usize]) -> Sym {
        let any = self.unknown(label, fold.ty);
        let mut variants = self.variants(any).to_vec();
        let [only] = &mut variants[..] else {
            return any;
        };
        for index in kept {
            only.fields[*index] = self.field(fold.start, *index);
        }
        self.data(variants)
    }

    fn use_hints(&mut self, fold: &Loop<'p>, kept: &[usize], result: Sym, scope: &mut Scope<'p>) {
        let mut hints = Vec::new();
        for rule in self.rules(RuleKind::Hint) {
            for place in &rule.places {
                match place {
                    Place::Fold(at, arguments) if *at == fold.step.span => {
                        hints.push((rule, &arguments[..]))
                    }
                    _ => {}
                }
            }
        }
        if hints.is_empty() {
            return;
        }
        let variables = scope.variables.clone();
        let holds = |this: &mut Self,
                     (rule, arguments): (&'p Rule, &[FoldArgument]),
                     accumulator,
                     done|
         -> Term {
            let argument = |argument: &FoldArgument| match *argument {
                FoldArgument::Variable(slot) if slot == fold.slot => accumulator,
                FoldArgument::Variable(slot) => variables[slot],
                FoldArgument::Start => fold.start,
                FoldArgument::Done => done,
                FoldArgument::World => this.world,
            };
            let args: Vec<_> = arguments.iter().map(argument).collect();
            this.holds(&rule.body, &args)
        };

        let keys = Kind::Set.of([self.key_type(fold.over)]);
        let (none, all, some) = (
            self.empty(&keys),
            self.keys(fold.over),
            self.unknown("done", &keys),
        );
        let done = self.collection(Collection::Filter(all, some, true), &keys);
        let (before, key) = (
            self.accumulator("accumulator", fold, kept),
            self.unknown("element", &self.key_type(fold.over)),
        );
        let more = self.collection(Collection::Put(done, key, key), &keys);
        let mut inner = Scope::new(Mode::Run, variables.clone());
        inner.facts.push(self.has(fold.over, key));
        if self.kind(fold.over) != Kind::List {
            let repeated = self.has(done, key);
            inner.facts.push(self.terms.not(repeated));
        }
        for hint in &hints {
            inner.facts.push(holds(self, *hint, before, done));
        }
        let after = self.advance(fold, before, key, &mut inner);
        let (given, mut checks) = (self.terms.all(inner.facts), inner.checks);
        for hint in &hints {
            let goal = holds(self, *hint, fold.start, none);
            let first = Check {
                hint: hint.0,
                at: fold.step.span,
                given: TRUE,
                goal,
                ty: fold.ty,
                before: fold.start,
                after: None,
            };
            let goal = holds(self, *hint, after, more);
            checks.push(Check {
                given,
                goal,
                before,
                after: Some(after),
                ..first
            });
            checks.push(first);
        }
        self.adopt(scope, &checks);
        for hint in &hints {
            let fact = holds(self, *hint, result, all);
            self.require(scope, fact);
        }
    }
}
