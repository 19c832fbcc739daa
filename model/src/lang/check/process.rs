//! Checking processes, with the paper's rule that every variable be bound.

use std::sync::Arc;

use super::{Checker, join};
use crate::error::{Outcome, Span};
use crate::lang::program::{
    Body, Definition, Expr, Op, Parallel, Program, Site, Slot, Start, Term, TermKind,
};
use crate::lang::syntax::ast::{self, Name, Output, TermForm};
use crate::lang::types::{Fields, Kind, Type};
use crate::value::TUPLE;

/// What a term inherits from those around it.
#[derive(Clone)]
struct TermContext {
    process: usize,
    citation: Option<Arc<str>>,
    scope: Arc<Fields>,
}

impl Checker<'_> {
    pub(super) fn process(
        &mut self,
        process: usize,
        term: &ast::Term,
        terms: &mut Vec<Term>,
    ) -> Outcome<Definition> {
        let context = TermContext {
            process,
            citation: None,
            scope: Arc::default(),
        };
        let body = self.choice(term, &context, terms)?;
        Ok(Definition { body })
    }

    /// Checks a term as a choice, which may have a single branch.
    fn choice(
        &mut self,
        term: &ast::Term,
        outer: &TermContext,
        terms: &mut Vec<Term>,
    ) -> Outcome<Site> {
        let mut context = outer.clone();
        if *context.scope != self.scope {
            context.scope = Arc::new(self.scope.clone());
        }
        let mut branches = Vec::new();
        self.branches(term, &context, terms, &mut branches)?;
        let is_else = |site: &Site| matches!(&terms[site.index()].kind, TermKind::Guard(clauses, _) if clauses.is_empty());
        let is_test =
            |site: &Site| matches!(terms[site.index()].kind, TermKind::Guard(..)) && !is_else(site);
        branches.sort_by_key(is_else);
        if let Some((last, others)) = branches.split_last()
            && is_else(last)
            && self.faults.is_empty()
            && (others.is_empty() || !others.iter().all(is_test))
        {
            let message =
                "`[else]` belongs in a choice whose other branches each start with a guard";
            return Err(terms[last.index()].span.fault(message));
        }
        if let TermForm::Cite(citation, _) = &term.form {
            context.citation = Some(citation.as_str().into());
        }
        Ok(match branches[..] {
            [only] => only,
            _ => add(terms, TermKind::Choice(branches), term.span, &context),
        })
    }

    fn branches(
        &mut self,
        term: &ast::Term,
        context: &TermContext,
        terms: &mut Vec<Term>,
        found: &mut Vec<Site>,
    ) -> Outcome<()> {
        let kind = match &term.form {
            TermForm::Stop => return Ok(()),
            TermForm::Choice(all) => {
                for term in all {
                    if let Err(fault) = self.branches(term, context, terms, found) {
                        self.faults.push(fault);
                        self.scope.clone_from(&context.scope);
                    }
                }
                return Ok(());
            }
            TermForm::Cite(citation, term) => {
                let citation = Some(citation.as_str().into());
                return self.branches(
                    term,
                    &TermContext {
                        citation,
                        ..context.clone()
                    },
                    terms,
                    found,
                );
            }
            TermForm::Guard(condition, then) => {
                let mut clauses = Vec::new();
                if let Some(condition) = condition {
                    self.guard(condition, &mut clauses)?;
                }
                TermKind::Guard(clauses, self.choice(then, context, terms)?)
            }
            TermForm::Assign(name, value, then) => {
                let (value, ty) = self.expr(value)?;
                TermKind::Assign(
                    self.assign(name, &ty, value.span)?,
                    value,
                    self.choice(then, context, terms)?,
                )
            }
            TermForm::Receive(name, then) => {
                let slot = self.assign(name, self.declared("MSG", term.span)?, name.span)?;
                // A process may well ignore what it receives.
                self.bindings.mark(slot);
                TermKind::Receive(slot, self.choice(then, context, terms)?)
            }
            TermForm::Output(output, args, then) => TermKind::Output(
                *output,
                self.output(*output, args, term.span)?,
                self.choice(then, context, terms)?,
            ),
            TermForm::Unicast(args, sent, failed) => {
                let params = [&Type::Ip, self.declared("MSG", term.span)?];
                let args = self.arguments("unicast", args, params.into_iter(), term.span)?;
                TermKind::Unicast(
                    args,
                    self.choice(sent, context, terms)?,
                    self.choice(failed, context, terms)?,
                )
            }
            TermForm::Call(name, args) => {
                let (process, args) = self.process_call(name, args)?;
                TermKind::Call(process, args)
            }
        };
        self.scope.clone_from(&context.scope);
        found.push(add(terms, kind, term.span, context));
        Ok(())
    }

    fn assign(&mut self, name: &Name, ty: &Type, value: Span) -> Outcome<Slot> {
        let Some(slot) = self.slot(&name.text) else {
            return self.bind(&name.text, name.span, ty.clone());
        };
        self.scope[slot].1 = join(&self.scope[slot].1, ty, value)?;
        Ok(slot)
    }

    fn output(&mut self, output: Output, args: &[ast::Expr], span: Span) -> Outcome<Vec<Expr>> {
        let carried = self.declared(
            if output == Output::Deliver {
                "DATA"
            } else {
                "MSG"
            },
            span,
        )?;
        let group = (output == Output::Groupcast).then(|| Kind::Set.of([Type::Ip]));
        let params: Vec<_> = group.iter().chain([carried]).collect();
        self.arguments(
            &format!("{output:?}").to_lowercase(),
            args,
            params.into_iter(),
            span,
        )
    }

    fn process_call(&mut self, name: &Name, args: &[ast::Expr]) -> Outcome<(usize, Vec<Expr>)> {
        let Some(&process) = self.names.process_ids.get(&name.text) else {
            return Err(name
                .span
                .fault(format!("there is no process `{}`", name.text)));
        };
        let params = self.names.processes[process]
            .params
            .iter()
            .map(|(_, ty)| ty);
        Ok((
            process,
            self.arguments(&name.text, args, params, name.span)?,
        ))
    }

    pub fn parallel(&mut self, parallel: &ast::Parallel) -> Outcome<Parallel<Start>> {
        Ok(match parallel {
            ast::Parallel::Call(name, args) => {
                let (process, args) = self.process_call(name, args)?;
                let expr = Expr {
                    ty: Kind::Tuple.of(args.iter().map(|arg| arg.ty.clone())),
                    op: Op::Build(TUPLE, args),
                    span: name.span,
                };
                let args = Body {
                    expr,
                    uses: self.uses.clone(),
                };
                Parallel::One(Start { process, args })
            }
            ast::Parallel::Feed(left, right) => {
                Parallel::Feed(self.parallel(left)?.into(), self.parallel(right)?.into())
            }
        })
    }
}

