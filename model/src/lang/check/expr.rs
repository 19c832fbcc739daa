//! Checking expressions.

use super::exhaustive::missing_case;
use super::unused::similar;
use super::{Checker, FoldSite, join};
use crate::error::{Outcome, Span};
use crate::lang::builtin::Builtin;
use crate::lang::program::{Arm, Clause, Expr, Global, Op, Pattern};
use crate::lang::syntax::ast::{self, Compare, Form, Shape};
use crate::lang::types::{Kind, Type};
use crate::value::{Repr, TUPLE, Value};

pub(super) type Typed = (Op, Type);

impl Checker<'_> {
    pub(super) fn expect(&mut self, e: &ast::Expr, wanted: &Type) -> Outcome<Expr> {
        let (expr, found) = self.expr(e)?;
        if found.fits(wanted) {
            Ok(expr)
        } else {
            Err(e.span.fault(format!("expected {wanted}, found {found}")))
        }
    }

    pub(super) fn expr(&mut self, e: &ast::Expr) -> Outcome<(Expr, Type)> {
        let (op, ty) = self.form(e)?;
        if !ty.is_bounded() {
            return Err(e
                .span
                .fault("the type of this is too large or too deeply nested"));
        }
        let expr = Expr {
            op,
            ty: ty.clone(),
            span: e.span,
        };
        Ok((expr, ty))
    }

    fn both(&mut self, a: &ast::Expr, b: &ast::Expr, ty: &Type) -> Outcome<Box<[Expr; 2]>> {
        Ok(Box::new([self.expect(a, ty)?, self.expect(b, ty)?]))
    }

    fn form(&mut self, e: &ast::Expr) -> Outcome<Typed> {
        Ok(match (&e.form, &e.args[..]) {
            (Form::Literal(value), _) => (Op::Value(value.clone()), literal_type(value)),
            (Form::Name(name), _) => self.name(name, e.span)?,
            (Form::Call(name), args) => self.call(name, args, e.span)?,
            (Form::Tuple, parts @ [_, _, ..]) => {
                let (parts, types) = self.all(parts)?;
                (Op::Build(TUPLE, parts), Kind::Tuple.of(types))
            }
            (Form::Collection(shape), items) => self.collection(*shape, items)?,
            (Form::Comprehension(shape), [clauses @ .., item]) => self.scoped(|this| {
                let clauses = this.clauses(clauses)?;
                let (item, ty) = this.expr(item)?;
                Ok((
                    Op::Comprehension(*shape, clauses, item.into()),
                    collection_type(*shape, ty),
                ))
            })?,
            (Form::Quantifier(all), [clauses @ .., body]) => {
                self.scoped(|this| this.quantifier(*all, clauses, body))?
            }
            (Form::Fold(name, ty), [start, clauses @ .., step]) => {
                self.scoped(|this| this.fold(name, ty.as_ref(), [start, step], clauses))?
            }
            (Form::Arith(op), [a, b]) => (Op::Arith(*op, self.both(a, b, &Type::Int)?), Type::Int),
            (Form::Logic(op), [a, b]) => {
                (Op::Logic(*op, self.both(a, b, &Type::Bool)?), Type::Bool)
            }
            (Form::Not, [a]) => (Op::Not(self.expect(a, &Type::Bool)?.into()), Type::Bool),
            (Form::Compare(op), [a, b]) => self.compare(*op, a, b)?,
            (Form::Range, _) => self.builtin(Builtin::Range, &e.args, e.span)?,
            (Form::Put, _) => self.builtin(Builtin::Put, &e.args, e.span)?,
            (Form::If, [c, a, b]) => {
                let (c, (a, yes), (b, no)) =
                    (self.expect(c, &Type::Bool)?, self.expr(a)?, self.expr(b)?);
                let ty = join(&yes, &no, b.span)?;
                (Op::If(Box::new([c, a, b])), ty)
            }
            (Form::Is, [subject, pattern]) => self.scoped(|this| {
                let (subject, ty) = this.expr(subject)?;
                Ok((
                    Op::Exists(vec![Clause::Match(
                        this.fresh_pattern(pattern, &ty)?,
                        subject,
                    )]),
                    Type::Bool,
                ))
            })?,
            (Form::Let, [pattern, subject, body]) => {
                let (subject, ty) = self.expr(subject)?;
                let (arm, ty) = self.arm(pattern, &ty, None, body)?;
                (Op::Match(subject.into(), vec![arm]), ty)
            }
            (Form::Match, [subject, arms @ ..]) => self.arms(subject, arms, e.span)?,
            (Form::Field(name), [whole]) => {
                let (whole, ty) = self.expr(whole)?;
                let (field, ty) = self.field(&ty, name, e.span)?;
                (Op::Field(whole.into(), field), ty)
            }
            (Form::Index, [whole, key]) => self.index(whole, key)?,
            (Form::With, [whole, changes @ ..]) => self.with(whole, changes)?,
            (Form::View(name), [node]) => self.view(node, name, e.span)?,
            (Form::Named(_), _) => {
                return Err(e.span.fault("only a constructor takes named arguments"));
            }
            _ => return Err(e.span.fault("this is not an expression")),
        })
    }

    pub(super) fn all(&mut self, all: &[ast::Expr]) -> Outcome<(Vec<Expr>, Vec<Type>)> {
        all.iter().map(|e| self.expr(e)).collect()
    }

    fn name(&mut self, name: &str, span: Span) -> Outcome<Typed> {
        if let Some(slot) = self.slot(name) {
            self.bindings.mark(slot);
            return Ok((Op::Local(slot), self.scope[slot].1.clone()));
        }
        match self.names.values.get(name) {
            Some(Global::Constant(id)) => {
                self.uses.constants.push(*id);
                Ok((Op::Constant(*id), self.names.constants[*id].result.clone()))
            }
            Some(Global::Ctor(tag)) if self.is_constant(name) => Ok((
                Op::Value(Value::data(*tag, [])),
                self.names.ctors[*tag].of.clone(),
            )),
            Some(_) => Err(span.fault(format!("`{name}` needs arguments"))),
            None if name == "none" => Ok((Op::Value(None.into()), Kind::Option.of([Type::Never]))),
            None => Err(span.fault(format!("`{name}` is not bound here{}", self.guess(name)))),
        }
    }

    /// The end of an error about an unknown name.
    pub(super) fn guess(&self, name: &str) -> String {
        let declared = self.names.values.keys().map(String::as_str);
        let known = self
            .scope
            .iter()
            .map(|(name, _)| name.as_str())
            .chain(declared);
        let meant = match name {
            "len" | "length" => Some("size"),
            "null" | "nil" => Some("none"),
            _ => similar(name, known.chain(["true", "false", "none", "some"])),
        };
        meant.map_or_else(String::new, |meant| format!("; did you mean `{meant}`?"))
    }

    fn collection(&mut self, shape: Shape, items: &[ast::Expr]) -> Outcome<Typed> {
        let (items, types) = self.all(items)?;
        let mut item = Type::Never;
        for (e, ty) in items.iter().zip(&types) {
            item = join(&item, ty, e.span)?;
        }
        Ok((Op::Collection(shape, items), collection_type(shape, item)))
    }

    fn quantifier(&mut self, all: bool, clauses: &[ast::Expr], body: &ast::Expr) -> Outcome<Typed> {
        let mut clauses = self.clauses(clauses)?;
        let span = body.span;
        let negated = |op| {
            if all {
                Op::Not(Box::new(Expr {
                    op,
                    ty: Type::Bool,
                    span,
                }))
            } else {
                op
            }
        };
        clauses.push(Clause::Test(Expr {
            op: negated(self.expect(body, &Type::Bool)?.op),
            ty: Type::Bool,
            span,
        }));
        Ok((negated(Op::Exists(clauses)), Type::Bool))
    }

    fn fold(
        &mut self,
        name: &ast::Name,
        ty: Option<&ast::Type>,
        [start, step]: [&ast::Expr; 2],
        clauses: &[ast::Expr],
    ) -> Outcome<Typed> {
        let (start, ty) = match ty.map(|ty| self.names.resolve(ty)).transpose()? {
            Some(ty) => (self.expect(start, &ty)?, ty),
            None => self.expr(start)?,
        };
        let slot = self.bind(&name.text, name.span, ty.clone())?;
        let clauses = self.clauses(clauses)?;
        let (step, found) = self.expr(step)?;
        let joined = join(&ty, &found, step.span)?;
        if joined != ty {
            return Err(name
                .span
                .fault(format!("give this its type: `{}: {joined}`", name.text)));
        }
        self.folds
            .push(FoldSite::new(&step, &self.scope[..=slot], &clauses));
        Ok((Op::Fold(slot, clauses, Box::new([start, step])), ty))
    }

    fn compare(&mut self, op: Compare, a: &ast::Expr, b: &ast::Expr) -> Outcome<Typed> {
        let ((a, left), (b, right)) = (self.expr(a)?, self.expr(b)?);
        match (op, right.parts()) {
            (Compare::In | Compare::NotIn, Some((Kind::Set | Kind::Map | Kind::List, args))) => {
                join(&args[0], &left, a.span)
            }
            (Compare::In | Compare::NotIn, _) => Err(b
                .span
                .fault(format!("expected a set, map or list, found {right}"))),
            _ => join(&left, &right, b.span),
        }?;
        Ok((Op::Compare(op, Box::new([a, b])), Type::Bool))
    }

    fn arm(
        &mut self,
        pattern: &ast::Expr,
        subject: &Type,
        condition: Option<&ast::Expr>,
        result: &ast::Expr,
    ) -> Outcome<(Arm, Type)> {
        self.scoped(|this| {
            let pattern: Pattern = this.fresh_pattern(pattern, subject)?;
            let condition = condition.map(|e| this.expect(e, &Type::Bool)).transpose()?;
            let (result, ty) = this.expr(result)?;
            Ok((
                Arm {
                    pattern,
                    condition,
                    result,
                },
                ty,
            ))
        })
    }

    fn arms(&mut self, subject: &ast::Expr, arms: &[ast::Expr], span: Span) -> Outcome<Typed> {
        let (subject, subject_type) = self.expr(subject)?;
        let (mut checked, mut result) = (Vec::new(), Type::Never);
        for written in arms {
            let (arm, ty) = self.arm(
                &written.args[0],
                &subject_type,
                Some(&written.args[1]).filter(
                    |c| !matches!(&c.form, Form::Literal(always) if *always == true.into()),
                ),
                &written.args[2],
            )?;
            result = join(&result, &ty, arm.result.span)?;
            checked.push(arm);
        }
        if let Some(case) = missing_case(self.names, &subject_type, &checked) {
            let message =
                format!("this `match` has no arm for `{case}`, which would be an error in a run");
            self.warnings.push(span.to(subject.span).fault(message));
        }
        Ok((Op::Match(subject.into(), checked), result))
    }

    fn index(&mut self, whole: &ast::Expr, key: &ast::Expr) -> Outcome<Typed> {
        let (whole, ty) = self.expr(whole)?;
        let (key, element) = match ty.parts() {
            Some((Kind::Map, [keys, values])) => (self.expect(key, keys)?, values),
            Some((Kind::List, [elements])) => (self.expect(key, &Type::Int)?, elements),
            _ => {
                return Err(whole
                    .span
                    .fault(format!("expected a map or list, found {ty}")));
            }
        };
        Ok((Op::Index(Box::new([whole, key])), element.clone()))
    }
}

fn literal_type(value: &Value) -> Type {
    match value.0 {
        Repr::Int(_) => Type::Int,
        Repr::False | Repr::True => Type::Bool,
        _ => Type::Ip,
    }
}

fn collection_type(shape: Shape, item: Type) -> Type {
    match (shape, item) {
        (Shape::Set, item) => Kind::Set.of([item]),
        (Shape::List, item) => Kind::List.of([item]),
        (Shape::Map, Type::Of(_, pair)) => Type::Of(Kind::Map, pair),
        (Shape::Map, _) => Kind::Map.of([Type::Never, Type::Never]),
    }
}
