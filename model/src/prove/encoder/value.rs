//! Symbolic values. A constructor's fields are separate terms, so a solver needs no data types.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::collection::{Collection, Question};
use super::{Encoder, deeper};
use crate::lang::types::{Fields, Kind, Type};
use crate::prove::term::{FALSE, Symbol, TRUE, Term, Terms, ZERO};
use crate::value::{NONE, Repr, SOME, TUPLE, Tag, Value};

/// A symbolic value. Two that are built alike are one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(in crate::prove) struct Sym(u32);

impl Sym {
    /// The result of an evaluation that is an error.
    pub const NEVER: Sym = Sym(0);
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::prove) enum Form {
    Never,
    /// An Int, Bool or IP. An address is its place in the order of all addresses.
    Scalar(Term),
    /// By ascending tag. Exactly one condition holds.
    Data(Rc<[Variant]>),
    Collection(Collection),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::prove) struct Variant {
    pub tag: Tag,
    pub when: Term,
    pub fields: Vec<Sym>,
}

pub(super) struct Values {
    /// Each with its type, if it is a collection.
    all: Vec<(Form, Type)>,
    known: FxHashMap<Form, Sym>,
}

impl Values {
    pub fn new() -> Self {
        Self {
            all: vec![(Form::Never, Type::Never)],
            known: FxHashMap::default(),
        }
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }
}

