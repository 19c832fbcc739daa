//! Formulas of linear integer arithmetic with uninterpreted functions, without quantifiers.
//!
//! Equal terms are one [`Term`]. The constructors fold constants, and do little else.

mod arithmetic;

use rustc_hash::FxHashMap;

/// Stands for a remainder that is not worked out.
const REMAINDER: Symbol = Symbol(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Term(u32);

pub(super) const FALSE: Term = Term(0);
pub(super) const TRUE: Term = Term(1);
pub(super) const ZERO: Term = Term(2);

/// An unknown. The parts of a structured unknown are symbols below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Symbol(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Head {
    Bool(bool),
    Int(i128),
    Apply(Symbol),
    Not,
    And,
    Ite,
    Eq,
    Le,
    Add,
    Times(i128),
    /// By a positive number, as is `Mod`.
    Div(i128),
    Mod(i128),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub head: Head,
    pub args: Box<[Term]>,
    pub is_bool: bool,
}

pub(super) struct SymbolInfo {
    pub label: String,
    pub parent: Option<Symbol>,
    /// How many arguments it takes. Those of its parent come first.
    pub arity: usize,
}

pub(super) struct Terms {
    nodes: Vec<Node>,
    known: FxHashMap<Node, Term>,
    symbols: Vec<SymbolInfo>,
    parts: FxHashMap<(Symbol, String), Symbol>,
}

impl Term {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Terms {
    pub fn new() -> Self {
        let mut terms = Self {
            nodes: Vec::new(),
            known: FxHashMap::default(),
            symbols: Vec::new(),
            parts: FxHashMap::default(),
        };
        terms.make(Head::Bool(false), &[], true);
        terms.make(Head::Bool(true), &[], true);
        terms.int(0);
        terms.fresh("$wrapped", 2);
        terms
    }

    pub fn count(&self) -> usize {
        self.nodes.len() + self.symbols.len()
    }

    pub fn node(&self, term: Term) -> &Node {
        &self.nodes[term.index()]
    }

    pub fn symbol(&self, symbol: Symbol) -> &SymbolInfo {
        &self.symbols[symbol.index()]
    }

    fn make(&mut self, head: Head, args: &[Term], is_bool: bool) -> Term {
        let node = Node {
            head,
            args: args.into(),
            is_bool,
        };
        if let Some(term) = self.known.get(&node) {
            return *term;
        }
        let term = Term(self.nodes.len() as u32);
        self.nodes.push(node.clone());
        self.known.insert(node, term);
        term
    }

    /// A symbol that is used nowhere else.
    pub fn fresh(&mut self, label: &str, arity: usize) -> Symbol {
        self.symbols.push(SymbolInfo {
            label: label.into(),
            parent: None,
            arity,
        });
        Symbol(self.symbols.len() as u32 - 1)
    }

    /// The part of `whole` with this label: the same symbol each time.
    pub fn part(&mut self, whole: Symbol, label: &str, arity: usize) -> Symbol {
        let key = (whole, label.to_owned());
        if let Some(part) = self.parts.get(&key) {
            return *part;
        }
        let part = self.fresh(label, arity);
        self.symbols[part.index()].parent = Some(whole);
        self.parts.insert(key, part);
        part
    }

    /// The arguments are integers.
    pub fn apply(&mut self, symbol: Symbol, args: &[Term], is_bool: bool) -> Term {
        self.make(Head::Apply(symbol), args, is_bool)
    }

    pub fn variable(&mut self, label: &str, is_bool: bool) -> Term {
        let symbol = self.fresh(label, 0);
        self.apply(symbol, &[], is_bool)
    }

    pub fn int(&mut self, n: i128) -> Term {
        self.make(Head::Int(n), &[], false)
    }

    pub fn truth(holds: bool) -> Term {
        if holds { TRUE } else { FALSE }
    }

    pub fn as_int(&self, term: Term) -> Option<i128> {
        match self.node(term).head {
            Head::Int(n) => Some(n),
            _ => None,
        }
    }

