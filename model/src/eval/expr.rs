//! Evaluating each form of expression.

use std::sync::Arc;

use super::{Machine, Observer};
use crate::error::{Fault, Outcome, Span};
use crate::program::{Arm, Clause, Expr, Field, Op, Slot};
use crate::syntax::ast::{Arith, Compare, Logic, Shape};
use crate::value::{Ip, Repr, Value};

/// The checker rules this out for a specification's own values, but not for a caller's.
#[cold]
pub(super) fn ill_typed(span: Span) -> Fault {
    span.fault("a value given to the specification has the wrong type for this")
}

impl Machine<'_> {
    #[inline]
    pub fn eval(&mut self, e: &Expr) -> Outcome<Value> {
        match &e.op {
            Op::Local(slot) => Ok(self.stack[self.base + slot].clone()),
            Op::Value(value) => Ok(value.clone()),
            _ => self.compound(e),
        }
    }

    fn compound(&mut self, e: &Expr) -> Outcome<Value> {
        match &e.op {
            Op::Local(_) | Op::Value(_) => self.eval(e),
            Op::Constant(id) => self.constant(*id, e.span),
            Op::Call(id, args) => {
                let (body, base) = (&self.program.functions[*id], self.push_all(args)?);
                self.enter(&body.expr, body.frame, base, e.span)
            }
            Op::Builtin(builtin, args) => self.builtin(*builtin, args, e.span),
            Op::Build(tag, fields) => {
                let start = self.push_all(fields)?;
                Ok(Value::data(*tag, self.stack.drain(start..)))
            }
            Op::Collection(shape, items) => {
                let start = self.push_all(items)?;
                Ok(collect(*shape, self.stack.split_off(start)))
            }
            Op::Comprehension(shape, clauses, item) => self.comprehension(*shape, clauses, item),
            Op::Fold(slot, clauses, parts) => self.fold(*slot, clauses, parts),
            Op::Arith(op, parts) => {
                arith(*op, self.int(&parts[0])?, self.int(&parts[1])?, e.span).map(Value::from)
            }
            Op::Exists(_) | Op::Compare(..) | Op::Logic(..) | Op::Not(_) => {
                self.test(e).map(Value::from)
            }
            Op::If(parts) => {
                let taken = if self.test(&parts[0])? { 1 } else { 2 };
                self.eval(&parts[taken])
            }
            Op::Match(subject, arms) => self.first_arm(subject, arms),
            Op::Field(..) | Op::Index(_) if let Some(value) = self.peek(e) => Ok(value.clone()),
            Op::Field(whole, field) => {
                let whole = self.eval(whole)?;
                Ok(whole.fields()[self.find(field, &whole, e.span)?].clone())
            }
            Op::Index(parts) => self.index(parts, e.span),
            Op::With(whole, changes) => self.with(whole, changes),
            Op::Deep(inner) => self.deeper(e.span, |this| this.eval(inner)),
            Op::View(node, view) => {
                let node = self.ip(node)?;
                self.observe(e.span, |observer, before| observer.view(node, view, before))
            }
            Op::Fact(fact) => self.observe(e.span, |observer, before| observer.fact(*fact, before)),
            Op::Before(inner) => {
                let outer = std::mem::replace(&mut self.before, true);
                let value = self.eval(inner);
                self.before = outer;
                value
            }
        }
    }

    /// The value of a path such as `s.rt[dip].hops`, without touching a reference count.
    #[inline]
    pub(super) fn peek<'s>(&'s self, e: &'s Expr) -> Option<&'s Value> {
        match &e.op {
            Op::Local(slot) => self.stack.get(self.base + slot),
            Op::Value(value) => Some(value),
            Op::Constant(id) => self.constants[*id].get(),
            Op::Field(..) | Op::Index(_) => self.peek_part(e),
            _ => None,
        }
    }

    fn peek_part<'s>(&'s self, e: &'s Expr) -> Option<&'s Value> {
        match &e.op {
            Op::Field(whole, field) => {
                let whole = self.peek(whole)?;
                whole.fields().get(field.index(whole)?)
            }
            Op::Index(parts) => {
                let key = self.peek(&parts[1])?;
                self.peek(&parts[0])?.get(key)
            }
            _ => None,
        }
    }

    #[inline]
    fn scalar<T>(&mut self, e: &Expr, read: impl Fn(&Value) -> Option<T>) -> Outcome<T> {
        match self.peek(e) {
            Some(value) => read(value),
            None => read(&self.compound(e)?),
        }
        .ok_or_else(|| ill_typed(e.span))
    }

    fn int(&mut self, e: &Expr) -> Outcome<i64> {
        self.scalar(e, Value::as_int)
    }

    pub fn ip(&mut self, e: &Expr) -> Outcome<Ip> {
        self.scalar(e, Value::as_ip)
    }

    pub fn test(&mut self, e: &Expr) -> Outcome<bool> {
        Ok(match &e.op {
            Op::Not(inner) => !self.test(inner)?,
            Op::Logic(Logic::And, parts) => self.test(&parts[0])? && self.test(&parts[1])?,
            Op::Logic(Logic::Or, parts) => self.test(&parts[0])? || self.test(&parts[1])?,
            Op::Logic(Logic::Implies, parts) => !self.test(&parts[0])? || self.test(&parts[1])?,
            Op::Exists(clauses) => self.solve(clauses, &mut |_| Ok(true))?,
            Op::Compare(op, parts) => match self
                .peek(&parts[0])
                .and_then(|a| Some((a, self.peek(&parts[1])?)))
            {
                Some((a, b)) => compare(*op, a, b),
                None => {
                    let a = self.eval(&parts[0])?;
                    match self.peek(&parts[1]) {
                        Some(b) => compare(*op, &a, b),
                        None => compare(*op, &a, &self.eval(&parts[1])?),
                    }
                }
            },
            _ => self.scalar(e, Value::as_bool)?,
        })
    }

    #[inline(never)]
    fn comprehension(&mut self, shape: Shape, clauses: &[Clause], item: &Expr) -> Outcome<Value> {
        let mut items = Vec::new();
        self.solve(clauses, &mut |this| {
            items.push(this.eval(item)?);
            Ok(false)
        })?;
        Ok(collect(shape, items))
    }

    #[inline(never)]
    fn fold(
        &mut self,
        slot: Slot,
        clauses: &[Clause],
        [start, step]: &[Expr; 2],
    ) -> Outcome<Value> {
        let at = self.base + slot;
        self.stack[at] = self.eval(start)?;
        self.solve(clauses, &mut |this| {
            this.stack[at] = this.eval(step)?;
            Ok(false)
        })?;
        Ok(self.stack[at].clone())
    }

    fn first_arm(&mut self, subject: &Expr, arms: &[Arm]) -> Outcome<Value> {
        let value = self.eval(subject)?;
        for arm in arms {
            if self.matches(&arm.pattern, &value)?
                && arm.condition.as_ref().map_or(Ok(true), |c| self.test(c))?
            {
                return self.eval(&arm.result);
            }
        }
        Err(subject
            .span
            .fault(format!("no pattern matches {}", self.show(&value))))
    }

    fn find(&self, field: &Field, whole: &Value, span: Span) -> Outcome<usize> {
        let index = field
            .index(whole)
            .filter(|index| *index < whole.fields().len());
        index.ok_or_else(|| span.fault(format!("{} has no such field", self.show(whole))))
    }

    #[inline(never)]
    fn index(&mut self, [whole, key]: &[Expr; 2], span: Span) -> Outcome<Value> {
        let (whole, key) = (self.eval(whole)?, self.eval(key)?);
        let value = whole.get(&key).cloned();
        value.ok_or_else(|| span.fault(format!("there is no entry for {}", self.show(&key))))
    }

    #[inline(never)]
    fn with(&mut self, whole: &Expr, changes: &[(Field, Expr)]) -> Outcome<Value> {
        let mut whole = self.eval(whole)?;
        for (field, e) in changes {
            let (index, value) = (self.find(field, &whole, e.span)?, self.eval(e)?);
            if let Repr::Data(_, fields) = &mut whole.0 {
                Arc::make_mut(fields)[index] = value;
            }
        }
        Ok(whole)
    }

    #[inline(never)]
    fn observe(
        &self,
        span: Span,
        read: impl FnOnce(&dyn Observer, bool) -> Result<Value, String>,
    ) -> Outcome<Value> {
        let observer = self
            .observer
            .ok_or_else(|| span.fault("only a property may look at the network"))?;
        read(observer, self.before).map_err(|message| span.fault(message))
    }
}

