//! A checked specification, with every name resolved to an index.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::error::{Fault, Source, Span};
use crate::lang::builtin::Builtin;
use crate::lang::syntax::ast::{Arith, Claim, Compare, Logic, Output, RuleKind, Shape};
use crate::lang::types::{Ctor, Fields, Type};
use crate::value::{Tag, Value};

/// A variable's place among those in scope.
pub(crate) type Slot = usize;

#[derive(Default)]
pub(crate) struct Program {
    pub sources: Vec<Arc<Source>>,
    pub names: Names,
    pub constants: Vec<Body>,
    pub functions: Vec<Body>,
    pub processes: Vec<Definition>,
    pub terms: Vec<Term>,
    /// What each node runs, with its address in slot 0.
    pub node: Option<Parallel<Start>>,
    pub properties: Vec<Property>,
    pub warnings: Vec<Fault>,
    /// The constants that a proof leaves open.
    pub varied: Vec<usize>,
    pub rules: Vec<Rule>,
}

/// A declaration of a proof, such as an invariant or an assumption.
pub(crate) struct Rule {
    pub kind: RuleKind,
    pub name: String,
    pub span: Span,
    pub text: String,
    pub params: Fields,
    pub places: Vec<Place>,
    pub body: Expr,
    /// What follows `if`.
    pub condition: Option<Expr>,
    /// What follows `by`.
    pub rank: Option<Expr>,
    /// The invariants and theorems that it is given, beyond the invariants that no rule names.
    pub using: Vec<String>,
}

/// Where a rule applies.
#[derive(Clone, PartialEq)]
pub(crate) enum Place {
    Start,
    Receive,
    Process(usize),
    Function(usize),
    /// The fold whose step is written here, and where it has each of the rule's parameters.
    Fold(Span, Vec<FoldArgument>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FoldArgument {
    Variable(Slot),
    /// The accumulator's first value.
    Start,
    /// The elements or keys visited so far.
    Done,
    World,
}

/// Everything declared, with its type.
#[derive(Default)]
pub(crate) struct Names {
    pub types: FxHashMap<String, Type>,
    pub values: FxHashMap<String, Global>,
    pub process_ids: FxHashMap<String, usize>,
    /// By tag.
    pub ctors: Vec<Ctor>,
    pub constants: Vec<Signature>,
    pub functions: Vec<Signature>,
    pub processes: Vec<Signature>,
}

#[derive(Clone, Copy)]
pub(crate) enum Global {
    Constant(usize),
    Function(usize),
    Ctor(Tag),
}

#[derive(PartialEq)]
pub(crate) struct Signature {
    pub name: String,
    pub params: Fields,
    pub result: Type,
}

/// An expression with what it uses.
pub(crate) struct Body {
    pub expr: Expr,
    pub uses: Uses,
}

/// What an expression calls and observes itself, leaving out what its callees do.
#[derive(Clone, Default)]
pub(crate) struct Uses {
    pub functions: Vec<usize>,
    pub constants: Vec<usize>,
    pub views: Vec<View>,
    pub facts: Vec<Fact>,
}

/// A view: what a property reads of one node, written `node@name`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum View {
    Variable(String, Type),
    /// A function of the node's variables that are named like its parameters.
    Function(usize),
}

/// What a property can ask about the network as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fact {
    Nodes,
    Links,
    Quiet,
    Waiting,
    Broken,
    Packets,
    Injected,
    Delivered,
    Casts,
}

pub(crate) struct Expr {
    pub op: Op,
    pub ty: Type,
    pub span: Span,
}

pub(crate) enum Op {
    Value(Value),
    Local(Slot),
    Constant(usize),
    Call(usize, Vec<Expr>),
    Builtin(Builtin, Vec<Expr>),
    Build(Tag, Vec<Expr>),
    Collection(Shape, Vec<Expr>),
    Comprehension(Shape, Vec<Clause>, Box<Expr>),
    /// Whether the clauses can be satisfied.
    Exists(Vec<Clause>),
    Fold(Slot, Vec<Clause>, Box<[Expr; 2]>),
    Arith(Arith, Box<[Expr; 2]>),
    Compare(Compare, Box<[Expr; 2]>),
    Logic(Logic, Box<[Expr; 2]>),
    Not(Box<Expr>),
    If(Box<[Expr; 3]>),
    Match(Box<Expr>, Vec<Arm>),
    Field(Box<Expr>, Field),
    Index(Box<[Expr; 2]>),
    With(Box<Expr>, Vec<(Field, Expr)>),
    View(Box<Expr>, Box<View>),
    Fact(Fact),
    /// Evaluates in the state before the step.
    Before(Box<Expr>),
}

