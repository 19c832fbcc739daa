//! Checking calls, constructors and fields.

use super::Checker;
use super::expr::Typed;
use crate::error::{Outcome, Span};
use crate::lang::builtin::Builtin;
use crate::lang::program::{Expr, Field, Global, Op};
use crate::lang::syntax::ast::{self, Form};
use crate::lang::types::{Ctor, Kind, Type};
use crate::value::{SOME, Tag};

impl<'a> Checker<'a> {
    /// A function, or a constructor with fields.
    pub(super) fn callable(&self, name: &str) -> Option<&'a Global> {
        self.names
            .values
            .get(name)
            .filter(|_| !self.is_constant(name))
    }

    /// A specification's own functions hide the built-in ones, so that a new built-in breaks no file.
    pub(super) fn call(&mut self, name: &str, args: &[ast::Expr], span: Span) -> Outcome<Typed> {
        match (self.callable(name), args) {
            (Some(Global::Function(id)), _) => {
                let signature = &self.names.functions[*id];
                self.uses.functions.push(*id);
                let args =
                    self.arguments(name, args, signature.params.iter().map(|(_, ty)| ty), span)?;
                Ok((Op::Call(*id, args), signature.result.clone()))
            }
            (Some(Global::Ctor(tag)), _) => self.build(*tag, args, span),
            (None, [content]) if name == "some" => {
                let (content, ty) = self.expr(content)?;
                Ok((Op::Build(SOME, vec![content]), Kind::Option.of([ty])))
            }
            _ => match Builtin::named(name) {
                Some(builtin) => self.builtin(builtin, args, span),
                None => self.observation(name, args, span),
            },
        }
    }

    pub(super) fn arguments<'t>(
        &mut self,
        name: &str,
        args: &[ast::Expr],
        params: impl ExactSizeIterator<Item = &'t Type>,
        span: Span,
    ) -> Outcome<Vec<Expr>> {
        check_arity(name, params.len(), args.len(), span)?;
        args.iter()
            .zip(params)
            .map(|(arg, ty)| self.expect(arg, ty))
            .collect()
    }

    fn build(&mut self, tag: Tag, args: &[ast::Expr], span: Span) -> Outcome<Typed> {
        let ctor = &self.names.ctors[tag];
        let placed = match_fields(ctor, args, span)?;
        let mut fields = Vec::new();
        for (index, (name, ty)) in ctor.fields.iter().enumerate() {
            let Some((_, arg)) = placed.iter().find(|(at, _)| *at == index) else {
                return Err(span.fault(format!("the field `{name}` of `{}` is missing", ctor.name)));
            };
            fields.push(self.expect(arg, ty)?);
        }
        Ok((Op::Build(tag, fields), ctor.of.clone()))
    }

    pub(super) fn field(&self, whole: &Type, name: &str, span: Span) -> Outcome<(Field, Type)> {
        let missing = || span.fault(format!("{whole} has no field `{name}`"));
        if let Some((Kind::Tuple, parts)) = whole.parts() {
            let index: usize = name.parse().map_err(|_| missing())?;
            return Ok((
                Field::At(index),
                parts.get(index).ok_or_else(missing)?.clone(),
            ));
        }
        let ctors: Vec<_> = (0..)
            .zip(&self.names.ctors)
            .filter(|(_, ctor)| ctor.of == *whole)
            .collect();
        let (mut places, mut types) = (Vec::new(), Vec::new());
        for (tag, ctor) in &ctors {
            if let Some(index) = ctor.fields.iter().position(|(field, _)| field == name) {
                places.push((*tag, index));
                types.push(&ctor.fields[index].1);
            }
        }
        let ty = *types.first().ok_or_else(missing)?;
        if types.iter().any(|other| *other != ty) {
            return Err(span.fault(format!(
                "`{name}` has different types in the constructors of {whole}"
            )));
        }
        let field = if ctors.len() == 1 {
            Field::At(places[0].1)
        } else {
            Field::ByTag(places.into())
        };
        Ok((field, ty.clone()))
    }

    pub(super) fn with(&mut self, whole: &ast::Expr, changes: &[ast::Expr]) -> Outcome<Typed> {
        let (whole, ty) = self.expr(whole)?;
        let (mut checked, mut seen) = (Vec::new(), Vec::new());
        for change in changes {
            let (name, value) = named(change)?;
            if seen.contains(&name) {
                return Err(change.span.fault(format!("`{name}` is listed twice")));
            }
            seen.push(name);
            let (field, wanted) = self.field(&ty, name, change.span)?;
            checked.push((field, self.expect(value, &wanted)?));
        }
        Ok((Op::With(whole.into(), checked), ty))
    }
}

pub(super) fn check_arity(name: &str, wanted: usize, found: usize, span: Span) -> Outcome<()> {
    let s = if wanted == 1 { "" } else { "s" };
    if wanted == found {
        Ok(())
    } else {
        Err(span.fault(format!("`{name}` takes {wanted} argument{s}, not {found}")))
    }
}

fn named(arg: &ast::Expr) -> Outcome<(&str, &ast::Expr)> {
    match &arg.form {
        Form::Named(name) => Ok((name, &arg.args[0])),
        Form::Name(name) => Ok((name, arg)),
        _ => Err(arg.span.fault("this needs the name of its field")),
    }
}

/// Pairs a constructor's arguments, by position or by name, with the indexes of their fields.
pub(super) fn match_fields<'e>(
    ctor: &Ctor,
    args: &'e [ast::Expr],
    span: Span,
) -> Outcome<Vec<(usize, &'e ast::Expr)>> {
    if !args.iter().any(|arg| matches!(arg.form, Form::Named(_))) {
        check_arity(&ctor.name, ctor.fields.len(), args.len(), span)?;
        return Ok(args.iter().enumerate().collect());
    }
    let mut placed = Vec::new();
    for arg in args {
        let (name, value) = named(arg)?;
        let Some(index) = ctor.fields.iter().position(|(field, _)| field == name) else {
            return Err(arg
                .span
                .fault(format!("`{}` has no field `{name}`", ctor.name)));
        };
        if placed.iter().any(|(other, _)| *other == index) {
            return Err(arg.span.fault(format!("`{name}` is listed twice")));
        }
        placed.push((index, value));
    }
    Ok(placed)
}
