//! Compiling patterns, and the search for the solutions of guards and comprehensions.

use super::{Compiler, Destination};
use crate::error::Span;
use crate::lang::program::{Arm, Clause, Expr, Field, Op, Pattern};
use crate::value::{NONE, SOME, TUPLE};
use crate::vm::code::{Each, Instruction, Label, Operand, Register};

impl Compiler<'_> {
    /// Emits code that binds the first solution, or jumps to `exhausted` if there is none. A jump
    /// to
    /// the returned label does the same for the next solution.
    pub(super) fn solve(&mut self, clauses: &[Clause], exhausted: Label) -> Label {
        clauses.iter().fold(exhausted, |retry, clause| {
            match clause {
                Clause::Test(e) => self.branch(e, false, retry),
                Clause::Match(pattern, e) if let Some(inner) = content(pattern) => {
                    let content = self.content_of(e, retry);
                    self.pattern(inner, content.into(), retry, e.span);
                }
                Clause::Match(pattern, e) => {
                    let value = self.value(e);
                    self.pattern(pattern, value, retry, e.span);
                }
                Clause::Each(pattern, e) => return self.each(pattern, e, retry),
            }
            retry
        })
    }

    /// Runs the code that `body` emits for each solution.
    pub(super) fn for_each(
        &mut self,
        clauses: &[Clause],
        span: Span,
        body: impl FnOnce(&mut Self),
    ) {
        let end = self.label();
        let retry = self.solve(clauses, end);
        body(self);
        self.emit(Instruction::Jump(retry), span);
        self.place(end);
    }

    fn each(&mut self, pattern: &Pattern, e: &Expr, done: Label) -> Label {
        let (mut collection, zero) = (self.value(e), self.literal(0.into()));
        // The accumulator changes during the loop, and the collection must not.
        if self.accumulator.is_some() && collection.register() == self.accumulator {
            collection = self.copy(collection, e.span).into();
        }
        let (cursor, again) = (self.copy(zero, e.span), self.label());
        // A pair pattern takes two registers, so that a map's pairs need not be built.
        let parts = match pattern {
            Pattern::Data(TUPLE, parts) if let [(_, a), (_, b)] = &parts[..] => vec![a, b],
            _ => vec![pattern],
        };
        let items: Vec<_> = parts.iter().map(|_| self.fresh()).collect();
        let (item, split) = (items[0], items.len() == 2);
        self.place(again);
        self.emit(
            Instruction::Next(Each {
                item,
                split,
                collection,
                cursor,
                done,
            }),
            e.span,
        );
        for (part, item) in parts.into_iter().zip(items) {
            self.pattern(part, item.into(), again, e.span);
        }
        again
    }

    /// Binds the pattern's variables, or jumps to `mismatch`.
    fn pattern(&mut self, pattern: &Pattern, mut value: Operand, mismatch: Label, span: Span) {
        match pattern {
            Pattern::Any => {}
            Pattern::Bind(slot) => self.bind(*slot, value),
            Pattern::Equal(e) => {
                let wanted = self.value(e);
                self.emit(
                    Instruction::JumpIfEqual(value, wanted, false, mismatch),
                    span,
                );
            }
            Pattern::Data(tag, fields) => {
                self.emit(Instruction::JumpIfTag(value, *tag, false, mismatch), span);
                let fields = fields.iter().filter(|(_, p)| !matches!(p, Pattern::Any));
                if fields.clone().count() > 1 {
                    value = self.in_register(value, span).into();
                }
                for (index, pattern) in fields {
                    let field = self.field(value, &Field::At(*index), span);
                    self.pattern(pattern, field, mismatch, span);
                }
            }
        }
    }

    /// The content of the option `e`, where possible without building the option. Jumps if it has
    /// none.
    fn content_of(&mut self, e: &Expr, none: Label) -> Register {
        let content = self.fresh();
        self.compile_to(e, Destination::Unwrap(content, none));
        content
    }

    pub(super) fn arms(&mut self, subject: &Expr, arms: &[Arm], destination: Destination) {
        let (end, span) = (self.label(), subject.span);
        let unmatched = match for_none(arms) {
            Some(empty) => self.option_arms(subject, arms, empty, destination, end),
            None => {
                let value = self.value(subject);
                for arm in arms {
                    self.arm(arm, &arm.pattern, value, destination, end);
                }
                value
            }
        };
        self.emit(Instruction::Unmatched(unmatched), span);
        self.place(end);
    }

    /// Compiles a `match` on an option. Returns the subject, for the error if no arm matches.
    fn option_arms(
        &mut self,
        subject: &Expr,
        arms: &[Arm],
        empty: &Arm,
        destination: Destination,
        end: Label,
    ) -> Operand {
        let (none, unmatched, span) = (self.label(), self.label(), subject.span);
        let value = self.content_of(subject, none).into();
        for arm in arms {
            match content(&arm.pattern) {
                Some(inner) => self.arm(arm, inner, value, destination, end),
                None if matches!(arm.pattern, Pattern::Any) => break,
                None => {}
            }
        }
        if !matches!(empty.pattern, Pattern::Any) {
            self.emit(Instruction::Jump(unmatched), span);
        }
        self.place(none);
        self.compile_then_jump(&empty.result, destination, end);
        self.place(unmatched);
        self.compute(span, |to| Instruction::Build(to, SOME, [value].into()))
    }

    fn arm(
        &mut self,
        arm: &Arm,
        pattern: &Pattern,
        value: Operand,
        destination: Destination,
        end: Label,
    ) {
        let next = self.label();
        self.scoped(|this| {
            this.pattern(pattern, value, next, arm.result.span);
            if let Some(condition) = &arm.condition {
                this.branch(condition, false, next);
            }
            this.compile_then_jump(&arm.result, destination, end);
        });
        self.place(next);
    }
}

/// The `p` of `some(p)`.
fn content(pattern: &Pattern) -> Option<&Pattern> {
    match pattern {
        Pattern::Data(SOME, fields) => fields.first().map(|(_, inner)| inner),
        _ => None,
    }
}

/// The arm that is plainly `none` or `_`, if all the others are `some(...)`.
fn for_none(arms: &[Arm]) -> Option<&Arm> {
    let mut others = arms.iter().filter(|arm| content(&arm.pattern).is_none());
    let (only, None) = (others.next()?, others.next()) else {
        return None;
    };
    let plain = match &only.pattern {
        Pattern::Any => true,
        Pattern::Equal(Expr {
            op: Op::Value(value),
            ..
        }) => value.tag() == Some(NONE),
        _ => false,
    };
    (plain && only.condition.is_none() && arms.len() > 1).then_some(only)
}
