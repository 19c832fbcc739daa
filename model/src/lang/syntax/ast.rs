//! A specification as written. Patterns are parsed as expressions, since a guard mixes the two.

use crate::error::Span;
use crate::value::Value;

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

/// A named type with its arguments. A tuple has the empty name.
#[derive(Clone, Debug)]
pub(crate) struct Type {
    pub name: Name,
    pub args: Vec<Type>,
}

pub(crate) type Fields = Vec<(Name, Type)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Set,
    Map,
    List,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arith {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compare {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    In,
    NotIn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Logic {
    And,
    Or,
    Implies,
}

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub form: Form,
    pub args: Vec<Expr>,
    pub span: Span,
    pub height: usize,
}

/// The comments list an expression's `args` where they are not its operands in written order.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    Literal(Value),
    Name(String),
    Call(String),
    /// `name: value`, among the arguments of `Call` or `With`.
    Named(String),
    Tuple,
    /// `key -> value`, until the parser has seen the closing brace.
    Entry,
    /// A map's elements are pairs.
    Collection(Shape),
    /// The clauses, then the element.
    Comprehension(Shape),
    /// A clause: pattern and collection. Any other clause is a condition.
    For,
    /// The clauses, then the condition. `true` for `forall`.
    Quantifier(bool),
    /// The start, the clauses, the step.
    Fold(Name, Option<Type>),
    Arith(Arith),
    Compare(Compare),
    Logic(Logic),
    Not,
    Range,
    Is,
    If,
    Let,
    /// The subject, then arms.
    Match,
    /// Pattern, condition, result.
    Arm,
    Field(String),
    Index,
    /// `m[k] := v` as an expression, whatever the file means by `put`.
    Put,
    With,
    /// `node@name`.
    View(String),
}

#[derive(Debug)]
pub(crate) struct Term {
    pub form: TermForm,
    /// The guard, assignment, action or call alone, without what follows it.
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum TermForm {
    Stop,
    Choice(Vec<Term>),
    Cite(String, Box<Term>),
    /// Without a condition, `[else]`.
    Guard(Option<Expr>, Box<Term>),
    Assign(Name, Expr, Box<Term>),
    Receive(Name, Box<Term>),
    Output(Output, Vec<Expr>, Box<Term>),
    Unicast(Vec<Expr>, Box<Term>, Box<Term>),
    Call(Name, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Output {
    Broadcast,
    Groupcast,
    Send,
    Deliver,
}

/// A process, a partial network, or a complete one.
#[derive(Debug)]
pub(crate) enum System {
    Process(Parallel),
    Partial(Partial),
    Complete(Partial),
}

#[derive(Debug)]
pub(crate) enum Partial {
    /// `ip : P : R`.
    Node(Box<Expr>, Parallel, Box<Expr>),
    Beside(Box<Partial>, Box<Partial>),
}

/// A parallel process expression.
#[derive(Debug)]
pub(crate) enum Parallel {
    Call(Name, Vec<Expr>),
    /// `left << right`.
    Feed(Box<Parallel>, Box<Parallel>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    Invariant,
    Reachable,
    Ctl,
}

#[derive(Debug)]
pub(crate) struct Decl {
    pub name: Name,
    /// All of its text.
    pub span: Span,
    pub overrides: bool,
    pub form: DeclForm,
}

#[derive(Debug)]
pub(crate) enum DeclForm {
    /// The name is the file's.
    Include,
    Alias(Type),
    Enum(Vec<(Name, Fields)>),
    Const(Type, Expr),
    Fun(Fields, Type, Expr),
    Process(Fields, Term),
    Node(Name, Parallel),
    Property(Claim, Expr),
    /// The name is a constant's.
    Vary,
    Rule(Box<Rule>),
}

/// A declaration of a proof. All kinds share one form, and the checker says which parts each takes.
#[derive(Debug)]
pub(crate) struct Rule {
    pub kind: RuleKind,
    pub params: Fields,
    /// Each with the number of a fold in it, if one is given.
    pub places: Vec<(Name, Option<Name>)>,
    pub text: String,
    pub body: Expr,
    pub condition: Option<Expr>,
    pub rank: Option<Expr>,
    pub using: Vec<Name>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RuleKind {
    Inductive,
    Assume,
    Ghost,
    Step,
    Restart,
    Cut,
    Hint,
    Contract,
    Theorem,
    Acyclic,
}

impl RuleKind {
    const WORDS: [(Self, &str); 10] = [
        (Self::Inductive, "inductive"),
        (Self::Assume, "assume"),
        (Self::Ghost, "ghost"),
        (Self::Step, "step"),
        (Self::Restart, "restart"),
        (Self::Cut, "cut"),
        (Self::Hint, "hint"),
        (Self::Contract, "contract"),
        (Self::Theorem, "theorem"),
        (Self::Acyclic, "acyclic"),
    ];

    pub fn named(word: &str) -> Option<Self> {
        let found = Self::WORDS.iter().find(|(_, known)| *known == word);
        found.map(|(kind, _)| *kind)
    }

    pub fn word(self) -> &'static str {
        Self::WORDS[self as usize].1
    }
}
