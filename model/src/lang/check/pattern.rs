//! Checking patterns, and the clauses and guards that bind through them.

use super::call::match_fields;
use super::{Checker, join};
use crate::error::Outcome;
use crate::lang::program::{Clause, Global, Pattern};
use crate::lang::syntax::ast::{self, Compare, Form, Logic};
use crate::lang::types::{Kind, Type};
use crate::value::{SOME, TUPLE, Tag};

/// What a pattern makes of a variable that is already bound.
#[derive(Clone, Copy)]
enum Rebinding {
    /// Compares with it.
    Compare,
    /// Shadows it. One in this slot or a later one was bound by the same pattern, which is an
    /// error.
    Shadow(usize),
}

impl Checker<'_> {
    pub(super) fn fresh_pattern(&mut self, e: &ast::Expr, ty: &Type) -> Outcome<Pattern> {
        self.pattern(e, ty, Rebinding::Shadow(self.scope.len()))
    }

    fn pattern(&mut self, e: &ast::Expr, ty: &Type, rebinding: Rebinding) -> Outcome<Pattern> {
        match (&e.form, rebinding) {
            (Form::Name(name), _) if name == "_" => Ok(Pattern::Any),
            (Form::Name(name), Rebinding::Shadow(from))
                if self.slot(name).is_some_and(|slot| slot >= from) =>
            {
                Err(e.span.fault(format!("this pattern binds `{name}` twice")))
            }
            (Form::Name(name), _)
                if !self.is_constant(name)
                    && (matches!(rebinding, Rebinding::Shadow(_)) || self.slot(name).is_none()) =>
            {
                let slot = self.bind(name, e.span, ty.clone())?;
                if matches!(rebinding, Rebinding::Compare) {
                    self.suggest_for(slot);
                }
                Ok(Pattern::Bind(slot))
            }
            (Form::Tuple, _) => self.parts(TUPLE, Kind::Tuple, e, ty, rebinding),
            (Form::Call(name), _) if name == "some" && e.args.len() == 1 => {
                self.parts(SOME, Kind::Option, e, ty, rebinding)
            }
            (Form::Call(name), _) if let Some(Global::Ctor(tag)) = self.callable(name) => {
                let ctor = &self.names.ctors[*tag];
                join(ty, &ctor.of, e.span)?;
                let fields = match_fields(ctor, &e.args, e.span)?.into_iter();
                let fields = fields.map(|(at, field)| {
                    Ok((at, self.pattern(field, &ctor.fields[at].1, rebinding)?))
                });
                Ok(Pattern::Data(*tag, fields.collect::<Outcome<_>>()?))
            }
            (Form::Name(_) | Form::Literal(_), _) | (_, Rebinding::Compare) => {
                let (value, found) = self.expr(e)?;
                join(ty, &found, e.span)?;
                Ok(Pattern::Equal(value))
            }
            _ => Err(e.span.fault("this is not a pattern")),
        }
    }

    fn parts(
        &mut self,
        tag: Tag,
        kind: Kind,
        e: &ast::Expr,
        ty: &Type,
        rebinding: Rebinding,
    ) -> Outcome<Pattern> {
        let ty = join(ty, &kind.of(e.args.iter().map(|_| Type::Never)), e.span)?;
        let types = ty.parts().map_or(&[][..], |(_, types)| types);
        let parts = e.args.iter().zip(types).enumerate();
        let parts = parts.map(|(at, (part, ty))| Ok((at, self.pattern(part, ty, rebinding)?)));
        Ok(Pattern::Data(tag, parts.collect::<Outcome<_>>()?))
    }

    fn each(
        &mut self,
        pattern: &ast::Expr,
        collection: &ast::Expr,
        rebinding: Rebinding,
    ) -> Outcome<Clause> {
        let (collection, ty) = self.expr(collection)?;
        let item = ty.item().ok_or_else(|| {
            collection
                .span
                .fault(format!("expected a set, map or list, found {ty}"))
        })?;
        Ok(Clause::Each(
            self.pattern(pattern, &item, rebinding)?,
            collection,
        ))
    }

    /// The `for` and `if` clauses of a comprehension, quantifier or fold.
    pub(super) fn clauses(&mut self, clauses: &[ast::Expr]) -> Outcome<Vec<Clause>> {
        let checked = clauses
            .iter()
            .map(|clause| match (&clause.form, &clause.args[..]) {
                (Form::For, [pattern, collection]) => {
                    self.each(pattern, collection, Rebinding::Shadow(self.scope.len()))
                }
                _ => Ok(Clause::Test(self.expect(clause, &Type::Bool)?)),
            });
        checked.collect()
    }

    /// Splits a guard into clauses, binding its free variables from left to right.
    pub(super) fn guard(&mut self, e: &ast::Expr, clauses: &mut Vec<Clause>) -> Outcome<()> {
        let clause = match (&e.form, &e.args[..]) {
            (Form::Logic(Logic::And), [a, b]) => {
                self.guard(a, clauses)?;
                return self.guard(b, clauses);
            }
            (Form::Compare(Compare::Eq), [a, b]) if self.binds(a) || self.binds(b) => {
                let (pattern, value) = if self.binds(b) { (b, a) } else { (a, b) };
                let (value, ty) = self.expr(value)?;
                Clause::Match(self.pattern(pattern, &ty, Rebinding::Compare)?, value)
            }
            (Form::Compare(Compare::In), [a, b]) if self.binds(a) => {
                self.each(a, b, Rebinding::Compare)?
            }
            _ => Clause::Test(self.expect(e, &Type::Bool)?),
        };
        clauses.push(clause);
        Ok(())
    }

    /// Whether this is a pattern: it has an unbound variable, or leaves out a field.
    fn binds(&self, e: &ast::Expr) -> bool {
        let inside = || e.args.iter().any(|arg| self.binds(arg));
        match &e.form {
            Form::Name(name) => self.slot(name).is_none() && !self.is_constant(name),
            Form::Tuple | Form::Named(_) => inside(),
            Form::Call(name) => match self.callable(name) {
                Some(Global::Ctor(tag)) => {
                    inside() || e.args.len() < self.names.ctors[*tag].fields.len()
                }
                _ => name == "some" && inside(),
            },
            _ => false,
        }
    }
}
