//! A solver's values, as values of the language.
//!
//! Only the parts that the failed formula mentions are shown, which keeps a state small.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use super::encoder::{Encoder, Form, Grounded, Sym, deeper};
use super::term::{Head, Symbol, Term};
use crate::lang::types::{Kind, Type};

pub(super) struct Counterexample<'e, 'p> {
    encoder: &'e mut Encoder<'p>,
    grounded: &'e Grounded,
    /// Each symbol's value at the arguments where the formula has it. Truth is 1.
    table: FxHashMap<(Symbol, Vec<i128>), i128>,
    known: FxHashMap<Term, Option<i128>>,
}

impl<'e, 'p> Counterexample<'e, 'p> {
    /// `values` has one for each use of a symbol in the formula.
    pub fn new(
        encoder: &'e mut Encoder<'p>,
        grounded: &'e Grounded,
        values: &FxHashMap<Term, i128>,
    ) -> Self {
        let known = values
            .iter()
            .map(|(term, value)| (*term, Some(*value)))
            .collect();
        let mut this = Self {
            encoder,
            grounded,
            table: FxHashMap::default(),
            known,
        };
        for (term, value) in values {
            let node = this.encoder.terms.node(*term).clone();
            if let (Head::Apply(symbol), Some(args)) = (
                node.head,
                node.args.iter().map(|arg| this.value(*arg)).collect(),
            ) {
                this.table.insert((symbol, args), *value);
            }
        }
        this
    }

    /// `None` if the formula leaves it open.
    fn value(&mut self, term: Term) -> Option<i128> {
        if let Some(known) = self.known.get(&term) {
            return *known;
        }
        let node = self.encoder.terms.node(term).clone();
        let args: Vec<_> = node
            .args
            .iter()
            .map(|arg| deeper(|| self.value(*arg)))
            .collect();
        let value = match (node.head, &args[..]) {
            (Head::Bool(holds), _) => Some(holds.into()),
            (Head::Int(n), _) => Some(n),
            (Head::Apply(symbol), _) => {
                let args: Option<Vec<_>> = args.into_iter().collect();
                args.and_then(|args| self.table.get(&(symbol, args)).copied())
            }
            (Head::Not, [Some(a)]) => Some((*a == 0).into()),
            (Head::And, _) if args.contains(&Some(0)) => Some(0),
            (Head::And, _) if !args.contains(&None) => Some(1),
            (Head::Ite, [Some(condition), yes, no]) => *(if *condition != 0 { yes } else { no }),
            (Head::Eq, [Some(a), Some(b)]) => Some((a == b).into()),
            (Head::Le, [Some(a), Some(b)]) => Some((a <= b).into()),
            (Head::Add, [Some(a), Some(b)]) => a.checked_add(*b),
            (Head::Times(n), [Some(a)]) => a.checked_mul(n),
            (Head::Div(n), [Some(a)]) => a.checked_div_euclid(n),
            (Head::Mod(n), [Some(a)]) => a.checked_rem_euclid(n),
            _ => None,
        };
        self.known.insert(term, value);
        value
    }

    /// Whether nothing in the solver's values makes this false. Without values, it is not known.
    pub fn satisfies(&mut self, formula: Term) -> bool {
        !self.table.is_empty() && self.value(formula) != Some(0)
    }

    /// `None` if no part of the value matters.
    pub fn show(&mut self, value: Sym, ty: &Type) -> Option<String> {
        match (self.encoder.form(value), ty) {
            (Form::Scalar(term), _) => {
                let n = self.value(term)?;
                Some(match (ty, u32::try_from(n)) {
                    (Type::Bool, _) => (n != 0).to_string(),
                    (Type::Ip, Ok(number)) => Ipv4Addr::from(number).to_string(),
                    (Type::Ip, Err(_)) => name(n),
                    _ => n.to_string(),
                })
            }
            (Form::Data(variants), _) => {
                let variant = variants
                    .iter()
                    .find(|variant| self.value(variant.when) == Some(1))?;
                let ctors = self.encoder.constructors(ty);
                let (_, name, fields) = ctors.iter().find(|(tag, ..)| *tag == variant.tag)?;
                let shown: Vec<_> = fields
                    .iter()
                    .zip(&variant.fields)
                    .map(|((_, ty), field)| self.show(*field, ty))
                    .collect();
                if ctors.len() == 1 && shown.iter().all(Option::is_none) {
                    return None;
                }
                let mut parts: Vec<_> = match ty {
                    Type::Named(_) => {
                        let labelled = |((name, _), text): (&(String, Type), &Option<String>)| {
                            Some(format!("{name}: {}", text.as_ref()?))
                        };
                        fields.iter().zip(&shown).filter_map(labelled).collect()
                    }
                    _ => shown
                        .into_iter()
                        .map(|text| text.unwrap_or("_".into()))
                        .collect(),
                };
                parts.extend((parts.len() < fields.len()).then(|| "..".into()));
                Some(if parts.is_empty() {
                    name.clone()
                } else {
                    format!("{name}({})", parts.join(", "))
                })
            }
            (Form::Collection(_), Type::Of(kind, parts)) => {
                self.show_collection(value, *kind, parts)
            }
            _ => None,
        }
    }

    fn show_collection(&mut self, whole: Sym, kind: Kind, parts: &[Type]) -> Option<String> {
        let (mut items, mut matters) = (BTreeSet::new(), false);
        for key in self.encoder.mentioned_keys(whole, self.grounded) {
            let has = self.encoder.has(whole, key);
            let (Some(has), Some(text)) = (self.value(has), self.show(key, &parts[0])) else {
                continue;
            };
            matters = true;
            if has != 0 && kind == Kind::Map {
                let value = self.encoder.at(whole, key);
                items.insert(format!(
                    "{text} -> {}",
                    self.show(value, &parts[1]).unwrap_or("_".into())
                ));
            } else if has != 0 {
                items.insert(text);
            }
        }
        let items = Vec::from_iter(items).join(", ");
        matters.then(|| match kind {
            Kind::List => format!("[{items}]"),
            Kind::Map if items.is_empty() => "{->}".into(),
            _ => format!("{{{items}}}"),
        })
    }
}

/// A symbolic address for this place in the order of addresses: the one that is there, if any is.
fn name(ordinal: i128) -> String {
    let bytes = ordinal.to_be_bytes();
    let text = String::from_utf8_lossy(&bytes);
    match crate::value::Ip::named(text.trim_end_matches('\0')) {
        Some(ip) => format!("'{ip}'"),
        None => format!("'n{ordinal}'"),
    }
}
