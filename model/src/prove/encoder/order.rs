//! Equality and order of symbolic values.

use super::collection::Question;
use super::{Encoder, Form, Sym};
use crate::lang::types::Type;
use crate::prove::term::{FALSE, TRUE, Term, Terms};

impl Encoder<'_> {
    pub fn equal(&mut self, a: Sym, b: Sym) -> Term {
        match (self.form(a), self.form(b)) {
            _ if a == b || self.is_exhausted() => TRUE,
            (Form::Scalar(a), Form::Scalar(b)) => self.terms.eq(a, b),
            (Form::Data(left), Form::Data(right)) => {
                let mut cases = Vec::new();
                for x in left.iter() {
                    if let Some(y) = right.iter().find(|y| y.tag == x.tag) {
                        let mut parts = vec![x.when, y.when];
                        parts.extend(
                            x.fields
                                .iter()
                                .zip(&y.fields)
                                .map(|(x, y)| self.equal(*x, *y)),
                        );
                        cases.push(self.terms.all(parts));
                    }
                }
                self.terms.any(cases)
            }
            (Form::Collection(_), Form::Collection(_)) => self.same_content(a.min(b), a.max(b)),
            _ => FALSE,
        }
    }

    pub fn less(&mut self, a: Sym, b: Sym) -> Term {
        match (self.form(a), self.form(b)) {
            _ if a == b || self.is_exhausted() => FALSE,
            (Form::Scalar(a), Form::Scalar(b)) if self.terms.node(a).is_bool => {
                self.terms.and_not(b, a)
            }
            (Form::Scalar(a), Form::Scalar(b)) => self.terms.lt(a, b),
            (Form::Data(left), Form::Data(right)) => {
                let mut cases = Vec::new();
                for x in left.iter() {
                    for y in right.iter().filter(|y| x.tag <= y.tag) {
                        let mut below = Terms::truth(x.tag < y.tag);
                        for (a, b) in x
                            .fields
                            .iter()
                            .zip(&y.fields)
                            .rev()
                            .filter(|_| x.tag == y.tag)
                        {
                            let (less, equal) = (self.less(*a, *b), self.equal(*a, *b));
                            let later = self.terms.and(equal, below);
                            below = self.terms.or(less, later);
                        }
                        cases.push(self.terms.all([x.when, y.when, below]));
                    }
                }
                self.terms.any(cases)
            }
            (Form::Collection(_), Form::Collection(_)) => {
                let less = self.remembered(Question::Less, a, b, |this| {
                    this.unknown("less", &Type::Bool)
                });
                self.truth(less)
            }
            _ => FALSE,
        }
    }
}
