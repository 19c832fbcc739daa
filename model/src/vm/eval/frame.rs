//! The registers of running routines.

use std::cell::Cell;
use std::mem;

use super::trap::{Trap, Trapped};
use crate::value::{Repr, UNSET, Value};
use crate::vm::code::{Operand, Register};

/// How many registers are allocated at a time: enough for the usual depth of calls.
const SEGMENT: usize = 512;

thread_local! {
    /// Registers kept for the next run. They hold no reference-counted value, so keep nothing
    /// alive.
    static SPARE: Cell<Vec<Value>> = const { Cell::new(Vec::new()) };
}

/// Lends `task` a stack of at least `len` registers. It must [`release`] those that it uses.
#[inline]
pub(crate) fn with_stack<T>(len: usize, task: impl FnOnce(&mut Vec<Value>) -> T) -> T {
    let mut stack = SPARE.try_with(Cell::take).unwrap_or_default();
    reserve(&mut stack, len.max(SEGMENT));
    let result = task(&mut stack);
    // While the thread ends, the stack is simply dropped.
    let _ = SPARE.try_with(|spare| spare.set(stack));
    result
}

#[inline]
pub(crate) fn reserve(stack: &mut Vec<Value>, len: usize) {
    if stack.len() < len {
        stack.resize(len, UNSET);
    }
}

/// Drops the reference-counted values in these registers.
#[inline]
pub(crate) fn release(registers: &mut [Value]) {
    for register in registers.iter_mut().filter(|value| !value.is_plain()) {
        *register = UNSET;
    }
}

pub(super) struct Frame<'f> {
    pub registers: &'f mut [Value],
    pub literals: &'f [Value],
}

impl Frame<'_> {
    /// A copy to pass to a function that is not inlined, so that this one can stay in machine registers.
    #[inline(always)]
    pub fn lend(&mut self) -> Frame<'_> {
        Frame {
            registers: self.registers,
            literals: self.literals,
        }
    }

    #[inline(always)]
    pub fn read(&self, operand: &Operand) -> Trapped<&Value> {
        match *operand {
            Operand::Whole { register, .. } => Ok(&self.registers[register as usize]),
            Operand::Field {
                register, index, ..
            } => {
                let whole = &self.registers[register as usize];
                whole
                    .fields()
                    .get(usize::from(index))
                    .ok_or_else(|| Trap::no_field(whole))
            }
            Operand::Literal(index) => Ok(&self.literals[index as usize]),
        }
    }

    #[inline(always)]
    pub fn int(&self, operand: &Operand) -> Trapped<i64> {
        self.read(operand)?.as_int().ok_or_else(Trap::ill_typed)
    }

    /// Moves the value out if this is its last read, and else clones it.
    #[inline(always)]
    pub fn take(&mut self, operand: &Operand) -> Trapped<Value> {
        match *operand {
            Operand::Whole {
                register,
                last: true,
            } => {
                return Ok(mem::replace(&mut self.registers[register as usize], UNSET));
            }
            Operand::Field {
                register,
                index,
                last: true,
            } => {
                let take = |fields: &mut [Value]| {
                    Some(mem::replace(fields.get_mut(usize::from(index))?, UNSET))
                };
                if let Repr::Data(data) = &mut self.registers[register as usize].0
                    && let Some(Some(field)) = data.edit_unshared(take)
                {
                    return Ok(field);
                }
            }
            _ => {}
        }
        Ok(self.read(operand)?.clone())
    }

    /// The operands' values, for a consumer that cannot fail. The first trap goes to `failed`.
    #[inline(always)]
    pub fn take_all<'t>(
        &'t mut self,
        operands: &'t [Operand],
        failed: &'t mut Trapped<()>,
    ) -> impl ExactSizeIterator<Item = Value> {
        let mut frame = self.lend();
        operands.iter().map(move |operand| {
            frame.take(operand).unwrap_or_else(|trap| {
                *failed = mem::replace(failed, Ok(())).and(Err(trap));
                UNSET
            })
        })
    }

    #[inline(always)]
    pub fn set(&mut self, register: Register, value: Value) {
        self.registers[register as usize].assign(value);
    }
}