/// Where a field is.
#[derive(Clone)]
pub(crate) enum Field {
    At(usize),
    /// Its index in each constructor that has it.
    ByTag(Box<[(Tag, usize)]>),
}

pub(crate) struct Arm {
    pub pattern: Pattern,
    pub condition: Option<Expr>,
    pub result: Expr,
}

pub(crate) enum Pattern {
    Any,
    Bind(Slot),
    Equal(Expr),
    /// A constructor, with a pattern for each field that is named, by index, in written order.
    Data(Tag, Vec<(usize, Pattern)>),
}

pub(crate) enum Clause {
    Test(Expr),
    Match(Pattern, Expr),
    Each(Pattern, Expr),
}

/// A place in a process: a guard, an assignment, an action, a call or a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site(pub(crate) u32);

impl Site {
    /// A small number that no other site of this specification has.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A process's definition.
pub(crate) struct Definition {
    pub body: Site,
}

/// The operator at a [`Site`].
pub(crate) struct Term {
    pub kind: TermKind,
    pub span: Span,
    pub process: usize,
    pub citation: Option<Arc<str>>,
    /// The variables bound on arrival here, by slot.
    pub scope: Arc<Fields>,
}

pub(crate) enum TermKind {
    /// Never nested, and `[else]` comes last. `stop` is the empty choice.
    Choice(Vec<Site>),
    /// Without clauses, `[else]`.
    Guard(Vec<Clause>, Site),
    Assign(Slot, Expr, Site),
    Receive(Slot, Site),
    Output(Output, Vec<Expr>, Site),
    Unicast(Vec<Expr>, Site, Site),
    Call(usize, Vec<Expr>),
}

/// Sequential processes joined by `<<`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Parallel<P> {
    One(P),
    Feed(Box<Parallel<P>>, Box<Parallel<P>>),
}

impl<P> Parallel<P> {
    /// The processes from left to right.
    pub fn into_row(self) -> Vec<P> {
        match self {
            Parallel::One(only) => vec![only],
            Parallel::Feed(left, right) => left
                .into_row()
                .into_iter()
                .chain(right.into_row())
                .collect(),
        }
    }
}

/// A process with the tuple of its arguments.
pub(crate) struct Start {
    pub process: usize,
    pub args: Body,
}

pub(crate) struct Property {
    pub name: String,
    pub span: Span,
    pub claim: Claim,
    pub formula: Formula,
    pub uses: Uses,
}

pub(crate) enum Formula {
    Atom(Expr),
    Not(Box<Formula>),
    /// `true` for a conjunction.
    Junction(bool, Vec<Formula>),
    /// `true` for `forall`.
    Quantifier(bool, Vec<Clause>, Box<Formula>),
    Temporal(Temporal, Vec<Formula>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Temporal {
    Ax,
    Ex,
    Af,
    Ef,
    Ag,
    Eg,
    Au,
    Eu,
}

impl Program {
    pub fn term(&self, site: Site) -> &Term {
        &self.terms[site.index()]
    }

    /// Whether a compiled routine can start here. It cannot at a `receive`, nor at a choice in
    /// which some branch has no guard.
    pub fn is_compilable(&self, site: Site) -> bool {
        let is_guard = |site: &Site| matches!(self.term(*site).kind, TermKind::Guard(..));
        match &self.term(site).kind {
            TermKind::Receive(..) => false,
            TermKind::Choice(branches) => branches.iter().all(is_guard),
            _ => true,
        }
    }

    pub fn text(&self, span: Span) -> &str {
        &self.sources[span.file as usize].text[span.range()]
    }

    /// Adds what the functions in `uses` use, however indirectly.
    pub fn transitive_uses(&self, mut uses: Uses) -> Uses {
        let mut seen = vec![false; self.functions.len()];
        while let Some(function) = uses.functions.pop() {
            if !std::mem::replace(&mut seen[function], true) {
                uses.extend(&self.functions[function].uses);
            }
        }
        uses
    }
}

impl Uses {
    pub fn extend(&mut self, other: &Uses) {
        self.functions.extend(&other.functions);
        self.constants.extend(&other.constants);
        self.facts.extend(&other.facts);
        for view in &other.views {
            if !self.views.contains(view) {
                self.views.push(view.clone());
            }
        }
    }
}
