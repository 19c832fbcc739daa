//! The built-in functions.

use std::rc::Rc;

use super::collection::{Collection, Question};
use super::{Encoder, Scope, Sym};
use crate::lang::builtin::Builtin;
use crate::lang::types::{Kind, Type};
use crate::prove::term::{FALSE, TRUE, Term, ZERO};
use crate::value::SOME;

impl<'p> Encoder<'p> {
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        args: &[Sym],
        ty: &Type,
        scope: &mut Scope<'p>,
    ) -> Sym {
        use Builtin::*;
        let [a, b, c] = [0, 1, 2].map(|index| args.get(index).copied().unwrap_or(Sym::NEVER));
        let made = match builtin {
            Insert => Collection::Put(a, b, b),
            Put => Collection::Put(a, b, c),
            Append => Collection::Append(a, b),
            Concat => Collection::Concat(a, b),
            Union => Collection::Union(a, b),
            Minus | Inter => Collection::Filter(a, b, builtin == Inter),
            Keys => Collection::Keys(a),
            Range => Collection::Range(self.number(a), self.terms.plus(self.number(b), 1)),
            Remove => {
                let one = Kind::Set.of([self.key_type(a)]);
                let none = self.empty(&one);
                // Its type may be too narrow for the key, so it must not be shared with a literal.
                let gone = self.collection(Collection::Put(none, b, Sym::NEVER), &one);
                Collection::Filter(a, gone, false)
            }
            Take | Drop => self.part(a, b, builtin == Take),
            Tail => {
                self.require_content(a, scope);
                let one = self.terms.int(1);
                let one = self.scalar(one);
                self.part(a, one, false)
            }
            Size | Empty | Subset => {
                let term = match builtin {
                    Size => self.size(a),
                    Empty => self.is_empty(a),
                    _ => self.includes(a, b),
                };
                return self.scalar(term);
            }
            Get => {
                let (present, value) = (self.has(a, b), self.at(a, b));
                return self.option(present, value);
            }
            First | Head | Last => return self.end(a, builtin == Last, scope),
            After => {
                return self.remembered(Question::After, a, b, |this| {
                    this.extreme(a, Some(b), false)
                });
            }
            Min | Max => {
                let less = if builtin == Min {
                    self.less(a, b)
                } else {
                    self.less(b, a)
                };
                return self.choose(less, a, b);
            }
            The | Default => {
                let (present, content) = self.content(a);
                if builtin == Default {
                    return self.choose(present, content, b);
                }
                self.require(scope, present);
                return content;
            }
            IpNumber | IpOf => {
                let limit = self.terms.int(1 << 32);
                let is_v4 = self.terms.within(ZERO, self.number(a), limit);
                self.require(scope, is_v4);
                // Axioms say that no address is negative, so not even an error may give one.
                let is_negative = self.terms.lt(self.number(a), ZERO);
                let number = self.terms.ite(is_negative, ZERO, self.number(a));
                return self.scalar(number);
            }
        };
        self.collection(made, ty)
    }

    fn content(&self, option: Sym) -> (Term, Sym) {
        self.variant(option, SOME)
            .map_or((FALSE, Sym::NEVER), |some| (some.when, some.fields[0]))
    }

    fn require_content(&mut self, whole: Sym, scope: &mut Scope<'p>) {
        let empty = self.is_empty(whole);
        let occupied = self.terms.not(empty);
        self.require(scope, occupied);
    }

    /// `take` or `drop`. Which keys come first is not known, only that the two parts make the whole.
    fn part(&mut self, whole: Sym, count: Sym, is_front: bool) -> Collection {
        let keys = Kind::Set.of([self.key_type(whole)]);
        if self.kind(whole) != Kind::List {
            let front = self.remembered(Question::Prefix, whole, count, |this| {
                this.unknown("front", &keys)
            });
            return Collection::Filter(whole, front, is_front);
        }
        let (size, count) = (self.size(whole), self.number(count));
        let (too_few, too_many) = (self.terms.lt(count, ZERO), self.terms.lt(size, count));
        let count = self.terms.ite(too_many, size, count);
        let count = self.terms.ite(too_few, ZERO, count);
        let kept = self.unknown("kept", &keys);
        match is_front {
            true => Collection::Slice(whole, ZERO, count, kept),
            false => Collection::Slice(whole, count, self.terms.sub(size, count), kept),
        }
    }

    /// `first` or `last`.
    fn end(&mut self, whole: Sym, is_last: bool, scope: &mut Scope<'p>) -> Sym {
        if self.kind(whole) == Kind::List {
            let size = self.size(whole);
            let position = if is_last {
                self.terms.plus(size, -1)
            } else {
                ZERO
            };
            let position = self.scalar(position);
            return self.index(whole, position, scope);
        }
        let question = if is_last {
            Question::Last
        } else {
            Question::First
        };
        let found = self.remembered(question, whole, whole, |this| {
            this.extreme(whole, None, is_last)
        });
        let (present, key) = self.content(found);
        self.require(scope, present);
        self.item(whole, key)
    }

    /// The least or greatest key, of those above `floor` if there is one, as an option.
    fn extreme(&mut self, whole: Sym, floor: Option<Sym>, is_greatest: bool) -> Sym {
        let symbol = self.terms.fresh("extreme", 0);
        let found = self.applied(symbol, &[], &Kind::Option.of([self.key_type(whole)]));
        let (present, best) = self.content(found);
        let counts = move |this: &mut Self, key| floor.map_or(TRUE, |floor| this.less(floor, key));
        let (member, counted) = (self.has(whole, best), counts(self, best));
        let proper = self.terms.and(member, counted);
        let proper = self.terms.implies(present, proper);
        let beaten = self.exists(
            whole,
            Rc::new(move |this, key| {
                let better = if is_greatest {
                    this.less(best, key)
                } else {
                    this.less(key, best)
                };
                let (counted, wins) = (counts(this, key), this.terms.implies(present, better));
                this.terms.and(counted, wins)
            }),
        );
        let axiom = self.terms.and_not(proper, beaten);
        self.axioms.insert((symbol, Vec::new()), axiom);
        found
    }
}
