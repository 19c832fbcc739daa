//! The register machine, which runs compiled routines.
//!
//! A [`Machine`] lasts for one evaluation. `run` has its loop, `operation` and `builtin` the single
//! instructions, `frame` the registers, and `trap` the errors.

mod builtin;
mod frame;
mod operation;
mod run;
mod trap;

use crate::error::{Outcome, Span};
use crate::lang::program::{Body, Fact, Program, View};
use crate::lang::show::Shown;
use crate::value::{Ip, UNSET, Value};
use crate::vm::code::Routine;
use crate::vm::compile::Library;
use crate::vm::log::Outline;
pub(crate) use frame::{release, reserve, with_stack};
pub(crate) use run::End;
pub(crate) use trap::{STUCK, ill_typed};
use trap::{Trap, Trapped};

/// The steps that one evaluation may take.
const FUEL: usize = 10_000_000;
const MAX_DEPTH: usize = 10_000;
/// The native stack to have free before a call. No single call needs this much.
const STACK_MARGIN: usize = 192 << 10;
const STACK_SEGMENT: usize = 4 << 20;

/// A state of a network, or a step of one, as a property sees it.
pub(crate) trait Observer {
    fn view(&self, node: Ip, view: &View, before: bool) -> Result<Value, String>;
    fn fact(&self, fact: Fact, before: bool) -> Result<Value, String>;
}

/// One run or evaluation, with its allowance of work.
pub(crate) struct Machine<'a> {
    pub program: &'a Program,
    pub library: &'a Library,
    /// The items of the comprehensions being built.
    items: Vec<Value>,
    pub log: Outline,
    fuel: usize,
    depth: usize,
    /// The constants being computed, to catch one that needs itself.
    open: Vec<usize>,
    pub observer: Option<&'a dyn Observer>,
    /// How many `before(...)` are being evaluated.
    before: usize,
}

impl<'a> Machine<'a> {
    pub fn new(library: &'a Library) -> Self {
        Self {
            program: &library.program,
            library,
            items: Vec::new(),
            log: Outline::default(),
            fuel: FUEL,
            depth: 0,
            open: Vec::new(),
            observer: None,
            before: 0,
        }
    }

    #[inline]
    fn use_fuel(&mut self, work: usize) -> Trapped<()> {
        let exhausted = || {
            Trap::says(format!(
                "gave up here after {FUEL} steps; this may never end"
            ))
        };
        self.fuel = self.fuel.checked_sub(work).ok_or_else(exhausted)?;
        Ok(())
    }

    #[inline]
    pub fn spend(&mut self, work: usize, span: Span) -> Outcome<()> {
        self.use_fuel(work).map_err(|trap| trap.at(span, self))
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

    /// Compiles a body and evaluates it, given the values of its variables.
    pub fn run(&mut self, body: &Body, args: &[Value]) -> Outcome<Value> {
        self.call(
            &self.library.expression(&body.expr, args.len()),
            args,
            body.expr.span,
        )
    }

    pub fn call_function(&mut self, id: usize, args: &[Value]) -> Outcome<Value> {
        self.call(
            self.library.function(id),
            args,
            self.program.functions[id].expr.span,
        )
    }

    pub fn call(&mut self, routine: &Routine, args: &[Value], span: Span) -> Outcome<Value> {
        with_stack(routine.frame, |stack| {
            stack[..args.len()].clone_from_slice(args);
            let result = self.enter(routine, stack, span);
            release(&mut stack[..routine.frame]);
            result
        })
    }

    #[inline]
    fn enter(&mut self, routine: &Routine, stack: &mut [Value], call: Span) -> Outcome<Value> {
        match self.deeper(call, |this| this.execute(routine, stack))? {
            End::Returned(value) => Ok(value),
            End::Left(_) => unreachable!("only a process leaves its routine"),
        }
    }

    /// Runs a routine on `variables`, which it leaves as they were, and returns the values that it
    /// pushed.
    pub fn pushed(&mut self, routine: &Routine, variables: &mut Vec<Value>) -> Outcome<Vec<Value>> {
        let (count, start) = (variables.len(), self.items.len());
        variables.resize_with(routine.frame, || UNSET);
        self.execute(routine, variables)?;
        variables.truncate(count);
        Ok(self.items.split_off(start))
    }

    pub fn constant(&mut self, id: usize, span: Span) -> Outcome<Value> {
        if let Some(value) = self.library.constants[id].get() {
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
        Ok(self.library.constants[id].get_or_init(|| value).clone())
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