impl Encoder<'_> {
    pub(super) fn intern(&mut self, form: Form, ty: &Type) -> Sym {
        let Values { all, known } = &mut self.values;
        *known.entry(form).or_insert_with_key(|form| {
            all.push((form.clone(), ty.clone()));
            Sym(all.len() as u32 - 1)
        })
    }

    pub fn form(&self, value: Sym) -> Form {
        self.values.all[value.0 as usize].0.clone()
    }

    pub(super) fn collection_type(&self, value: Sym) -> Type {
        self.values.all[value.0 as usize].1.clone()
    }

    pub fn scalar(&mut self, term: Term) -> Sym {
        self.intern(Form::Scalar(term), &Type::Never)
    }

    pub fn number(&self, value: Sym) -> Term {
        if let Form::Scalar(term) = self.form(value) {
            term
        } else {
            ZERO
        }
    }

    pub fn truth(&self, value: Sym) -> Term {
        if let Form::Scalar(term) = self.form(value) {
            term
        } else {
            FALSE
        }
    }

    pub fn build(&mut self, tag: Tag, fields: Vec<Sym>) -> Sym {
        self.data(vec![Variant {
            tag,
            when: TRUE,
            fields,
        }])
    }

    pub(super) fn data(&mut self, mut variants: Vec<Variant>) -> Sym {
        variants.retain(|variant| variant.when != FALSE);
        variants.sort_by_key(|variant| variant.tag);
        if let [only] = &mut variants[..] {
            only.when = TRUE;
        }
        self.intern(Form::Data(variants.into()), &Type::Never)
    }

    pub fn variants(&self, value: Sym) -> Rc<[Variant]> {
        if let Form::Data(variants) = self.form(value) {
            variants
        } else {
            Rc::new([])
        }
    }

    pub(super) fn variant(&self, value: Sym, tag: Tag) -> Option<Variant> {
        self.variants(value)
            .iter()
            .find(|variant| variant.tag == tag)
            .cloned()
    }

    /// A field of a record or tuple.
    pub fn field(&self, value: Sym, index: usize) -> Sym {
        let variants = self.variants(value);
        let field = variants
            .first()
            .and_then(|variant| variant.fields.get(index));
        field.copied().unwrap_or(Sym::NEVER)
    }

    pub(super) fn option(&mut self, present: Term, content: Sym) -> Sym {
        let (some, none) = (
            self.build(SOME, vec![content]),
            self.build(NONE, Vec::new()),
        );
        self.choose(present, some, none)
    }

    /// The constructors of a type, each with its name and its fields. None for any other type.
    pub fn constructors(&self, ty: &Type) -> Vec<(Tag, String, Fields)> {
        let numbered = |parts: &[Type]| {
            (0..)
                .map(|n: usize| n.to_string())
                .zip(parts.iter().cloned())
                .collect()
        };
        match ty {
            Type::Of(Kind::Tuple, parts) => vec![(TUPLE, String::new(), numbered(parts))],
            Type::Of(Kind::Option, parts) => {
                let mut all = vec![(NONE, "none".into(), Vec::new())];
                all.extend(
                    (parts[0] != Type::Never).then(|| (SOME, "some".into(), numbered(parts))),
                );
                all
            }
            Type::Named(_) => (0..)
                .zip(&self.program.names.ctors)
                .filter(|(_, ctor)| ctor.of == *ty)
                .map(|(tag, ctor)| (tag, ctor.name.clone(), ctor.fields.clone()))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The value of an unknown function at these arguments.
    pub(super) fn applied(&mut self, symbol: Symbol, args: &[Term], ty: &Type) -> Sym {
        match ty {
            _ if self.is_exhausted() => Sym::NEVER,
            Type::Never => Sym::NEVER,
            Type::Int | Type::Ip | Type::Bool => {
                let term = self.terms.apply(symbol, args, *ty == Type::Bool);
                if *ty == Type::Ip {
                    let axiom = self.terms.le(ZERO, term);
                    self.axioms.entry((symbol, args.to_vec())).or_insert(axiom);
                }
                self.scalar(term)
            }
            Type::Of(Kind::Set | Kind::Map | Kind::List, parts) if parts.contains(&Type::Never) => {
                self.empty(ty)
            }
            Type::Of(Kind::Set | Kind::Map | Kind::List, _) => {
                self.collection(Collection::Unknown(symbol, args.into()), ty)
            }
            _ => {
                let ctors = self.constructors(ty);
                // The first constructor whose flag is set, or else the last.
                let (mut variants, mut undecided) = (Vec::new(), TRUE);
                for (index, (tag, name, fields)) in ctors.iter().enumerate() {
                    let own = if ctors.len() == 1 {
                        symbol
                    } else {
                        self.terms.part(symbol, name, args.len())
                    };
                    let flag = if index + 1 == ctors.len() {
                        TRUE
                    } else {
                        self.terms.apply(own, args, true)
                    };
                    let when = self.terms.and(undecided, flag);
                    undecided = self.terms.and_not(undecided, flag);
                    let field = |(name, ty): &(String, Type)| {
                        let part = self.terms.part(own, name, args.len());
                        deeper(|| self.applied(part, args, ty))
                    };
                    variants.push(Variant {
                        tag: *tag,
                        when,
                        fields: fields.iter().map(field).collect(),
                    });
                }
                self.data(variants)
            }
        }
    }

    /// Appends integers that are equal for two values of this type just if the values are.
    pub(super) fn flatten(&mut self, value: Sym, ty: &Type, into: &mut Vec<Term>) {
        let one = self.terms.int(1);
        match ty {
            _ if self.is_exhausted() => {}
            Type::Never => {}
            Type::Int | Type::Ip => into.push(self.number(value)),
            Type::Bool => into.push(self.terms.ite(self.truth(value), one, ZERO)),
            Type::Of(Kind::Set | Kind::Map | Kind::List, _) => {
                let code = self.remembered(Question::Code, value, value, |this| {
                    this.unknown("code", &Type::Int)
                });
                into.push(self.number(code));
            }
            _ => {
                let ctors = self.constructors(ty);
                for (tag, _, fields) in &ctors {
                    let variant = self.variant(value, *tag);
                    let when = variant.as_ref().map_or(FALSE, |variant| variant.when);
                    let mut parts = Vec::from_iter((ctors.len() > 1).then_some(one));
                    for (index, (_, ty)) in fields.iter().enumerate() {
                        let field = variant
                            .as_ref()
                            .map_or(Sym::NEVER, |variant| variant.fields[index]);
                        self.flatten(field, ty, &mut parts);
                    }
                    into.extend(
                        parts
                            .into_iter()
                            .map(|part| self.terms.ite(when, part, ZERO)),
                    );
                }
            }
        }
    }

    /// Whether this is a value, whatever its symbols are: no part of it is an error's result.
    pub(super) fn is_whole(&self, value: Sym) -> bool {
        let variants = self.variants(value);
        value != Sym::NEVER
            && variants
                .iter()
                .flat_map(|variant| &variant.fields)
                .all(|field| self.is_whole(*field))
    }

    pub(super) fn lift(&mut self, value: &Value, ty: &Type) -> Sym {
        let parts = ty.parts().map_or(&[][..], |(_, parts)| parts);
        let term = match &value.0 {
            _ if self.is_exhausted() => return Sym::NEVER,
            Repr::Int(n) => self.terms.int((*n).into()),
            Repr::False | Repr::True => Terms::truth(value.as_bool() == Some(true)),
            Repr::Ip(_) | Repr::LongIp(_) => {
                self.terms.int(value.as_ip().map_or(0, |ip| ip.ordinal()))
            }
            Repr::Atom(_) | Repr::Data(_) => {
                let tag = value.tag().unwrap_or(TUPLE);
                let declared = self.program.names.ctors[tag]
                    .fields
                    .iter()
                    .map(|(_, ty)| ty);
                let fields = value.fields().iter().zip(parts.iter().chain(declared));
                let fields = fields.map(|(field, ty)| self.lift(field, ty)).collect();
                return self.build(tag, fields);
            }
            Repr::Set(_) | Repr::Map(_) | Repr::List(_) => {
                let (mut whole, item_type) = (self.empty(ty), ty.item().unwrap_or_default());
                for node in value.nodes() {
                    let item = self.lift(&value.item(node), &item_type);
                    whole = self.with_item(whole, item, ty);
                }
                return whole;
            }
        };
        self.scalar(term)
    }

    /// `if condition then a else b`.
    pub fn choose(&mut self, condition: Term, a: Sym, b: Sym) -> Sym {
        match (self.form(a), self.form(b)) {
            _ if a == b || condition == TRUE || self.is_exhausted() => a,
            _ if condition == FALSE => b,
            (Form::Scalar(a), Form::Scalar(b)) => {
                let term = self.terms.ite(condition, a, b);
                self.scalar(term)
            }
            (Form::Data(left), Form::Data(right)) => {
                let mut variants = Vec::new();
                for x in left.iter() {
                    let y = right.iter().find(|y| y.tag == x.tag);
                    let when = self
                        .terms
                        .ite(condition, x.when, y.map_or(FALSE, |y| y.when));
                    let pairs = x.fields.iter().zip(&y.unwrap_or(x).fields);
                    let fields = pairs.map(|(x, y)| self.choose(condition, *x, *y)).collect();
                    variants.push(Variant {
                        tag: x.tag,
                        when,
                        fields,
                    });
                }
                for y in right.iter().filter(|y| left.iter().all(|x| x.tag != y.tag)) {
                    let when = self.terms.and_not(y.when, condition);
                    variants.push(Variant { when, ..y.clone() });
                }
                self.data(variants)
            }
            (Form::Collection(_), Form::Collection(_)) => {
                let ty = self.collection_type(a).join(&self.collection_type(b));
                self.collection(Collection::Either(condition, a, b), &ty.unwrap_or_default())
            }
            (Form::Never, _) => b,
            _ => a,
        }
    }
}