    pub fn not(&mut self, a: Term) -> Term {
        match self.node(a) {
            Node {
                head: Head::Bool(holds),
                ..
            } => Self::truth(!holds),
            Node {
                head: Head::Not,
                args,
                ..
            } => args[0],
            _ => self.make(Head::Not, &[a], true),
        }
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        let mut parts: Vec<_> = parts.into_iter().filter(|part| *part != TRUE).collect();
        parts.sort();
        parts.dedup();
        let is_denied = |part: &Term| {
            let node = self.node(*part);
            *part == FALSE || (node.head == Head::Not && parts.binary_search(&node.args[0]).is_ok())
        };
        match parts[..] {
            _ if parts.iter().any(is_denied) => FALSE,
            [] => TRUE,
            [only] => only,
            _ => self.make(Head::And, &parts, true),
        }
    }

    pub fn any(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        let denials: Vec<_> = parts.into_iter().map(|part| self.not(part)).collect();
        let none = self.all(denials);
        self.not(none)
    }

    pub fn and(&mut self, a: Term, b: Term) -> Term {
        self.all([a, b])
    }

    pub fn or(&mut self, a: Term, b: Term) -> Term {
        self.any([a, b])
    }

    pub fn and_not(&mut self, a: Term, b: Term) -> Term {
        let b = self.not(b);
        self.and(a, b)
    }

    pub fn implies(&mut self, a: Term, b: Term) -> Term {
        let exception = self.and_not(a, b);
        self.not(exception)
    }

    pub fn ite(&mut self, c: Term, a: Term, b: Term) -> Term {
        match (c, a, b) {
            (TRUE, ..) => a,
            (FALSE, ..) => b,
            _ if a == b => a,
            (_, TRUE, _) => self.or(c, b),
            (_, FALSE, _) => self.and_not(b, c),
            (_, _, TRUE) => self.implies(c, a),
            (_, _, FALSE) => self.and(c, a),
            _ => self.make(Head::Ite, &[c, a, b], self.node(a).is_bool),
        }
    }

    pub fn eq(&mut self, a: Term, b: Term) -> Term {
        match (a.min(b), a.max(b)) {
            _ if a == b => TRUE,
            (TRUE, other) => other,
            (FALSE, other) => self.not(other),
            _ if self.as_int(a).is_some() && self.as_int(b).is_some() => FALSE,
            (a, b) => self.make(Head::Eq, &[a, b], true),
        }
    }

    pub fn le(&mut self, a: Term, b: Term) -> Term {
        match (self.as_int(a), self.as_int(b)) {
            _ if a == b => TRUE,
            (Some(a), Some(b)) => Self::truth(a <= b),
            _ => self.make(Head::Le, &[a, b], true),
        }
    }

    pub fn lt(&mut self, a: Term, b: Term) -> Term {
        let reverse = self.le(b, a);
        self.not(reverse)
    }

    /// Whether `low <= a < high`.
    pub fn within(&mut self, low: Term, a: Term, high: Term) -> Term {
        let (above, below) = (self.le(low, a), self.lt(a, high));
        self.and(above, below)
    }

    /// Whether any of these holds, with what all of them say taken out in front.
    pub fn any_factored(&mut self, cases: &[Term]) -> Term {
        let conjuncts = |case: &Term| match self.node(*case) {
            Node {
                head: Head::And,
                args,
                ..
            } => args.to_vec(),
            _ => vec![*case],
        };
        let cases: Vec<_> = cases.iter().map(conjuncts).collect();
        let mut common = cases.first().cloned().unwrap_or_default();
        common.retain(|part| cases.iter().all(|case| case.binary_search(part).is_ok()));
        let is_own = |part: &Term| common.binary_search(part).is_err();
        let own: Vec<_> = cases
            .into_iter()
            .map(|case| self.all(case.into_iter().filter(is_own)))
            .collect();
        common.push(self.any(own));
        self.all(common)
    }

    /// `root` and all that it is made of, each after its arguments.
    pub fn parts_of(&self, root: Term) -> Vec<Term> {
        let mut seen = rustc_hash::FxHashSet::from_iter([root]);
        let mut all = vec![root];
        let mut next = 0;
        while let Some(&term) = all.get(next) {
            all.extend(self.node(term).args.iter().filter(|arg| seen.insert(**arg)));
            next += 1;
        }
        all.sort();
        all
    }
}
