//! Expressions.

use super::{Encoder, Scope, Sym, deeper};
use crate::lang::program::{Arm, Expr, Field, Op};
use crate::lang::syntax::ast::{Arith, Compare, Logic};
use crate::lang::types::Kind;
use crate::prove::term::{FALSE, Symbol, TRUE, Term, Terms, ZERO};
use crate::value::Tag;

impl<'p> Encoder<'p> {
    pub fn eval(&mut self, e: &'p Expr, scope: &mut Scope<'p>) -> Sym {
        if self.is_exhausted() {
            return Sym::NEVER;
        }
        match deeper(|| self.operation(e, scope)) {
            // An error's result does not matter, but later steps are simpler if it has its type.
            Sym::NEVER => self.unknown("undefined", &e.ty),
            value => value,
        }
    }

    pub fn eval_all(&mut self, all: &'p [Expr], scope: &mut Scope<'p>) -> Vec<Sym> {
        all.iter().map(|e| self.eval(e, scope)).collect()
    }

    pub(super) fn test(&mut self, e: &'p Expr, scope: &mut Scope<'p>) -> Term {
        let value = self.eval(e, scope);
        self.truth(value)
    }

    fn operation(&mut self, e: &'p Expr, scope: &mut Scope<'p>) -> Sym {
        let term = match &e.op {
            Op::Value(value) => return self.lift(value, &e.ty),
            Op::Local(slot) => return scope.variables.get(*slot).copied().unwrap_or(Sym::NEVER),
            Op::Constant(id) => {
                let constant = self.constant(*id);
                self.require(scope, constant.fact);
                return constant.value;
            }
            Op::Call(id, args) => {
                let args = self.eval_all(args, scope);
                let call = self.call(*id, scope.mode, args);
                self.adopt(scope, &call.checks);
                self.require(scope, call.fact);
                return call.value;
            }
            Op::Builtin(builtin, args) => {
                let args = self.eval_all(args, scope);
                return self.builtin(*builtin, &args, &e.ty, scope);
            }
            Op::Build(tag, fields) => {
                let fields = self.eval_all(fields, scope);
                return self.build(*tag, fields);
            }
            Op::Collection(_, items) => {
                let (empty, items) = (self.empty(&e.ty), self.eval_all(items, scope));
                return items
                    .into_iter()
                    .fold(empty, |whole, item| self.with_item(whole, item, &e.ty));
            }
            Op::Comprehension(_, clauses, item) => {
                return self.comprehension(clauses, item, &e.ty, scope);
            }
            Op::Fold(slot, clauses, parts) => {
                return self.fold(*slot, clauses, parts, &e.ty, scope);
            }
            Op::If(parts) => {
                let [condition, yes, no] = &**parts;
                let condition = self.test(condition, scope);
                let otherwise = self.terms.not(condition);
                let (yes, no) = (
                    self.branch(condition, yes, scope),
                    self.branch(otherwise, no, scope),
                );
                return self.choose(condition, yes, no);
            }
            Op::Match(subject, arms) => return self.arms(subject, arms, scope),
            Op::Field(whole, field) => return self.select(whole, field, scope),
            Op::With(whole, changes) => return self.with(whole, changes, scope),
            Op::Index(parts) => {
                let (whole, key) = (self.eval(&parts[0], scope), self.eval(&parts[1], scope));
                return self.index(whole, key, scope);
            }
            Op::Exists(clauses) => self.solvable(clauses, scope),
            Op::Not(a) => {
                let a = self.test(a, scope);
                self.terms.not(a)
            }
            Op::Logic(op, parts) => {
                let a = self.test(&parts[0], scope);
                let goes_on = if *op == Logic::Or {
                    self.terms.not(a)
                } else {
                    a
                };
                let b = self.branch(goes_on, &parts[1], scope);
                self.terms
                    .ite(goes_on, self.truth(b), Terms::truth(*op != Logic::And))
            }
            Op::Compare(op, parts) => {
                let (a, b) = (self.eval(&parts[0], scope), self.eval(&parts[1], scope));
                self.compare(*op, a, b)
            }
            Op::Arith(op, parts) => {
                let (a, b) = (self.eval(&parts[0], scope), self.eval(&parts[1], scope));
                self.arith(*op, self.number(a), self.number(b), scope)
            }
            Op::View(..) | Op::Fact(_) | Op::Before(_) => {
                self.fault
                    .get_or_insert(e.span.fault("only a property may look at the network"));
                return Sym::NEVER;
            }
        };
        self.scalar(term)
    }

    pub(super) fn branch(&mut self, condition: Term, e: &'p Expr, scope: &mut Scope<'p>) -> Sym {
        if condition == FALSE {
            return Sym::NEVER;
        }
        self.when(scope, condition, |this, scope| this.eval(e, scope))
    }

