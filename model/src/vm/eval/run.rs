//! The loop that carries out a routine's instructions.

use std::slice;

use super::Machine;
use super::frame::{Frame, release, with_stack};
use super::operation::{arith_trap, build, collection, field, with};
use super::trap::{STUCK, Trap, Trapped};
use crate::error::{Outcome, Span};
use crate::value::Value;
use crate::vm::code::{Exit, Instruction, Operand, Routine};
use crate::vm::primitive::{arith, collect};

/// How a routine ended.
pub(crate) enum End<'r> {
    Returned(Value),
    Left(&'r Exit),
}

/// The instructions that come next.
struct Cursor<'r> {
    routine: &'r Routine,
    rest: slice::Iter<'r, Instruction>,
}

impl Cursor<'_> {
    /// The source of the instruction at hand.
    fn span(&self) -> Span {
        self.routine.spans[self.routine.code.len() - self.rest.len() - 1]
    }
}

impl Machine<'_> {
    /// Runs a routine in the first registers of `stack`, where its arguments are.
    pub fn execute<'r>(&mut self, routine: &'r Routine, stack: &mut [Value]) -> Outcome<End<'r>> {
        let (registers, above) = stack.split_at_mut(routine.frame);
        let frame = Frame {
            registers,
            literals: &routine.literals,
        };
        let mut cursor = Cursor {
            routine,
            rest: routine.code.iter(),
        };
        let end = self.interpret(&mut cursor, frame, above);
        end.map_err(|trap| trap.at(cursor.span(), self))
    }

    #[inline(always)]
    fn interpret<'r>(
        &mut self,
        cursor: &mut Cursor<'r>,
        mut frame: Frame<'_>,
        above: &mut [Value],
    ) -> Trapped<End<'r>> {
        use Instruction::*;
        let code = &cursor.routine.code[..];
        // The guard that holds in the choice being made, with its branch.
        let mut enabled = None;
        macro_rules! jump {
            ($label:expr $(, if $condition:expr)?) => {{
                if true $(&& $condition)? {
                    cursor.rest = code[*$label as usize..].iter();
                }
                continue;
            }};
        }
        loop {
            let instruction = cursor.rest.next().expect("every path has an end");
            let (to, value) = match instruction {
                Move(to, from) => (to, frame.take(from)?),
                Jump(label) => jump!(label),
                JumpIfEqual(a, b, truth, label) => {
                    jump!(label, if (frame.read(a)? == frame.read(b)?) == *truth)
                }
                JumpIfLess(a, b, truth, label) => {
                    jump!(label, if (frame.read(a)? < frame.read(b)?) == *truth)
                }
                JumpIfIn(a, b, truth, label) => {
                    jump!(label, if frame.read(b)?.contains(frame.read(a)?) == *truth)
                }
                JumpIfTag(a, tag, truth, label) => {
                    jump!(label, if (frame.read(a)?.tag() == Some(*tag)) == *truth)
                }
                JumpIfEmpty(a, truth, label) => {
                    jump!(label, if self.is_empty(frame.read(a)?)? == *truth)
                }
                JumpIf(a, truth, label) => {
                    jump!(label, if frame.read(a)?.as_bool().ok_or_else(Trap::ill_typed)? == *truth)
                }
                Lookup(to, map, key, label) => {
                    match self.lookup(frame.read(map)?, frame.read(key)?)? {
                        Some(value) => (to, value.clone()),
                        None => jump!(label),
                    }
                }
                Leave(exit) => return Ok(End::Left(exit)),
                Return(value) => return Ok(End::Returned(frame.take(value)?)),

                Arith(to, op, a, b) => {
                    let (a, b) = (frame.int(a)?, frame.int(b)?);
                    (
                        to,
                        arith(*op, a, b)
                            .ok_or_else(|| arith_trap(*op, a, b))?
                            .into(),
                    )
                }
                Field(to, whole, place) => (to, field(frame.read(whole)?, place)?),
                Index(to, whole, key) => (to, self.index(frame.read(whole)?, frame.read(key)?)?),
                Build(to, tag, fields) => (to, build(frame.lend(), *tag, fields)?),
                With(to, whole, changes) => (to, with(frame.lend(), whole, changes)?),
                Query(to, builtin, [a, b]) => {
                    (to, self.query(*builtin, frame.read(a)?, frame.read(b)?)?)
                }
                Update(to, builtin, args) => (to, self.update(frame.lend(), *builtin, args)?),
                Call(to, id, args) => (
                    to,
                    self.invoke(*id, args, frame.lend(), above, cursor.span())?,
                ),

                Next(each) => jump!(&each.done, if !self.next(frame.lend(), each)?),
                Enable(guard, solution, label) => {
                    self.enable(
                        frame.lend(),
                        *guard,
                        solution,
                        enabled.map(|(first, _)| first),
                    )?;
                    enabled = Some((*guard, label));
                    continue;
                }
                Commit(_) => match enabled.take() {
                    Some((_, label)) => jump!(label),
                    None => continue,
                },
                _ => {
                    self.execute_rare(instruction, frame.lend(), cursor.span())?;
                    continue;
                }
            };
            frame.set(*to, value);
        }
    }

    /// The less common instructions that never jump.
    #[inline(never)]
    fn execute_rare(
        &mut self,
        instruction: &Instruction,
        mut frame: Frame<'_>,
        span: Span,
    ) -> Trapped<()> {
        use Instruction::*;
        match *instruction {
            Log(site, action_kind, [ref a, ref b]) => {
                let action = action_kind.action(frame.take(a)?, frame.take(b)?);
                self.log.add(site, action.ok_or_else(Trap::ill_typed)?);
            }
            Passed(ref guards) => self.log.pass(guards),
            Mark(to) => frame.set(to, (self.items.len() as i64).into()),
            Push(ref item) => self.items.push(frame.take(item)?),
            Collect(to, shape, ref mark) => {
                let items = self.items.drain(frame.int(mark)? as usize..);
                frame.set(to, collect(shape, items));
            }
            Collection(to, shape, ref items) => {
                let value = collection(frame.lend(), shape, items)?;
                frame.set(to, value);
            }
            Constant(to, id) => frame.set(to, self.constant(id, span)?),
            View(to, ref node, ref view) => {
                let node = frame.read(node)?.as_ip().ok_or_else(Trap::ill_typed)?;
                frame.set(
                    to,
                    self.observe(|observer, before| observer.view(node, view, before))?,
                );
            }
            Fact(to, fact) => frame.set(
                to,
                self.observe(|observer, before| observer.fact(fact, before))?,
            ),
            Before(true) => self.before += 1,
            Before(false) => self.before -= 1,
            Unmatched(ref value) => {
                return Err(Trap::says(format!(
                    "no pattern matches {}",
                    self.show(frame.read(value)?)
                )));
            }
            Stuck => return Err(Trap::says(STUCK.to_owned())),
            _ => unreachable!("the loop carries out the other instructions"),
        }
        Ok(())
    }

    /// Calls a function, in the registers `above` the frame if they are enough.
    #[inline(never)]
    fn invoke(
        &mut self,
        id: usize,
        args: &[Operand],
        mut frame: Frame<'_>,
        above: &mut [Value],
        call: Span,
    ) -> Trapped<Value> {
        let routine = self.library.function(id);
        if above.len() < routine.frame {
            return with_stack(routine.frame, |stack| {
                self.invoke(id, args, frame, stack, call)
            });
        }
        let mut arguments = above.iter_mut().zip(args);
        let passed =
            arguments.try_for_each(|(to, from)| frame.take(from).map(|value| to.assign(value)));
        let result = passed.and_then(|()| Ok(self.enter(routine, above, call)?));
        release(&mut above[..routine.frame]);
        result
    }
}