impl Field {
    #[inline]
    fn index(&self, whole: &Value) -> Option<usize> {
        match self {
            Field::At(index) => Some(*index),
            Field::ByTag(places) => places
                .iter()
                .find(|(tag, _)| Some(*tag) == whole.tag())
                .map(|(_, index)| *index),
        }
    }
}

fn collect(shape: Shape, items: Vec<Value>) -> Value {
    match shape {
        Shape::Set => Value::set(items),
        Shape::List => Value::list(items),
        Shape::Map => Value::map(
            items
                .iter()
                .map(|pair| (pair.fields()[0].clone(), pair.fields()[1].clone())),
        ),
    }
}

#[inline]
fn compare(op: Compare, a: &Value, b: &Value) -> bool {
    match op {
        Compare::Eq => a == b,
        Compare::Ne => a != b,
        Compare::Lt => a < b,
        Compare::Le => a <= b,
        Compare::Gt => a > b,
        Compare::Ge => a >= b,
        Compare::In => b.contains(a),
        Compare::NotIn => !b.contains(a),
    }
}

fn arith(op: Arith, a: i64, b: i64, span: Span) -> Outcome<i64> {
    let result = match op {
        Arith::Add => a.checked_add(b),
        Arith::Sub => a.checked_sub(b),
        Arith::Mul => a.checked_mul(b),
        Arith::Div | Arith::Mod if b == 0 => return Err(span.fault("division by zero")),
        Arith::Div => a.checked_div_euclid(b),
        Arith::Mod => a.checked_rem_euclid(b),
    };
    result.ok_or_else(|| {
        span.fault(format!(
            "overflow: the result for {a} and {b} does not fit 64 bits"
        ))
    })
}