fn add(terms: &mut Vec<Term>, kind: TermKind, span: Span, context: &TermContext) -> Site {
    let TermContext {
        process,
        citation,
        scope,
    } = context.clone();
    terms.push(Term {
        kind,
        span,
        process,
        citation,
        scope,
    });
    Site(terms.len() as u32 - 1)
}

/// A call has the transitions of the callee's body, so listing those of `X = X + ...` would never
/// end.
pub(super) fn refuse_unguarded_recursion(program: &Program) -> Outcome<()> {
    let calls = |process: usize| {
        let body = &program.processes[process].body;
        let branches = match &program.term(*body).kind {
            TermKind::Choice(branches) => branches,
            _ => std::slice::from_ref(body),
        };
        branches
            .iter()
            .map(|site| program.term(*site))
            .filter_map(|term| match term.kind {
                TermKind::Call(callee, _) => Some((callee, term.span)),
                _ => None,
            })
    };
    let count = program.processes.len();
    let (mut entered, mut left) = (vec![false; count], vec![false; count]);
    for root in 0..count {
        entered[root] = true;
        let mut path = vec![(root, calls(root))];
        while let Some((process, callees)) = path.last_mut() {
            match callees.next() {
                Some((callee, _)) if left[callee] => {}
                Some((callee, span)) if entered[callee] => {
                    let name = &program.names.processes[callee].name;
                    return Err(span.fault(format!(
                        "`{name}` calls itself endlessly, before any guard, assignment or action"
                    )));
                }
                Some((callee, _)) => {
                    entered[callee] = true;
                    path.push((callee, calls(callee)));
                }
                None => {
                    left[*process] = true;
                    path.pop();
                }
            }
        }
    }
    Ok(())
}
