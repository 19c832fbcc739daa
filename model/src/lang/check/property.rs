//! Checking properties, and what they observe of a network.

use super::Checker;
use super::call::check_arity;
use super::expr::Typed;
use crate::error::{Outcome, Span};
use crate::lang::program::{Fact, Formula, Global, Op, Property, Temporal, View};
use crate::lang::syntax::ast::{self, Claim, Form, Logic};
use crate::lang::types::{Kind, Type};

impl Checker<'_> {
    pub(super) fn property(
        &mut self,
        name: &str,
        claim: Claim,
        e: &ast::Expr,
    ) -> Outcome<Property> {
        let formula = match claim {
            Claim::Ctl => self.formula(e)?,
            _ => Formula::Atom(self.expect(e, &Type::Bool)?),
        };
        let uses = std::mem::take(&mut self.uses);
        Ok(Property {
            name: name.to_owned(),
            span: e.span,
            claim,
            formula,
            uses,
        })
    }

    fn temporal(&self, name: &str) -> Option<Temporal> {
        use Temporal::*;
        let all = [
            ("AX", Ax),
            ("EX", Ex),
            ("AF", Af),
            ("EF", Ef),
            ("AG", Ag),
            ("EG", Eg),
            ("AU", Au),
            ("EU", Eu),
        ];
        let (_, operator) = all.into_iter().find(|(known, _)| *known == name)?;
        self.callable(name).is_none().then_some(operator)
    }

    fn is_temporal(&self, e: &ast::Expr) -> bool {
        matches!(&e.form, Form::Call(name) if self.temporal(name).is_some())
            || e.args.iter().any(|arg| self.is_temporal(arg))
    }

    fn formula(&mut self, e: &ast::Expr) -> Outcome<Formula> {
        if !self.is_temporal(e) {
            return Ok(Formula::Atom(self.expect(e, &Type::Bool)?));
        }
        Ok(match (&e.form, &e.args[..]) {
            (Form::Not, [a]) => Formula::Not(self.formula(a)?.into()),
            (Form::Logic(op), [a, b]) => {
                let (a, b) = (self.formula(a)?, self.formula(b)?);
                let a = if *op == Logic::Implies { Formula::Not(a.into()) } else { a };
                Formula::Junction(*op == Logic::And, vec![a, b])
            }
            (Form::Quantifier(all), [clauses @ .., body]) => self.scoped(|this| {
                let clauses = this.clauses(clauses)?;
                Ok(Formula::Quantifier(*all, clauses, this.formula(body)?.into()))
            })?,
            (Form::Call(name), args) if let Some(operator) = self.temporal(name) => {
                check_arity(name, if matches!(operator, Temporal::Au | Temporal::Eu) { 2 } else { 1 }, args.len(), e.span)?;
                Formula::Temporal(operator, args.iter().map(|arg| self.formula(arg)).collect::<Outcome<_>>()?)
            }
            _ => return Err(e.span.fault("only `not`, `and`, `or`, `implies` and quantifiers may contain a temporal operator")),
        })
    }

    /// `node@name`.
    pub(super) fn view(&mut self, node: &ast::Expr, name: &str, span: Span) -> Outcome<Typed> {
        let node = self.expect(node, &Type::Ip)?;
        let (view, ty) = self.view_named(name, span)?;
        if !self.uses.views.contains(&view) {
            self.uses.views.push(view.clone());
        }
        Ok((Op::View(node.into(), view.into()), ty))
    }

    pub fn view_named(&self, name: &str, span: Span) -> Outcome<(View, Type)> {
        Ok(match self.names.values.get(name) {
            Some(Global::Function(id)) => {
                let signature = &self.names.functions[*id];
                for (param, ty) in &signature.params {
                    if !self.parameter_types(param).any(|other| other == ty) {
                        return Err(span.fault(format!(
                            "`{name}` takes `{param}: {ty}`, but no process does"
                        )));
                    }
                }
                (View::Function(*id), signature.result.clone())
            }
            _ => {
                let Some(ty) = self.parameter_types(name).next() else {
                    return Err(span.fault(format!(
                        "`{name}` is neither a function nor a parameter of a process"
                    )));
                };
                (View::Variable(name.to_owned(), ty.clone()), ty.clone())
            }
        })
    }

    fn parameter_types(&self, name: &str) -> impl Iterator<Item = &Type> {
        let params = self
            .names
            .processes
            .iter()
            .flat_map(|process| &process.params);
        params
            .filter(move |(param, _)| param == name)
            .map(|(_, ty)| ty)
    }

    /// A call such as `nodes()` or `before(...)`, by which a property looks at the network.
    pub(super) fn observation(
        &mut self,
        name: &str,
        args: &[ast::Expr],
        span: Span,
    ) -> Outcome<Typed> {
        let nodes = || Kind::Set.of([Type::Ip]);
        let data = || self.declared("DATA", span).cloned();
        let (fact, ty) = match name {
            "before" => {
                check_arity(name, 1, args.len(), span)?;
                self.uses.facts.push(Fact::Casts);
                let (e, ty) = self.expr(&args[0])?;
                return Ok((Op::Before(e.into()), ty));
            }
            "nodes" => (Fact::Nodes, nodes()),
            "links" => (Fact::Links, Kind::Map.of([Type::Ip, nodes()])),
            "quiet" => (Fact::Quiet, Type::Bool),
            "waiting" => (Fact::Waiting, Type::Int),
            "broken" => (Fact::Broken, Type::Bool),
            "packets" => (
                Fact::Packets,
                Kind::Set.of([Kind::Tuple.of([Type::Ip, data()?, Type::Ip])]),
            ),
            "injected" => (
                Fact::Injected,
                Kind::Set.of([Kind::Tuple.of([Type::Ip, data()?, Type::Ip])]),
            ),
            "delivered" => (
                Fact::Delivered,
                Kind::Set.of([Kind::Tuple.of([Type::Ip, data()?])]),
            ),
            "casts" => (
                Fact::Casts,
                Kind::Set.of([Kind::Tuple.of([Type::Ip, self.declared("MSG", span)?.clone()])]),
            ),
            _ if self.temporal(name).is_some() => {
                return Err(span.fault(format!("`{name}` belongs in a `ctl` property")));
            }
            _ => {
                let guess = self.guess(name);
                return Err(span.fault(format!(
                    "there is no function or constructor `{name}`{guess}"
                )));
            }
        };
        check_arity(name, 0, args.len(), span)?;
        self.uses.facts.push(fact);
        Ok((Op::Fact(fact), ty))
    }
}
