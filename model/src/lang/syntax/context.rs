//! What the grammar's actions share: building trees, and keeping them shallow.

use std::cell::{Cell, RefCell};

use super::ast::{Arith, DeclForm, Expr, Form, Name, Rule, RuleKind, Shape, Type};
use super::lexer::{Kind, Token};
use crate::error::{Fault, Span};
use crate::value::{Ip, Value};

/// Everything that walks a tree recurses, so trees are bounded where they are made.
pub(crate) const MAX_NESTING: usize = 250;

pub(super) struct Context<'a> {
    tokens: &'a [Token<'a>],
    end: Span,
    depth: Cell<usize>,
    /// The first error that the grammar itself cannot report, such as a number that is too large.
    pub fault: RefCell<Option<Fault>>,
}

impl<'a> Context<'a> {
    pub fn new(tokens: &'a [Token<'a>], end: Span) -> Self {
        Self {
            tokens,
            end,
            depth: Cell::new(0),
            fault: RefCell::new(None),
        }
    }

    /// The span of the tokens `from..to`.
    pub fn span(&self, from: usize, to: usize) -> Span {
        let of = |at: usize| self.tokens.get(at).map_or(self.end, |token| token.span);
        of(from).to(of(to.saturating_sub(1).max(from)))
    }

    fn report(&self, span: Span, message: &str) {
        self.fault
            .borrow_mut()
            .get_or_insert_with(|| span.fault(message));
    }

    fn too_deep(&self, span: Span) {
        self.report(
            span,
            &format!("this is nested more than {MAX_NESTING} deep"),
        );
    }

    pub fn enter(&self, at: usize) -> Result<(), &'static str> {
        if self.depth.get() >= MAX_NESTING {
            self.too_deep(self.span(at, at));
        }
        if self.fault.borrow().is_some() {
            return Err("");
        }
        self.depth.set(self.depth.get() + 1);
        Ok(())
    }

    pub fn leave<T>(&self, parsed: Option<T>) -> Result<T, &'static str> {
        self.depth.set(self.depth.get() - 1);
        parsed.ok_or("")
    }

    pub fn node(&self, form: Form, span: Span, mut args: Vec<Expr>) -> Expr {
        // Each clause is a loop inside the one before it, so each adds to the depth.
        let own = match form {
            Form::Comprehension(_) | Form::Quantifier(_) | Form::Fold(..) => args.len(),
            _ => 1,
        };
        let mut height = own + args.iter().map(|arg| arg.height).max().unwrap_or(0);
        if height > MAX_NESTING {
            self.too_deep(span);
            (args, height) = (Vec::new(), 1);
        }
        Expr {
            form,
            args,
            span,
            height,
        }
    }

    pub fn binary(&self, form: Form, a: Expr, b: Expr) -> Expr {
        self.node(form, a.span.to(b.span), vec![a, b])
    }

    pub fn suffixed(&self, e: Expr, (form, args, end): (Form, Vec<Expr>, Span)) -> Expr {
        self.node(form, e.span.to(end), [e].into_iter().chain(args).collect())
    }

    pub fn negated(&self, sign: Span, e: Expr) -> Expr {
        let literal = |n: i64, span| self.node(Form::Literal(n.into()), span, vec![]);
        if let Form::Literal(value) = &e.form
            && let Some(n) = value.as_int()
        {
            return literal(-n, sign.to(e.span));
        }
        self.binary(Form::Arith(Arith::Sub), literal(0, sign), e)
    }

    pub fn literal(&self, token: Token<'_>) -> Value {
        let text = token.text;
        let (value, problem) = if token.kind == Kind::Number {
            let digits = text.replace('_', "");
            let n = digits
                .strip_prefix("0x")
                .map_or(digits.parse(), |hex| i64::from_str_radix(hex, 16));
            (n.ok().map(Value::from), "this is not an integer of 64 bits")
        } else if text.starts_with('\'') {
            let ip = Ip::named(text.trim_matches('\''));
            (
                ip.map(Value::from),
                "a node's name is a letter and up to 15 more letters, digits or `_`",
            )
        } else {
            let address = text.parse::<std::net::Ipv4Addr>();
            (address.ok().map(Value::from), "this is not an IPv4 address")
        };
        value.unwrap_or_else(|| {
            self.report(token.span, problem);
            Value::from(0)
        })
    }

    /// Tells a map from a set, and turns its entries into pairs.
    pub fn braces(&self, content: Option<(Form, Vec<Expr>)>) -> (Form, Vec<Expr>) {
        let Some((form, mut args)) = content else {
            return (Form::Collection(Shape::Set), vec![]);
        };
        let listed = matches!(form, Form::Collection(_));
        let from = if listed { 0 } else { args.len() - 1 };
        let is_entry = |e: &Expr| matches!(e.form, Form::Entry);
        let map = is_entry(&args[from]);
        for e in &mut args[from..] {
            if is_entry(e) != map {
                self.report(e.span, "either every element is `key -> value` or none is");
            } else if map {
                e.form = Form::Tuple;
            }
        }
        let shape = if map { Shape::Map } else { Shape::Set };
        (
            if listed {
                Form::Collection(shape)
            } else {
                Form::Comprehension(shape)
            },
            args,
        )
    }

    /// A rule's declarations. An `inductive` is also a function, which its rule calls.
    pub fn rule(&self, name: Name, mut rule: Rule) -> Vec<(Name, DeclForm)> {
        let mut decls = Vec::new();
        if rule.kind == RuleKind::Inductive {
            let variable = |n: &Name| self.node(Form::Name(n.text.clone()), n.span, vec![]);
            let args = rule.params.iter().map(|(n, _)| variable(n)).collect();
            let call = self.node(Form::Call(name.text.clone()), name.span, args);
            let body = std::mem::replace(&mut rule.body, call);
            let result = Type {
                name: Name {
                    text: "Bool".into(),
                    span: name.span,
                },
                args: Vec::new(),
            };
            decls.push((
                name.clone(),
                DeclForm::Fun(rule.params.clone(), result, body),
            ));
        }
        decls.push((name, DeclForm::Rule(rule.into())));
        decls
    }

    /// The value that `name.path := value` gives `name`.
    pub fn replaced(&self, name: &Name, path: Vec<(Form, Vec<Expr>, Span)>, value: Expr) -> Expr {
        if path.len() > MAX_NESTING {
            self.too_deep(name.span);
            return value;
        }
        let mut part = self.node(Form::Name(name.text.clone()), name.span, vec![]);
        let mut wholes = Vec::new();
        for selector in path {
            wholes.push((part.clone(), selector.clone()));
            part = self.suffixed(part, selector);
        }
        wholes
            .into_iter()
            .rfold(value, |value, (whole, (form, key, end))| {
                let span = whole.span.to(end);
                match form {
                    Form::Field(field) => {
                        let named = self.node(Form::Named(field), span, vec![value]);
                        self.node(Form::With, span, vec![whole, named])
                    }
                    _ => self.node(
                        Form::Put,
                        span,
                        [whole].into_iter().chain(key).chain([value]).collect(),
                    ),
                }
            })
    }
}
