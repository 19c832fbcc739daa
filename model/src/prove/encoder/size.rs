//! What depends on all keys of a collection: its size, and whether it is empty or equals another.

use std::rc::Rc;

use super::collection::{Collection, Question};
use super::{Encoder, Sym};
use crate::lang::types::{Kind, Type};
use crate::prove::term::{TRUE, Term, ZERO};

impl Encoder<'_> {
    pub fn size(&mut self, whole: Sym) -> Term {
        let answer = self.remembered_term(Question::Size, whole, whole, |this| this.count(whole));
        self.number(answer)
    }

    fn count(&mut self, whole: Sym) -> Term {
        let (symbol, args) = match self.made_as(whole) {
            Collection::Empty(_) => return ZERO,
            Collection::Slice(_, _, size, _) => return size,
            Collection::Keys(map) if self.kind(map) == Kind::Map => return self.size(map),
            Collection::Either(condition, a, b) => {
                let (a, b) = (self.size(a), self.size(b));
                return self.terms.ite(condition, a, b);
            }
            Collection::Put(rest, key, _) => {
                let (size, known) = (self.size(rest), self.has(rest, key));
                let more = self.terms.plus(size, 1);
                return self.terms.ite(known, size, more);
            }
            Collection::Append(rest, _) => {
                let size = self.size(rest);
                return self.terms.plus(size, 1);
            }
            Collection::Concat(a, b) => {
                let (a, b) = (self.size(a), self.size(b));
                return self.terms.add(a, b);
            }
            Collection::Range(from, to) => {
                let (size, proper) = (self.terms.sub(to, from), self.terms.lt(from, to));
                return self.terms.ite(proper, size, ZERO);
            }
            Collection::Unknown(symbol, args) => {
                (self.terms.part(symbol, "size", args.len()), args.to_vec())
            }
            _ => (self.terms.fresh("size", 0), Vec::new()),
        };
        let size = self.terms.apply(symbol, &args, false);
        let mut axiom = self.terms.le(ZERO, size);
        // For a table this would add a key to every quantifier over it, and seldom help.
        if self.kind(whole) == Kind::List {
            let (positive, occupied) = (self.terms.lt(ZERO, size), self.is_occupied(whole));
            let agree = self.terms.eq(positive, occupied);
            axiom = self.terms.and(axiom, agree);
        }
        self.axioms.insert((symbol, args), axiom);
        size
    }

    fn is_occupied(&mut self, whole: Sym) -> Term {
        let answer = self.remembered_term(Question::Occupied, whole, whole, |this| {
            this.exists(whole, Rc::new(|_, _| TRUE))
        });
        self.truth(answer)
    }

    pub(super) fn is_empty(&mut self, whole: Sym) -> Term {
        if self.kind(whole) == Kind::List {
            let size = self.size(whole);
            return self.terms.eq(size, ZERO);
        }
        let occupied = self.is_occupied(whole);
        self.terms.not(occupied)
    }

    /// Whether `b` has each key of `a`, and if they are maps, with the same value.
    pub(super) fn includes(&mut self, a: Sym, b: Sym) -> Term {
        let exception = self.exists(
            a,
            Rc::new(move |this, key| {
                let mut matched = this.has(b, key);
                if this.kind(a) == Kind::Map {
                    let (x, y) = (this.at(a, key), this.at(b, key));
                    let same = this.equal(x, y);
                    matched = this.terms.and(matched, same);
                }
                this.terms.not(matched)
            }),
        );
        self.terms.not(exception)
    }

    pub(super) fn same_content(&mut self, a: Sym, b: Sym) -> Term {
        let answer = self.remembered_term(Question::Same, a, b, |this| {
            if this.kind(a) != Kind::List {
                let (forth, back) = (this.includes(a, b), this.includes(b, a));
                return this.terms.and(forth, back);
            }
            let (m, n) = (this.size(a), this.size(b));
            let end = if this.terms.as_int(m).is_some() { m } else { n };
            let positions =
                this.collection(Collection::Range(ZERO, end), &Kind::Set.of([Type::Int]));
            let differ = this.exists(
                positions,
                Rc::new(move |this, position| {
                    let (x, y) = (this.at(a, position), this.at(b, position));
                    let same = this.equal(x, y);
                    this.terms.not(same)
                }),
            );
            let same_size = this.terms.eq(m, n);
            this.terms.and_not(same_size, differ)
        });
        self.truth(answer)
    }
}
