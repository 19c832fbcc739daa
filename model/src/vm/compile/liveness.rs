//! Finds the last read of each value, and of each field of one, so that it can be moved.
//!
//! That is what makes `s with { rt: put(s.rt, dip, r) }` an update in place: the table is moved out
//! of `s`, and `s` out of its register, so neither has a second owner when it is changed.

use crate::lang::program::Field;
use crate::vm::code::{Each, Instruction, Operand, Register, Routine};

/// The limit on registers times instructions. A larger routine is not analysed, and clones its
/// values.
const MAX_WORK: usize = 1 << 23;

/// A bit for each field that is an operand, and one for all the rest.
type Parts = u64;

/// For each register, the parts that may yet be read.
#[derive(Clone, PartialEq)]
struct Live(Vec<Parts>);

/// The first `kept` registers are read after the routine returns.
pub(super) fn mark_last_reads(routine: &mut Routine, kept: usize) {
    let Routine { code, frame, .. } = routine;
    if code.len().saturating_mul(*frame) > MAX_WORK {
        return;
    }
    let mut live = Live(vec![0; *frame]);
    let mut at_label = vec![None; code.len() + 1];
    let mut heads_loop = vec![false; code.len() + 1];
    for (at, instruction) in code.iter_mut().enumerate() {
        for &mut label in instruction.labels() {
            at_label[label as usize].get_or_insert_with(|| live.clone());
            heads_loop[label as usize] |= label as usize <= at;
        }
    }
    let mut settled = false;
    while !settled {
        settled = true;
        for (at, instruction) in code.iter_mut().enumerate().rev() {
            if !instruction.falls_through() {
                live.0.fill(0);
                live.0[..kept].fill(Parts::MAX);
            }
            let labels = instruction.labels().iter();
            for there in labels.filter_map(|&label| at_label[label as usize].as_ref()) {
                live.0.iter_mut().zip(&there.0).for_each(|(a, b)| *a |= b);
            }
            live.step_back(instruction);
            if let Some(known) = at_label[at].as_mut().filter(|known| **known != live) {
                known.clone_from(&live);
                settled &= !heads_loop[at];
            }
        }
    }
}

impl Live {
    /// Goes from after the instruction to before it, so through its effects in reverse.
    fn step_back(&mut self, instruction: &mut Instruction) {
        use Instruction::*;
        match instruction {
            Constant(to, _) | Mark(to) | Fact(to, _) => self.write(*to, []),
            Move(to, a) | Field(to, a, _) | Collect(to, _, a) | View(to, a, _) => {
                self.write(*to, [a])
            }
            Arith(to, _, a, b) | Index(to, a, b) => self.write(*to, [a, b]),
            Build(to, _, all) | Collection(to, _, all) | Call(to, _, all) => {
                self.write(*to, &mut **all)
            }
            Query(to, _, all) => self.write(*to, all),
            Update(to, _, [collection, a, b]) => self.write(*to, [a, b, collection]),
            With(to, whole, changes) => {
                self.write(*to, changes.iter_mut().map(|(_, value)| value));
                let replaced = changes.iter().fold(0, |all, (field, _)| all | bit(field));
                self.read_parts(whole, !replaced);
            }
            // These write nothing when they jump, but then the register is out of scope.
            Lookup(to, a, b, _) => self.write(*to, [a, b]),
            Next(Each {
                item,
                split,
                collection,
                cursor,
                ..
            }) => {
                self.write(*item + Register::from(*split), []);
                self.write(*item, [collection, &mut (*cursor).into()]);
            }
            Return(a)
            | Push(a)
            | Unmatched(a)
            | JumpIf(a, ..)
            | JumpIfTag(a, ..)
            | JumpIfEmpty(a, ..) => {
                self.read([a]);
            }
            JumpIfEqual(a, b, ..) | JumpIfLess(a, b, ..) | JumpIfIn(a, b, ..) => self.read([a, b]),
            Log(_, _, all) => self.read(all),
            Choose(registers) => registers.clone().for_each(|to| self.write(to, [])),
            Enable(_, Some((kept, solution)), _) => self.read([solution, &mut (*kept).into()]),
            Leave(exit) => {
                for &register in &exit.variables {
                    self.read([&mut register.into()]);
                }
            }
            Jump(_) | Passed(_) | Before(_) | Enable(_, None, _) | Commit(_) | Stuck => {}
        }
    }

    /// The operands are read in this order, and then the register is written.
    fn write<'o>(&mut self, to: Register, operands: impl Operands<'o>) {
        self.0[to as usize] = 0;
        self.read(operands);
    }

    fn read<'o>(&mut self, operands: impl Operands<'o>) {
        for operand in operands.into_iter().rev() {
            self.read_parts(operand, Parts::MAX);
        }
    }

    fn read_parts(&mut self, operand: &mut Operand, parts: Parts) {
        match operand {
            Operand::Whole { register, last } => {
                let live = &mut self.0[*register as usize];
                *last = *live == 0;
                *live |= parts;
            }
            Operand::Field {
                register,
                index,
                last,
            } => {
                let live = &mut self.0[*register as usize];
                *last = *live & 1 << *index == 0;
                *live |= 1 << *index;
            }
            Operand::Literal(_) => {}
        }
    }
}

trait Operands<'o>: IntoIterator<Item = &'o mut Operand, IntoIter: DoubleEndedIterator> {}

impl<'o, T: IntoIterator<Item = &'o mut Operand, IntoIter: DoubleEndedIterator>> Operands<'o>
    for T
{
}

fn bit(field: &Field) -> Parts {
    match *field {
        Field::At(index) if index < Operand::FIELDS => 1 << index,
        _ => 0,
    }
}
