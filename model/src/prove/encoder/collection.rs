//! Symbolic sets, maps and lists.
//!
//! A collection is kept as the way it was made, and answers three questions: whether it has a key,
//! what is at a key, and its size. A set's or list's "keys" are its elements, except that a list is
//! indexed by position. An unknown collection answers with unknown functions.

use std::rc::Rc;

use super::{Encoder, Form, Scope, Sym, deeper};
use crate::lang::program::{Clause, Expr};
use crate::lang::types::{Kind, Type};
use crate::prove::term::{FALSE, Symbol, Term, ZERO};
use crate::value::TUPLE;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::prove) enum Collection {
    Empty(Kind),
    Unknown(Symbol, Rc<[Term]>),
    Either(Term, Sym, Sym),
    /// With a key and its value. In a set, the value is the key again.
    Put(Sym, Sym, Sym),
    /// The second's values win.
    Union(Sym, Sym),
    /// What the first has at keys that the second has (`true`) or lacks.
    Filter(Sym, Sym, bool),
    Keys(Sym),
    /// The integers from the first to before the second.
    Range(Term, Term),
    Append(Sym, Sym),
    Concat(Sym, Sym),
    /// Of a list: where it starts, its size, and an unknown set that says which elements it kept.
    Slice(Sym, Term, Term, Sym),
    /// By its index, with an unknown collection that answers what it cannot.
    Comprehension(usize, Sym),
}

pub(super) struct Comprehension<'p> {
    pub scope: Scope<'p>,
    pub clauses: &'p [Clause],
    pub item: &'p Expr,
    /// The collection that it goes through, if each of its items has the key that it came from.
    pub keeps_keys_of: Option<Sym>,
}

/// What is asked about one or two values. Asking again gives the same symbols.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Question {
    Has,
    At,
    Size,
    Occupied,
    Same,
    Less,
    Code,
    Prefix,
    After,
    First,
    Last,
}

impl<'p> Encoder<'p> {
    pub(super) fn remembered(
        &mut self,
        question: Question,
        a: Sym,
        b: Sym,
        answer: impl FnOnce(&mut Self) -> Sym,
    ) -> Sym {
        if self.is_exhausted() {
            return Sym::NEVER;
        } else if let Some(known) = self.answers.get(&(question, a, b)) {
            return *known;
        }
        let answer = deeper(|| answer(self));
        self.answers.insert((question, a, b), answer);
        answer
    }

    pub(super) fn remembered_term(
        &mut self,
        question: Question,
        a: Sym,
        b: Sym,
        answer: impl FnOnce(&mut Self) -> Term,
    ) -> Sym {
        self.remembered(question, a, b, |this| {
            let term = answer(this);
            this.scalar(term)
        })
    }

    pub(super) fn collection(&mut self, collection: Collection, ty: &Type) -> Sym {
        self.intern(Form::Collection(collection), ty)
    }

    pub(super) fn empty(&mut self, ty: &Type) -> Sym {
        let kind = ty.parts().map_or(Kind::Set, |(kind, _)| kind);
        let ty = kind.of(vec![Type::Never; if kind == Kind::Map { 2 } else { 1 }]);
        self.collection(Collection::Empty(kind), &ty)
    }

    pub(super) fn made_as(&self, whole: Sym) -> Collection {
        if let Form::Collection(made) = self.form(whole) {
            made
        } else {
            Collection::Empty(Kind::Set)
        }
    }

    pub(super) fn kind(&self, whole: Sym) -> Kind {
        self.collection_type(whole)
            .parts()
            .map_or(Kind::Set, |(kind, _)| kind)
    }

    pub(super) fn key_type(&self, whole: Sym) -> Type {
        self.collection_type(whole)
            .parts()
            .map_or(Type::Never, |(_, parts)| parts[0].clone())
    }

    pub(super) fn keys(&mut self, whole: Sym) -> Sym {
        self.collection(
            Collection::Keys(whole),
            &Kind::Set.of([self.key_type(whole)]),
        )
    }

    /// Adds what a literal lists: an element, or a map's pair.
    pub(super) fn with_item(&mut self, whole: Sym, item: Sym, ty: &Type) -> Sym {
        let made = match self.kind(whole) {
            Kind::List => Collection::Append(whole, item),
            Kind::Map => Collection::Put(whole, self.field(item, 0), self.field(item, 1)),
            _ => Collection::Put(whole, item, item),
        };
        self.collection(made, ty)
    }

    /// What `for` yields at a key.
    pub(super) fn item(&mut self, whole: Sym, key: Sym) -> Sym {
        if self.kind(whole) != Kind::Map {
            return key;
        }
        let value = self.at(whole, key);
        self.build(TUPLE, vec![key, value])
    }

    /// The arguments of an unknown collection's function at a key.
    pub(super) fn arguments(&mut self, outer: &[Term], key: Sym, ty: &Type) -> Vec<Term> {
        let mut args = outer.to_vec();
        self.flatten(key, ty, &mut args);
        args
    }

    pub fn has(&mut self, whole: Sym, key: Sym) -> Term {
        let answer = self.remembered_term(Question::Has, whole, key, |this| this.find(whole, key));
        self.truth(answer)
    }