    fn compare(&mut self, op: Compare, a: Sym, b: Sym) -> Term {
        let (term, is_denied) = match op {
            Compare::Eq | Compare::Ne => (self.equal(a, b), op == Compare::Ne),
            Compare::Lt | Compare::Ge => (self.less(a, b), op == Compare::Ge),
            Compare::Gt | Compare::Le => (self.less(b, a), op == Compare::Le),
            Compare::In | Compare::NotIn => (self.has(b, a), op == Compare::NotIn),
        };
        if is_denied {
            self.terms.not(term)
        } else {
            term
        }
    }

    fn arith(&mut self, op: Arith, a: Term, b: Term, scope: &mut Scope<'p>) -> Term {
        if matches!(op, Arith::Div | Arith::Mod) {
            let is_zero = self.terms.eq(b, ZERO);
            let defined = self.terms.not(is_zero);
            self.require(scope, defined);
        }
        let terms = &mut self.terms;
        let (linear, label) = match op {
            Arith::Add => return terms.add(a, b),
            Arith::Sub => return terms.sub(a, b),
            Arith::Mul => {
                let linear = terms.by_cases(b, &|terms, n| terms.times(a, n));
                (
                    linear.or_else(|| terms.by_cases(a, &|terms, n| terms.times(b, n))),
                    "$product",
                )
            }
            Arith::Div => (terms.by_cases(b, &|terms, n| terms.div(a, n)), "$quotient"),
            Arith::Mod => (
                terms.by_cases(b, &|terms, n| terms.modulo(a, n)),
                "$remainder",
            ),
        };
        linear.unwrap_or_else(|| {
            let symbol = self.function_symbol(label, 2);
            self.terms.apply(symbol, &[a, b], false)
        })
    }

    pub(super) fn function_symbol(&mut self, name: &str, arity: usize) -> Symbol {
        *self
            .functions
            .entry(name.into())
            .or_insert_with(|| self.terms.fresh(name, arity))
    }

    pub(super) fn index(&mut self, whole: Sym, key: Sym, scope: &mut Scope<'p>) -> Sym {
        let present = if self.kind(whole) == Kind::List {
            let size = self.size(whole);
            self.terms.within(ZERO, self.number(key), size)
        } else {
            self.has(whole, key)
        };
        self.require(scope, present);
        self.at(whole, key)
    }

    fn select(&mut self, whole: &'p Expr, field: &Field, scope: &mut Scope<'p>) -> Sym {
        let whole = self.eval(whole, scope);
        let (mut value, mut present) = (Sym::NEVER, FALSE);
        for variant in self.variants(whole).iter() {
            if let Some(index) = place(field, variant.tag) {
                value = self.choose(variant.when, variant.fields[index], value);
                present = self.terms.or(present, variant.when);
            }
        }
        self.require(scope, present);
        value
    }

    fn with(
        &mut self,
        whole: &'p Expr,
        changes: &'p [(Field, Expr)],
        scope: &mut Scope<'p>,
    ) -> Sym {
        let whole = self.eval(whole, scope);
        let mut variants = self.variants(whole).to_vec();
        for (field, value) in changes {
            let value = self.eval(value, scope);
            for variant in &mut variants {
                match place(field, variant.tag) {
                    Some(index) => variant.fields[index] = value,
                    None => {
                        let other = self.terms.not(variant.when);
                        self.require(scope, other);
                    }
                }
            }
        }
        self.data(variants)
    }

    fn arms(&mut self, subject: &'p Expr, arms: &'p [Arm], scope: &mut Scope<'p>) -> Sym {
        let subject = self.eval(subject, scope);
        let (mut results, mut unmatched) = (Vec::new(), TRUE);
        for arm in arms {
            let (fits, result) = self.when(scope, unmatched, |this, scope| {
                let mut fits = this.bind(&arm.pattern, subject, scope);
                if let Some(condition) = &arm.condition {
                    let holds = this.branch(fits, condition, scope);
                    fits = this.terms.and(fits, this.truth(holds));
                }
                (fits, this.branch(fits, &arm.result, scope))
            });
            results.push((fits, result));
            unmatched = self.terms.and_not(unmatched, fits);
            if unmatched == FALSE {
                break;
            }
        }
        let matched = self.terms.not(unmatched);
        self.require(scope, matched);
        results
            .into_iter()
            .rfold(Sym::NEVER, |rest, (fits, result)| {
                self.choose(fits, result, rest)
            })
    }
}

fn place(field: &Field, tag: Tag) -> Option<usize> {
    match field {
        Field::At(index) => Some(*index),
        Field::ByTag(places) => places
            .iter()
            .find(|(of, _)| *of == tag)
            .map(|(_, index)| *index),
    }
}
