//! The evaluator of data expressions.

mod builtin;
mod clause;
mod expr;

use std::sync::OnceLock;

use crate::error::{Outcome, Span};
use crate::program::{Body, Expr, Fact, Program, View};
use crate::value::{Ip, Shown, Value};
pub(crate) use builtin::Builtin;

const FUEL: usize = 10_000_000;
const MAX_DEPTH: usize = 10_000;
/// More than the levels between two checks can take.
const STACK_MARGIN: usize = 192 << 10;
const STACK_SEGMENT: usize = 4 << 20;

/// Fills slots that hold no variable. The checker keeps them from being read.
pub(crate) const UNSET: Value = crate::value::PRESENT;

/// A state of a network, or a step of one, as a property sees it.
pub(crate) trait Observer {
    fn view(&self, node: Ip, view: &View, before: bool) -> Result<Value, String>;
    fn fact(&self, fact: Fact, before: bool) -> Result<Value, String>;
}

/// One run or evaluation, with its allowance of work.
pub(crate) struct Machine<'a> {
    pub program: &'a Program,
    constants: &'a [OnceLock<Value>],
    /// The frames of the calls in progress.
    pub stack: Vec<Value>,
    /// Where the innermost frame starts.
    pub base: usize,
    fuel: usize,
    depth: usize,
    /// The constants being computed, to catch one that needs itself.
    open: Vec<usize>,
    pub observer: Option<&'a dyn Observer>,
    before: bool,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, constants: &'a [OnceLock<Value>]) -> Self {
        let stack = Vec::with_capacity(40);
        Self {
            program,
            constants,
            stack,
            base: 0,
            fuel: FUEL,
            depth: 0,
            open: Vec::new(),
            observer: None,
            before: false,
        }
    }

    #[inline]
    pub fn spend(&mut self, work: usize, span: Span) -> Outcome<()> {
        let Some(left) = self.fuel.checked_sub(work) else {
            return Err(span.fault(format!(
                "gave up here after {FUEL} steps; this may never end"
            )));
        };
        self.fuel = left;
        Ok(())
    }

    /// Runs `inner` one level deeper, on a new stack segment if this one is nearly used.
    #[inline]
    pub fn deeper<T>(
        &mut self,
        span: Span,
        inner: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        self.spend(1, span)?;
        if self.depth == MAX_DEPTH {
            return Err(span.fault(format!(
                "calls are nested more than {MAX_DEPTH} deep here; the recursion may never end"
            )));
        }
        self.depth += 1;
        let result = stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, || inner(self));
        self.depth -= 1;
        result
    }

    /// Evaluates a body in a new frame that starts with `args`.
    pub fn run(&mut self, body: &Body, args: &[Value]) -> Outcome<Value> {
        self.run_expr(&body.expr, body.frame, args)
    }

    pub fn run_expr(&mut self, e: &Expr, frame: usize, args: &[Value]) -> Outcome<Value> {
        let base = self.stack.len();
        self.stack.extend_from_slice(args);
        self.enter(e, frame, base, e.span)
    }

    /// Evaluates `e` in a frame whose arguments are on the stack from `base` on.
    #[inline]
    fn enter(&mut self, e: &Expr, frame: usize, base: usize, call: Span) -> Outcome<Value> {
        self.stack.resize(base + frame, UNSET);
        let outer = std::mem::replace(&mut self.base, base);
        let result = self.deeper(call, |this| this.eval(e));
        self.base = outer;
        self.stack.truncate(base);
        result
    }

    /// Evaluates onto the stack, and returns where the values start.
    #[inline]
    pub fn push_all(&mut self, all: &[Expr]) -> Outcome<usize> {
        let start = self.stack.len();
        for e in all {
            let value = self.eval(e)?;
            self.stack.push(value);
        }
        Ok(start)
    }

    pub fn constant(&mut self, id: usize, span: Span) -> Outcome<Value> {
        if let Some(value) = self.constants[id].get() {
            return Ok(value.clone());
        } else if self.open.contains(&id) {
            return Err(span.fault(format!(
                "the constant `{}` depends on itself",
                self.program.names.constants[id].name
            )));
        }
        self.open.push(id);
        let value = self.run(&self.program.constants[id], &[])?;
        self.open.pop();
        Ok(self.constants[id].get_or_init(|| value).clone())
    }

    /// A value for an error message.
    pub fn show(&self, value: &Value) -> String {
        let mut text = Shown {
            value,
            ctors: &self.program.names.ctors,
            brief: false,
        }
        .to_string();
        if text.len() > 200 {
            text.replace_range(200.., "...");
        }
        text
    }
}
