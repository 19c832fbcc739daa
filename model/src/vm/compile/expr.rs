//! Compiling each form of expression.

use std::mem;

use super::{Compiler, Destination};
use crate::error::Span;
use crate::lang::builtin::Builtin;
use crate::lang::program::{Clause, Expr, Field, Op, Slot};
use crate::lang::syntax::ast::{Compare, Logic, Shape};
use crate::value::{SOME, UNSET};
use crate::vm::code::{Instruction, Label, Operand, Register};

impl Compiler<'_> {
    /// An operand for the value of `e`. It is good until the enclosing scope ends.
    pub(super) fn value(&mut self, e: &Expr) -> Operand {
        match &e.op {
            Op::Local(slot) => self.scope[*slot],
            _ if let Some(value) = self.known(e) => self.literal(value),
            Op::Field(whole, field) => {
                let whole = self.value(whole);
                self.field(whole, field, e.span)
            }
            _ => {
                let to = self.fresh();
                self.compile_to(e, Destination::Store(to));
                to.into()
            }
        }
    }

    pub(super) fn all<C: FromIterator<Operand>>(&mut self, all: &[Expr]) -> C {
        all.iter().map(|e| self.value(e)).collect()
    }

    /// The operands for `all`, padded to `N`.
    pub(super) fn padded<const N: usize>(&mut self, all: &[Expr]) -> [Operand; N] {
        std::array::from_fn(|index| match all.get(index) {
            Some(e) => self.value(e),
            None => self.literal(UNSET),
        })
    }

    pub(super) fn field(&mut self, whole: Operand, field: &Field, span: Span) -> Operand {
        match (whole, field) {
            (Operand::Whole { register, .. }, &Field::At(index)) if index < Operand::FIELDS => {
                Operand::Field {
                    register,
                    index: index as u8,
                    last: false,
                }
            }
            _ => self.compute(span, |to| {
                Instruction::Field(to, whole, field.clone().into())
            }),
        }
    }

    /// Jumps if `e` is `truth`.
    pub(super) fn branch(&mut self, e: &Expr, truth: bool, label: Label) {
        self.compile_to(e, Destination::Branch(truth, label));
    }

    /// Emits code that evaluates `e` and hands the value to `destination`.
    pub(super) fn compile_to(&mut self, e: &Expr, destination: Destination) {
        self.scoped(|this| match (&e.op, destination) {
            (_, Destination::Branch(truth, label)) if let Some(value) = this.known(e) => {
                if value.as_bool() == Some(truth) {
                    this.emit(Instruction::Jump(label), e.span);
                }
            }
            (_, Destination::Unwrap(_, label)) if this.known(e) == Some(None.into()) => {
                this.emit(Instruction::Jump(label), e.span);
            }
            (Op::If(parts), _) => this.conditional(parts, destination),
            (Op::Match(subject, arms), _) => this.arms(subject, arms, destination),
            (Op::Call(id, args), _) if this.should_expand(*id) => {
                let arguments = this.all(args);
                let outer = mem::replace(&mut this.scope, arguments);
                this.compile_to(&this.program.functions[*id].expr, destination);
                this.scope = outer;
            }
            (_, Destination::Store(to)) => this.store(e, to),
            (_, Destination::Branch(truth, label)) => this.test(e, truth, label),
            (_, Destination::Unwrap(to, label)) => this.unwrap(e, to, label),
            (_, Destination::Return) => {
                let value = this.value(e);
                this.emit(Instruction::Return(value), e.span);
            }
        });
    }

    fn conditional(&mut self, [condition, yes, no]: &[Expr; 3], destination: Destination) {
        let (otherwise, end) = (self.label(), self.label());
        self.branch(condition, false, otherwise);
        self.compile_then_jump(yes, destination, end);
        self.place(otherwise);
        self.compile_to(no, destination);
        self.place(end);
    }

    /// As `compile_to`, and then goes on at `end`.
    pub(super) fn compile_then_jump(&mut self, e: &Expr, destination: Destination, end: Label) {
        self.compile_to(e, destination);
        if !matches!(destination, Destination::Return) {
            self.emit(Instruction::Jump(end), e.span);
        }
    }

    /// Writes `to` last of all, so `e` may read it.
    fn store(&mut self, e: &Expr, to: Register) {
        let instruction = match &e.op {
            _ if let Some(value) = self.known(e) => Instruction::Move(to, self.literal(value)),
            Op::Value(_) | Op::Local(_) | Op::Field(..) | Op::If(_) | Op::Match(..) => {
                Instruction::Move(to, self.value(e))
            }
            Op::Constant(id) => Instruction::Constant(to, *id),
            Op::Call(id, args) => Instruction::Call(to, *id, self.all(args)),
            Op::Builtin(builtin, args) if builtin.updates() => {
                Instruction::Update(to, *builtin, self.padded(args))
            }
            Op::Builtin(builtin, args) => Instruction::Query(to, *builtin, self.padded(args)),
            Op::Build(tag, fields) => Instruction::Build(to, *tag, self.all(fields)),
            Op::Collection(shape, items) => Instruction::Collection(to, *shape, self.all(items)),
            Op::Comprehension(shape, clauses, item) => {
                self.comprehension(to, *shape, clauses, item)
            }
            Op::Fold(slot, clauses, parts) => {
                Instruction::Move(to, self.fold(*slot, clauses, parts))
            }
            Op::Arith(op, parts) => {
                Instruction::Arith(to, *op, self.value(&parts[0]), self.value(&parts[1]))
            }
            Op::Exists(_) | Op::Compare(..) | Op::Logic(..) | Op::Not(_) => {
                return self.store_truth(e, to);
            }
            Op::Index(parts) => {
                Instruction::Index(to, self.value(&parts[0]), self.value(&parts[1]))
            }
            Op::With(whole, changes) => self.with(to, whole, changes),
            Op::View(node, view) => Instruction::View(to, self.value(node), view.clone()),
            Op::Fact(fact) => Instruction::Fact(to, *fact),
            Op::Before(inner) => {
                self.emit(Instruction::Before(true), e.span);
                self.compile_to(inner, Destination::Store(to));
                Instruction::Before(false)
            }
        };
        self.emit(instruction, e.span);
    }

    fn store_truth(&mut self, e: &Expr, to: Register) {
        let (no, end) = (self.label(), self.label());
        let [yes_value, no_value] = [true, false].map(|truth| self.literal(truth.into()));
        self.branch(e, false, no);
        self.emit(Instruction::Move(to, yes_value), e.span);
        self.emit(Instruction::Jump(end), e.span);
        self.place(no);
        self.emit(Instruction::Move(to, no_value), e.span);
        self.place(end);
    }

    fn test(&mut self, e: &Expr, truth: bool, label: Label) {
        let instruction = match &e.op {
            Op::Not(inner) => return self.branch(inner, !truth, label),
            Op::Logic(op, parts) => return self.logic(*op, parts, truth, label),
            Op::Exists(clauses) => return self.exists(clauses, truth, label, e.span),
            Op::Compare(op, parts) => comparison(
                *op,
                self.value(&parts[0]),
                self.value(&parts[1]),
                truth,
                label,
            ),
            Op::Builtin(Builtin::Empty, args) => {
                Instruction::JumpIfEmpty(self.value(&args[0]), truth, label)
            }
            _ => Instruction::JumpIf(self.value(e), truth, label),
        };
        self.emit(instruction, e.span);
    }

    fn logic(&mut self, op: Logic, [a, b]: &[Expr; 2], truth: bool, label: Label) {
        // Short circuit: the value of the left side that decides the result, and that result.
        let (decisive, result) = match op {
            Logic::And => (false, false),
            Logic::Or => (true, true),
            Logic::Implies => (false, true),
        };
        let end = self.label();
        self.branch(a, decisive, if result == truth { label } else { end });
        self.branch(b, truth, label);
        self.place(end);
    }

    fn exists(&mut self, clauses: &[Clause], truth: bool, label: Label, span: Span) {
        let end = self.label();
        self.solve(clauses, if truth { end } else { label });
        if truth {
            self.emit(Instruction::Jump(label), span);
        }
        self.place(end);
    }

    fn unwrap(&mut self, e: &Expr, to: Register, none: Label) {
        let instruction = match &e.op {
            Op::Build(SOME, content) => {
                return self.compile_to(&content[0], Destination::Store(to));
            }
            Op::Builtin(Builtin::Get, args) => {
                Instruction::Lookup(to, self.value(&args[0]), self.value(&args[1]), none)
            }
            _ => {
                let option = self.value(e);
                self.emit(Instruction::JumpIfTag(option, SOME, false, none), e.span);
                Instruction::Field(to, option, Field::At(0).into())
            }
        };
        self.emit(instruction, e.span);
    }

    fn comprehension(
        &mut self,
        to: Register,
        shape: Shape,
        clauses: &[Clause],
        item: &Expr,
    ) -> Instruction {
        let mark = self.compute(item.span, Instruction::Mark);
        self.for_each(clauses, item.span, |this| {
            let value = this.value(item);
            this.emit(Instruction::Push(value), item.span);
        });
        Instruction::Collect(to, shape, mark)
    }

    fn fold(&mut self, slot: Slot, clauses: &[Clause], [start, step]: &[Expr; 2]) -> Operand {
        let total = self.fresh();
        self.compile_to(start, Destination::Store(total));
        self.bind(slot, total.into());
        let outer = self.accumulator.replace(total);
        self.for_each(clauses, step.span, |this| {
            this.accumulator = outer;
            this.compile_to(step, Destination::Store(total));
        });
        total.into()
    }

    fn with(&mut self, to: Register, whole: &Expr, changes: &[(Field, Expr)]) -> Instruction {
        let whole = self.value(whole);
        let change = |(field, e): &(Field, Expr)| {
            if let Field::ByTag(_) = field {
                // Fails here if this constructor lacks the field.
                self.field(whole, field, e.span);
            }
            let mut value = self.value(e);
            // Read a field of the old record now. Reading it later would prevent an update in
            // place.
            if value.register() == whole.register() {
                value = self.copy(value, e.span).into();
            }
            (field.clone(), value)
        };
        Instruction::With(to, whole, changes.iter().map(change).collect())
    }
}

fn comparison(op: Compare, a: Operand, b: Operand, truth: bool, label: Label) -> Instruction {
    use Instruction::{JumpIfEqual, JumpIfIn, JumpIfLess};
    match op {
        Compare::Eq => JumpIfEqual(a, b, truth, label),
        Compare::Ne => JumpIfEqual(a, b, !truth, label),
        Compare::Lt => JumpIfLess(a, b, truth, label),
        Compare::Ge => JumpIfLess(a, b, !truth, label),
        Compare::Gt => JumpIfLess(b, a, truth, label),
        Compare::Le => JumpIfLess(b, a, !truth, label),
        Compare::In => JumpIfIn(a, b, truth, label),
        Compare::NotIn => JumpIfIn(a, b, !truth, label),
    }
}
