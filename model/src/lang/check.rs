//! The type checker. It also resolves names, and so turns syntax into a [`Program`].
//!
//! [`check`] first collects every declared name (`declare`), so the order of declarations is free.
//! A [`Checker`] then takes each body in turn.

mod builtin;
mod call;
mod declare;
mod expr;
mod pattern;
mod process;
mod proof;
mod property;

use crate::error::{Outcome, Span};
use crate::lang::program::{Body, Clause, Expr, Global, Names, Program, Slot, Uses};
use crate::lang::syntax::ast::{self, Decl, DeclForm};
use crate::lang::syntax::with_deep_stack;
use crate::lang::types::{Fields, Kind, Type};

/// Each variable is looked up by a scan, and each step of a process copies them all.
const MAX_VARIABLES: usize = 1000;

/// Checks the declarations into `program`, which holds their sources.
pub(crate) fn check(decls: &[Decl], program: &mut Program) -> Outcome<()> {
    with_deep_stack(|| {
        let decls = declare::in_force(decls)?;
        program.names = declare::declare(&decls)?;
        let (mut local, mut folds) = (Vec::new(), Vec::new());
        for decl in &decls {
            let mut found = Vec::new();
            let uses = check_body(decl, program, &mut found)?;
            local.extend(uses.map(|uses| (uses, decl.name.span)));
            found.sort_by_key(|fold| fold.step.start);
            folds.push((decl.name.text.as_str(), found));
        }
        for decl in &decls {
            local.extend(proof::check(decl, program, &folds)?.map(|uses| (uses, decl.name.span)));
        }
        decls
            .iter()
            .try_for_each(|decl| proof::check_using(decl, &program.rules))?;
        process::refuse_unguarded_recursion(program)?;
        refuse_observers(program, local)
    })
}

/// Returns what the body uses, if it is one that must not look at the network.
fn check_body(
    decl: &Decl,
    program: &mut Program,
    folds: &mut Vec<FoldSite>,
) -> Outcome<Option<Uses>> {
    let names = &program.names;
    let mut checker = Checker::new(names);
    match &decl.form {
        DeclForm::Const(_, e) => {
            let body = checker.body(e, Some(&names.constants[program.constants.len()].result))?;
            let uses = body.uses.clone();
            program.constants.push(body);
            return Ok(Some(uses));
        }
        DeclForm::Fun(params, _, e) => {
            let signature = &names.functions[program.functions.len()];
            checker.bind_all(params, &signature.params)?;
            program
                .functions
                .push(checker.body(e, Some(&signature.result))?);
            *folds = checker.folds;
        }
        DeclForm::Process(params, term) => {
            let id = program.processes.len();
            checker.bind_all(params, &names.processes[id].params)?;
            program
                .processes
                .push(checker.process(id, term, &mut program.terms)?);
            *folds = checker.folds;
            return Ok(Some(checker.uses));
        }
        DeclForm::Node(ip, parallel) => {
            checker.bind(&ip.text, ip.span, Type::Ip)?;
            program.node = Some(checker.parallel(parallel)?);
        }
        DeclForm::Property(claim, e) => {
            program
                .properties
                .push(checker.property(&decl.name.text, *claim, e)?)
        }
        DeclForm::Include | DeclForm::Alias(_) | DeclForm::Enum(_) => {}
        DeclForm::Vary | DeclForm::Rule(_) => {}
    }
    Ok(None)
}

/// Refuses a process or constant that looks at other nodes or the network. Only properties may.
fn refuse_observers(program: &Program, local: Vec<(Uses, Span)>) -> Outcome<()> {
    for (uses, span) in local {
        let uses = program.transitive_uses(uses);
        if !uses.views.is_empty() || !uses.facts.is_empty() {
            return Err(span.fault(
                "this looks at the network, perhaps through a function; only a property may",
            ));
        }
    }
    Ok(())
}

/// A `fold`, as a proof's hint may see it.
struct FoldSite {
    step: Span,
    /// The variables in scope. The last is the accumulator.
    scope: Fields,
    /// The set of what it visits, if it has just one `for`.
    done: Option<Type>,
}

impl FoldSite {
    fn new(step: &Expr, scope: &[(String, Type)], clauses: &[Clause]) -> Self {
        let is_test = |clause: &Clause| matches!(clause, Clause::Test(_));
        let done = match clauses {
            [Clause::Each(_, over), rest @ ..] if rest.iter().all(is_test) => over
                .ty
                .parts()
                .map(|(_, args)| Kind::Set.of([args[0].clone()])),
            _ => None,
        };
        Self {
            step: step.span,
            scope: scope.to_vec(),
            done,
        }
    }
}

/// Checks one body.
pub(crate) struct Checker<'a> {
    names: &'a Names,
    /// The variables in scope, by slot.
    scope: Fields,
    uses: Uses,
    folds: Vec<FoldSite>,
}

impl<'a> Checker<'a> {
    pub fn new(names: &'a Names) -> Self {
        Self {
            names,
            scope: Vec::new(),
            uses: Uses::default(),
            folds: Vec::new(),
        }
    }

    pub fn body(&mut self, e: &ast::Expr, wanted: Option<&Type>) -> Outcome<Body> {
        let expr = with_deep_stack(|| match wanted {
            Some(wanted) => self.expect(e, wanted),
            None => Ok(self.expr(e)?.0),
        })?;
        Ok(Body {
            expr,
            uses: std::mem::take(&mut self.uses),
        })
    }

    fn bind_all(&mut self, written: &ast::Fields, params: &Fields) -> Outcome<()> {
        for ((name, _), (_, ty)) in written.iter().zip(params) {
            self.bind(&name.text, name.span, ty.clone())?;
        }
        Ok(())
    }

    fn bind(&mut self, name: &str, span: Span, ty: Type) -> Outcome<Slot> {
        if self.is_constant(name) {
            return Err(span.fault(format!(
                "`{name}` is a constant or constructor, so it cannot be a variable"
            )));
        } else if self.scope.len() == MAX_VARIABLES {
            return Err(span.fault(format!("more than {MAX_VARIABLES} variables are in scope")));
        }
        self.scope.push((name.to_owned(), ty));
        Ok(self.scope.len() - 1)
    }

    fn slot(&self, name: &str) -> Option<Slot> {
        self.scope.iter().rposition(|(bound, _)| bound == name)
    }

    /// Whether the bare name stands for a value wherever it is written.
    fn is_constant(&self, name: &str) -> bool {
        match self.names.values.get(name) {
            Some(Global::Constant(_)) => true,
            Some(Global::Ctor(tag)) => self.names.ctors[*tag].fields.is_empty(),
            _ => name == "none",
        }
    }

    /// Runs `check`, and then forgets the variables it bound.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let outer = self.scope.len();
        let checked = check(self);
        self.scope.truncate(outer);
        checked
    }

    fn declared(&self, name: &str, span: Span) -> Outcome<&'a Type> {
        let ty = self.names.types.get(name);
        ty.ok_or_else(|| {
            span.fault(format!(
                "this needs the specification to declare the type `{name}`"
            ))
        })
    }
}

fn join(a: &Type, b: &Type, span: Span) -> Outcome<Type> {
    a.join(b)
        .ok_or_else(|| span.fault(format!("expected {a}, found {b}")))
}
