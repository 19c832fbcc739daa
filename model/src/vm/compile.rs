//! The compiler, from a checked [`Program`] to routines for the register machine.
//!
//! A variable is a name for an operand, so binding one costs nothing, and nor does calling a small
//! function. A register is written once while it is in scope, except for the accumulator of a fold.
//! A routine is compiled when it is first needed, with the values of the constants in it.

mod clause;
mod expr;
mod fold;
mod library;
mod liveness;
mod peephole;
mod process;

use crate::error::Span;
use crate::lang::program::{Clause, Expr, Program, Slot};
use crate::value::{TUPLE, UNSET, Value};
use crate::vm::code::{Instruction, Label, Operand, Register, Routine};
pub(crate) use library::Library;
pub(crate) use process::Detail;

/// What to do with the value of an expression.
#[derive(Clone, Copy)]
enum Destination {
    Store(Register),
    Return,
    /// Jump if it is this boolean.
    Branch(bool, Label),
    /// Store the content of an option, or jump if it has none.
    Unwrap(Register, Label),
}

struct Compiler<'a> {
    program: &'a Program,
    library: &'a Library,
    routine: Routine,
    /// Where each label stands.
    labels: Vec<u32>,
    /// The variables, by slot.
    scope: Vec<Operand>,
    /// The first register that is not in use.
    free: Register,
    /// The accumulator's register, while the clauses of a fold are being compiled.
    accumulator: Option<Register>,
}

impl<'a> Compiler<'a> {
    /// For a routine whose arguments fill its first registers.
    fn new(library: &'a Library, arguments: usize) -> Self {
        let free = arguments as Register;
        Self::with_parameters(library, (0..free).collect(), free)
    }

    fn with_parameters(library: &'a Library, parameters: Vec<Register>, free: Register) -> Self {
        Self {
            program: &library.program,
            library,
            labels: Vec::new(),
            scope: parameters.iter().map(|&register| register.into()).collect(),
            free,
            accumulator: None,
            routine: Routine {
                parameters,
                frame: free as usize,
                ..Routine::default()
            },
        }
    }

    /// The routine that returns the value of `e`.
    fn expression(mut self, e: &Expr) -> Routine {
        self.compile_to(e, Destination::Return);
        self.finish(0)
    }

    /// The routine that pushes the value of each expression.
    fn values(mut self, all: &[Expr], span: Span) -> Routine {
        for e in all {
            let value = self.value(e);
            self.emit(Instruction::Push(value), e.span);
        }
        self.finish_pushing(span)
    }

    /// The routine that pushes, for each solution, a tuple of the variables that it binds.
    fn solutions(mut self, clauses: &[Clause], span: Span) -> Routine {
        let known = self.scope.len();
        self.for_each(clauses, span, |this| {
            let solution = this.tuple_from(known, span);
            this.emit(Instruction::Push(solution), span);
        });
        self.finish_pushing(span)
    }

    /// Ends a routine that pushes its results. It must leave its arguments as they were.
    fn finish_pushing(mut self, span: Span) -> Routine {
        let nothing = self.literal(UNSET);
        self.emit(Instruction::Return(nothing), span);
        let kept = self.routine.parameters.len();
        self.finish(kept)
    }

    /// The caller still needs the first `kept` registers when the routine returns.
    fn finish(mut self, kept: usize) -> Routine {
        for instruction in &mut self.routine.code {
            for label in instruction.labels() {
                *label = self.labels[*label as usize];
            }
        }
        liveness::mark_last_reads(&mut self.routine, kept);
        peephole::simplify(&mut self.routine);
        self.routine
    }

    fn emit(&mut self, instruction: Instruction, span: Span) {
        self.routine.code.push(instruction);
        self.routine.spans.push(span);
    }

    fn label(&mut self) -> Label {
        self.labels.push(0);
        self.labels.len() as Label - 1
    }

    /// Puts the label at the next instruction.
    fn place(&mut self, label: Label) {
        self.labels[label as usize] = self.routine.code.len() as u32;
    }

    fn fresh(&mut self) -> Register {
        self.free += 1;
        self.routine.frame = self.routine.frame.max(self.free as usize);
        self.free - 1
    }

    fn literal(&mut self, value: Value) -> Operand {
        self.routine.literals.push(value);
        Operand::Literal(self.routine.literals.len() as u32 - 1)
    }

    /// Emits an instruction that computes a value into a new register.
    fn compute(&mut self, span: Span, make: impl FnOnce(Register) -> Instruction) -> Operand {
        let to = self.fresh();
        self.emit(make(to), span);
        to.into()
    }

    fn copy(&mut self, from: Operand, span: Span) -> Register {
        let to = self.fresh();
        self.emit(Instruction::Move(to, from), span);
        to
    }

    fn in_register(&mut self, operand: Operand, span: Span) -> Register {
        match operand {
            Operand::Whole { register, .. } => register,
            _ => self.copy(operand, span),
        }
    }

    fn bind(&mut self, slot: Slot, operand: Operand) {
        match self.scope.get_mut(slot) {
            Some(variable) => *variable = operand,
            None => self.scope.push(operand),
        }
    }

    fn tuple_from(&mut self, first: Slot, span: Span) -> Operand {
        let variables = self.scope[first..].into();
        self.compute(span, |to| Instruction::Build(to, TUPLE, variables))
    }

    /// Runs `inner`, and then forgets the variables that it bound and the registers that it took.
    fn scoped(&mut self, inner: impl FnOnce(&mut Self)) {
        let (variables, free) = (self.scope.len(), self.free);
        stacker::maybe_grow(256 << 10, 4 << 20, || inner(self));
        self.scope.truncate(variables);
        self.free = free;
    }
}
