//! Patterns, and the clauses of guards, quantifiers and comprehensions.

use std::rc::Rc;

use super::collection::{Collection, Comprehension};
use super::instances::Condition;
use super::{Encoder, Scope, Sym, deeper};
use crate::lang::program::{Clause, Expr, Pattern};
use crate::lang::types::{Kind, Type};
use crate::prove::term::{FALSE, TRUE, Term};

/// A condition on the variables that clauses have bound.
type Continuation<'p> = Rc<dyn Fn(&mut Encoder<'p>, &mut Scope<'p>) -> Term + 'p>;

impl<'p> Encoder<'p> {
    /// Whether the value matches. Binds the pattern's variables, unless it never does.
    pub(super) fn bind(&mut self, pattern: &'p Pattern, value: Sym, scope: &mut Scope<'p>) -> Term {
        match pattern {
            Pattern::Any => TRUE,
            Pattern::Bind(slot) => {
                scope.set(*slot, value);
                TRUE
            }
            Pattern::Equal(e) => {
                let wanted = self.eval(e, scope);
                self.equal(wanted, value)
            }
            Pattern::Data(tag, fields) => {
                let Some(variant) = self.variant(value, *tag) else {
                    return FALSE;
                };
                let mut fits = variant.when;
                for (index, field) in fields {
                    if fits != FALSE {
                        let next = self.when(scope, fits, |this, scope| {
                            this.bind(field, variant.fields[*index], scope)
                        });
                        fits = self.terms.and(fits, next);
                    }
                }
                fits
            }
        }
    }

    /// Binds the clauses' variables to any one solution, and returns the condition that it is one.
    pub fn solution(&mut self, clauses: &'p [Clause], scope: &mut Scope<'p>) -> Term {
        let mut holds = TRUE;
        for clause in clauses {
            if holds == FALSE {
                break;
            }
            let next = self.when(scope, holds, |this, scope| match clause {
                Clause::Test(e) => this.test(e, scope),
                Clause::Match(pattern, e) => {
                    let value = this.eval(e, scope);
                    this.bind(pattern, value, scope)
                }
                Clause::Each(pattern, e) => {
                    let over = this.eval(e, scope);
                    let key = this.unknown("chosen", &this.key_type(over));
                    this.visit(pattern, over, key, scope)
                }
            });
            holds = self.terms.and(holds, next);
        }
        holds
    }

    /// Whether a collection has this key, with an item that matches.
    pub(super) fn visit(
        &mut self,
        pattern: &'p Pattern,
        over: Sym,
        key: Sym,
        scope: &mut Scope<'p>,
    ) -> Term {
        let has = self.has(over, key);
        if has == FALSE {
            return FALSE;
        }
        let item = self.item(over, key);
        let fits = self.when(scope, has, |this, scope| this.bind(pattern, item, scope));
        self.terms.and(has, fits)
    }

    /// Whether the clauses have a solution.
    pub fn solvable(&mut self, clauses: &'p [Clause], scope: &mut Scope<'p>) -> Term {
        self.solvable_with(clauses, scope, Rc::new(|_, _| TRUE))
    }

    /// Whether the clauses have a solution for which `then` holds. An element for which the rest
    /// is an error gives none: that changes no result of an evaluation without errors.
    fn solvable_with(
        &mut self,
        clauses: &'p [Clause],
        scope: &mut Scope<'p>,
        then: Continuation<'p>,
    ) -> Term {
        let first_loop = clauses
            .iter()
            .position(|clause| matches!(clause, Clause::Each(..)));
        let (plain, looping) = clauses.split_at(first_loop.unwrap_or(clauses.len()));
        let holds = self.solution(plain, scope);
        if holds == FALSE {
            return FALSE;
        }
        let rest = self.when(scope, holds, |this, scope| {
            let [Clause::Each(pattern, e), rest @ ..] = looping else {
                return then(this, scope);
            };
            let (over, outer) = (this.eval(e, scope), scope.repeated());
            this.exists(
                over,
                Rc::new(move |this, key| {
                    let mut scope = outer.clone();
                    let item = this.item(over, key);
                    let mut holds = this.bind(pattern, item, &mut scope);
                    if holds != FALSE {
                        let rest = deeper(|| this.solvable_with(rest, &mut scope, then.clone()));
                        holds = this.terms.and(holds, rest);
                    }
                    this.terms.all(scope.facts.into_iter().chain([holds]))
                }),
            )
        });
        self.terms.and(holds, rest)
    }

    pub(super) fn comprehension(
        &mut self,
        clauses: &'p [Clause],
        item: &'p Expr,
        ty: &Type,
        scope: &mut Scope<'p>,
    ) -> Sym {
        let mut made = Comprehension {
            scope: scope.repeated(),
            clauses,
            item,
            keeps_keys_of: None,
        };
        if let [Clause::Each(_, e), rest @ ..] = clauses {
            let over = self.eval(e, scope);
            if rest.iter().all(|clause| matches!(clause, Clause::Test(_))) {
                let key = self.unknown("any", &self.key_type(over));
                let (produced, item) = self.produced_at(&made, over, key);
                let is_map = matches!(ty, Type::Of(Kind::Map, _));
                if produced == FALSE {
                    return self.empty(ty);
                } else if key == (if is_map { self.field(item, 0) } else { item }) {
                    made.keeps_keys_of = Some(over);
                }
            }
        }
        self.comprehensions.push(made.into());
        let (index, stand_in) = (
            self.comprehensions.len() - 1,
            self.unknown("comprehension", ty),
        );
        self.collection(Collection::Comprehension(index, stand_in), ty)
    }

    /// Whether a comprehension with one `for` makes an item from this key, and that item.
    pub(super) fn produced_at(
        &mut self,
        made: &Comprehension<'p>,
        over: Sym,
        key: Sym,
    ) -> (Term, Sym) {
        let [Clause::Each(pattern, _), tests @ ..] = made.clauses else {
            return (FALSE, Sym::NEVER);
        };
        let mut scope = made.scope.clone();
        let mut holds = self.visit(pattern, over, key, &mut scope);
        if holds != FALSE {
            let passes = self.solution(tests, &mut scope);
            holds = self.terms.and(holds, passes);
        }
        let item = self.branch(holds, made.item, &mut scope);
        (self.terms.all(scope.facts.into_iter().chain([holds])), item)
    }

    /// Whether a comprehension makes an item for which the condition holds.
    pub(super) fn produces(&mut self, made: &Comprehension<'p>, condition: Condition<'p>) -> Term {
        let item = made.item;
        self.solvable_with(
            made.clauses,
            &mut made.scope.clone(),
            Rc::new(move |this, scope| {
                let item = this.eval(item, scope);
                condition(this, item)
            }),
        )
    }
}
