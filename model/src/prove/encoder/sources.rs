//! The keys that a collection may have, for a quantifier to go through.

use super::collection::Collection;
use super::{Encoder, Sym};
use crate::prove::term::Symbol;

/// A range up to this size counts as a list of its numbers.
const MAX_LISTED_RANGE: i128 = 64;

/// Where the keys of a collection come from.
#[derive(Default)]
pub(super) struct Sources {
    pub listed: Vec<Sym>,
    /// The membership functions of the unknown collections that it is made of.
    pub unknown: Vec<Symbol>,
    /// Whether it may have keys that are not listed.
    pub is_open: bool,
}

impl Encoder<'_> {
    pub(super) fn sources(&mut self, whole: Sym) -> Sources {
        let mut sources = Sources::default();
        let (mut open, mut seen) = (vec![whole], rustc_hash::FxHashSet::default());
        while let Some(whole) = open.pop() {
            match self.made_as(whole) {
                _ if !seen.insert(whole) => {}
                Collection::Empty(_) => {}
                Collection::Unknown(symbol, outer) => {
                    let arity = self
                        .arguments(&outer, Sym::NEVER, &self.key_type(whole))
                        .len();
                    sources.unknown.push(self.terms.part(symbol, "has", arity));
                    sources.is_open = true;
                }
                Collection::Put(rest, key, _) | Collection::Append(rest, key) => {
                    sources.listed.push(key);
                    open.push(rest);
                }
                Collection::Either(_, a, b)
                | Collection::Union(a, b)
                | Collection::Concat(a, b) => open.extend([a, b]),
                Collection::Filter(rest, ..)
                | Collection::Keys(rest)
                | Collection::Slice(rest, ..) => open.push(rest),
                Collection::Comprehension(index, stand_in) => {
                    open.push(self.comprehensions[index].keeps_keys_of.unwrap_or(stand_in))
                }
                Collection::Range(from, to) => {
                    let numbers = match (self.terms.as_int(from), self.terms.as_int(to)) {
                        (Some(from), Some(to)) if to.saturating_sub(from) <= MAX_LISTED_RANGE => {
                            (from..to).map(|n| self.terms.int(n)).collect()
                        }
                        _ => {
                            sources.is_open = true;
                            vec![from, self.terms.plus(to, -1)]
                        }
                    };
                    sources
                        .listed
                        .extend(numbers.into_iter().map(|n| self.scalar(n)));
                }
            }
        }
        sources.listed.sort();
        sources.listed.dedup();
        sources
    }
}
