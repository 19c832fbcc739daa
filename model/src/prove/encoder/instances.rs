//! Quantifiers, without any for the solver.
//!
//! `exists` becomes a new Boolean. Where a formula may need it true, an axiom gives it a witness.
//! Where it may need it false, axioms say so for the keys that the formula looks up. Those may look
//! up more keys, so this goes in rounds. The solver can then always answer, with a state.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::sources::Sources;
use super::{Encoder, Sym};
use crate::prove::term::{FALSE, Head, Symbol, Term};

/// No further round starts once a formula has this many instances.
const MAX_INSTANCES: usize = 5000;

/// A condition on a key or an item.
pub(super) type Condition<'p> = Rc<dyn Fn(&mut Encoder<'p>, Sym) -> Term + 'p>;

pub(super) struct Quantifier<'p> {
    over: Sym,
    sources: Rc<Sources>,
    condition: Condition<'p>,
    witness: Option<Sym>,
    /// Whether the collection has a key, and the condition holds there.
    instances: FxHashMap<Sym, Term>,
}

/// A formula with axioms for its symbols.
pub(in crate::prove) struct Grounded {
    pub formula: Term,
    /// The keys that it looks up in each unknown collection.
    keys: FxHashMap<Symbol, BTreeSet<Sym>>,
}

/// A walk through a formula and the axioms that it needs.
#[derive(Default)]
struct Walk {
    parts: Vec<Term>,
    /// Terms, each with the truth value that the formula may need it to have.
    open: Vec<(Term, bool)>,
    seen: FxHashSet<(Term, bool)>,
    /// The quantifiers that may have to be false.
    denied: Vec<Term>,
    keys: FxHashMap<Symbol, BTreeSet<Sym>>,
}

impl Walk {
    fn assert(&mut self, axiom: Term) {
        self.parts.push(axiom);
        self.open.push((axiom, true));
    }
}

impl<'p> Encoder<'p> {
    /// Whether the condition holds for some key of a collection.
    pub(super) fn exists(&mut self, over: Sym, condition: Condition<'p>) -> Term {
        let sources = self.sources(over);
        if !sources.is_open {
            let cases: Vec<_> = sources
                .listed
                .iter()
                .map(|key| self.holds_at(over, &condition, *key))
                .collect();
            return self.terms.any(cases);
        }
        let atom = self.terms.variable("exists", true);
        let quantifier = Quantifier {
            over,
            sources: sources.into(),
            condition,
            witness: None,
            instances: FxHashMap::default(),
        };
        self.quantifiers.insert(atom, quantifier);
        atom
    }

    fn holds_at(&mut self, over: Sym, condition: &Condition<'p>, key: Sym) -> Term {
        let has = self.has(over, key);
        if has == FALSE {
            return FALSE;
        }
        let holds = condition(self, key);
        self.terms.and(has, holds)
    }

    fn instance(&mut self, atom: Term, key: Sym) -> Term {
        let quantifier = &self.quantifiers[&atom];
        if let Some(known) = quantifier.instances.get(&key) {
            return *known;
        }
        let instance = self.holds_at(quantifier.over, &quantifier.condition.clone(), key);
        self.quantifiers.entry(atom).and_modify(|quantifier| {
            quantifier.instances.insert(key, instance);
        });
        instance
    }

    /// Adds to a formula its axioms, with so many rounds of instances.
    pub fn ground(&mut self, formula: Term, rounds: usize) -> Grounded {
        let mut walk = Walk::default();
        walk.assert(formula);
        self.walk(&mut walk);
        let mut made = FxHashSet::default();
        for _ in 0..rounds {
            let (keys, mut next) = (walk.keys.clone(), 0);
            // An instance may hold another quantifier, which joins this round.
            while let Some(&atom) = walk.denied.get(next)
                && made.len() < MAX_INSTANCES
            {
                next += 1;
                for key in self.candidates(&self.quantifiers[&atom].sources, &keys) {
                    if made.insert((atom, key)) {
                        let instance = self.instance(atom, key);
                        walk.assert(self.terms.implies(instance, atom));
                    }
                }
                self.walk(&mut walk);
            }
        }
        Grounded {
            formula: self.terms.all(walk.parts),
            keys: walk.keys,
        }
    }

    fn candidates(
        &self,
        sources: &Sources,
        keys: &FxHashMap<Symbol, BTreeSet<Sym>>,
    ) -> BTreeSet<Sym> {
        let looked_up = sources
            .unknown
            .iter()
            .filter_map(|has| keys.get(has))
            .flatten();
        let all = sources.listed.iter().chain(looked_up).copied();
        all.filter(|key| self.is_whole(*key)).collect()
    }

    /// The keys of a collection that a formula can say something about.
    pub fn mentioned_keys(&mut self, whole: Sym, grounded: &Grounded) -> BTreeSet<Sym> {
        let sources = self.sources(whole);
        self.candidates(&sources, &grounded.keys)
    }

    fn walk(&mut self, walk: &mut Walk) {
        while let Some((term, wanted)) = walk.open.pop() {
            if !walk.seen.insert((term, wanted)) || self.is_exhausted() {
                continue;
            }
            let node = self.terms.node(term);
            for (index, &arg) in node.args.iter().enumerate() {
                match node.head {
                    Head::Not => walk.open.push((arg, !wanted)),
                    Head::And => walk.open.push((arg, wanted)),
                    Head::Ite if index > 0 => walk.open.push((arg, wanted)),
                    _ if self.terms.node(arg).is_bool => {
                        walk.open.extend([(arg, true), (arg, false)])
                    }
                    _ => walk.open.push((arg, true)),
                }
            }
            let Head::Apply(symbol) = node.head else {
                continue;
            };
            for whole in std::iter::successors(Some(symbol), |part| self.terms.symbol(*part).parent)
            {
                let args = node.args[..self.terms.symbol(whole).arity].to_vec();
                if let Some(axiom) = self.axioms.get(&(whole, args)) {
                    walk.assert(*axiom);
                }
            }
            if let Some(key) = self.lookups.get(&term) {
                walk.keys.entry(symbol).or_default().insert(*key);
            }
            match self.quantifiers.get(&term) {
                Some(quantifier) if wanted => {
                    let (known, ty) = (quantifier.witness, self.key_type(quantifier.over));
                    let witness = known.unwrap_or_else(|| self.unknown("witness", &ty));
                    self.quantifiers
                        .entry(term)
                        .and_modify(|quantifier| quantifier.witness = Some(witness));
                    let instance = self.instance(term, witness);
                    walk.assert(self.terms.implies(term, instance));
                }
                Some(_) => walk.denied.push(term),
                None => {}
            }
        }
    }
}