    fn find(&mut self, whole: Sym, key: Sym) -> Term {
        match self.made_as(whole) {
            Collection::Empty(_) => FALSE,
            Collection::Unknown(symbol, outer) => {
                let args = self.arguments(&outer, key, &self.key_type(whole));
                let has = self.terms.part(symbol, "has", args.len());
                let term = self.terms.apply(has, &args, true);
                if self.is_whole(key) {
                    self.lookups.insert(term, key);
                }
                term
            }
            Collection::Either(condition, a, b) => {
                let (a, b) = (self.has(a, key), self.has(b, key));
                self.terms.ite(condition, a, b)
            }
            Collection::Put(rest, added, _) | Collection::Append(rest, added) => {
                let (here, there) = (self.equal(added, key), self.has(rest, key));
                self.terms.or(here, there)
            }
            Collection::Union(a, b) | Collection::Concat(a, b) => {
                let (a, b) = (self.has(a, key), self.has(b, key));
                self.terms.or(a, b)
            }
            Collection::Filter(a, b, true) | Collection::Slice(a, _, _, b) => {
                let (a, b) = (self.has(a, key), self.has(b, key));
                self.terms.and(a, b)
            }
            Collection::Filter(a, b, false) => {
                let (a, b) = (self.has(a, key), self.has(b, key));
                self.terms.and_not(a, b)
            }
            Collection::Keys(map) => self.has(map, key),
            Collection::Range(from, to) => self.terms.within(from, self.number(key), to),
            Collection::Comprehension(index, stand_in) => {
                let made = self.comprehensions[index].clone();
                if let Some(over) = made.keeps_keys_of {
                    return self.produced_at(&made, over, key).0;
                }
                // The look-up adds nothing, but lets quantifiers over this collection find the key.
                let (listed, is_map) = (self.has(stand_in, key), self.kind(whole) == Kind::Map);
                let produced = self.produces(
                    &made,
                    Rc::new(move |this, item| {
                        this.equal(if is_map { this.field(item, 0) } else { item }, key)
                    }),
                );
                self.terms.and(listed, produced)
            }
        }
    }

    /// A map's value at a key that it has, or a list's element at a position that it has.
    pub fn at(&mut self, whole: Sym, key: Sym) -> Sym {
        self.remembered(Question::At, whole, key, |this| this.read(whole, key))
    }

    pub fn nth(&mut self, list: Sym, position: Term) -> Sym {
        let position = self.scalar(position);
        self.at(list, position)
    }

    fn read(&mut self, whole: Sym, key: Sym) -> Sym {
        let (condition, yes, no) = match self.made_as(whole) {
            Collection::Empty(_) | Collection::Keys(_) | Collection::Range(..) => {
                return Sym::NEVER;
            }
            Collection::Unknown(symbol, outer) => {
                return self.read_unknown(whole, symbol, &outer, key);
            }
            Collection::Filter(rest, ..) => return self.at(rest, key),
            Collection::Slice(list, from, ..) => {
                let position = self.terms.add(from, self.number(key));
                return self.nth(list, position);
            }
            Collection::Comprehension(index, stand_in) => {
                let made = self.comprehensions[index].clone();
                return match made.keeps_keys_of {
                    Some(over) if self.kind(whole) == Kind::Map => {
                        let (_, pair) = self.produced_at(&made, over, key);
                        self.field(pair, 1)
                    }
                    _ => self.at(stand_in, key),
                };
            }
            Collection::Either(condition, a, b) => (condition, self.at(a, key), self.at(b, key)),
            Collection::Put(rest, added, value) => {
                (self.equal(added, key), value, self.at(rest, key))
            }
            Collection::Union(a, b) => (self.has(b, key), self.at(b, key), self.at(a, key)),
            Collection::Append(rest, last) => {
                let size = self.size(rest);
                (
                    self.terms.eq(self.number(key), size),
                    last,
                    self.at(rest, key),
                )
            }
            Collection::Concat(a, b) => {
                let (size, position) = (self.size(a), self.number(key));
                let beyond = self.terms.sub(position, size);
                (
                    self.terms.lt(position, size),
                    self.at(a, key),
                    self.nth(b, beyond),
                )
            }
        };
        self.choose(condition, yes, no)
    }

    fn read_unknown(&mut self, whole: Sym, symbol: Symbol, outer: &[Term], key: Sym) -> Sym {
        let ty = self.collection_type(whole);
        let (key_type, value_type) = match ty.parts() {
            Some((Kind::Map, [keys, values])) => (keys, values),
            Some((Kind::List, [elements])) => (&Type::Int, elements),
            _ => return Sym::NEVER,
        };
        let args = self.arguments(outer, key, key_type);
        let at = self.terms.part(symbol, "at", args.len());
        let value = self.applied(at, &args, value_type);
        if self.kind(whole) == Kind::List {
            let (size, member) = (self.size(whole), self.has(whole, value));
            let inside = self.terms.within(ZERO, self.number(key), size);
            let axiom = self.terms.implies(inside, member);
            self.axioms.insert((at, args), axiom);
        }
        value
    }
}
