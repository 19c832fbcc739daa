//! What can be done while compiling: computing values, and expanding calls.

use super::Compiler;
use crate::lang::builtin::Builtin;
use crate::lang::program::{Expr, Op};
use crate::value::Value;
use crate::vm::code::Operand;
use crate::vm::primitive::{arith, collect};

/// A function is expanded in place if its text, with that of all it calls, is shorter than this.
const SMALL_BYTES: usize = 1500;

/// Expansion stops in a routine with more instructions than this.
const LARGE_ROUTINE: usize = 2000;

impl Compiler<'_> {
    /// The value of `e`, if it is the same in every run and computing it cannot fail.
    pub(super) fn known(&self, e: &Expr) -> Option<Value> {
        let all =
            |parts: &[Expr]| -> Option<Vec<_>> { parts.iter().map(|e| self.known(e)).collect() };
        match &e.op {
            Op::Value(value) => Some(value.clone()),
            Op::Constant(id) => self.library.constants[*id].get().cloned(),
            Op::Local(slot) => match self.scope[*slot] {
                Operand::Literal(index) => Some(self.routine.literals[index as usize].clone()),
                _ => None,
            },
            Op::Arith(op, parts) => {
                let int = |e| self.known(e)?.as_int();
                arith(*op, int(&parts[0])?, int(&parts[1])?).map(Value::from)
            }
            Op::Builtin(Builtin::Min, args) => all(args)?.into_iter().min(),
            Op::Builtin(Builtin::Max, args) => all(args)?.into_iter().max(),
            Op::Build(tag, fields) => Some(Value::data(*tag, all(fields)?)),
            Op::Collection(shape, items) => Some(collect(*shape, all(items)?.into_iter())),
            _ => None,
        }
    }

    /// A recursive function is never small, since its text counts again and again.
    pub(super) fn should_expand(&self, function: usize) -> bool {
        let (mut open, mut bytes) = (vec![function], 0);
        while let Some(function) = open.pop() {
            let body = &self.program.functions[function];
            bytes += body.expr.span.range().len().max(1);
            if bytes >= SMALL_BYTES {
                return false;
            }
            open.extend(&body.uses.functions);
        }
        self.routine.code.len() < LARGE_ROUTINE
    }
}
