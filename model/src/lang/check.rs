//! The type checker. It also resolves names, and so turns syntax into a [`Program`].
//!
//! [`check`] first collects every declared name (`declare`), so the order of declarations is free.
//! A [`Checker`] then takes each body in turn.

mod builtin;
mod call;
mod declare;
mod exhaustive;
mod expr;
mod pattern;
mod process;
mod proof;
mod property;
mod unused;

use crate::error::{Fault, Outcome, Span};
use crate::lang::program::{
    Body, Clause, Definition, Expr, Global, Names, Op, Program, Site, Slot, Uses,
};
use crate::lang::syntax::ast::{self, Decl, DeclForm};
use crate::lang::syntax::with_deep_stack;
use crate::lang::types::{Fields, Kind, Type};
use unused::Bindings;

/// Each variable is looked up by a scan, and each step of a process copies them all.
const MAX_VARIABLES: usize = 1000;

/// The functions whose parameters the network dictates.
const HOOKS: [&str; 3] = ["newpkt", "arriving", "at_time"];

/// Checks the declarations into `program`, which holds their sources. Gives the errors: the first of
/// each declaration, and of each branch of a process.
pub(crate) fn check(decls: &[Decl], program: &mut Program) -> Vec<Fault> {
    let mut faults = Vec::new();
    let last = with_deep_stack(|| check_all(decls, program, &mut faults));
    faults.extend(last.err());
    faults
}

fn check_all(decls: &[Decl], program: &mut Program, faults: &mut Vec<Fault>) -> Outcome<()> {
    let decls = declare::in_force(decls, faults);
    let before = faults.len();
    program.names = declare::declare(&decls, faults)?;
    if faults.len() > before {
        return Ok(());
    }
    let (mut local, mut folds) = (Vec::new(), Vec::new());
    for decl in &decls {
        let (uses, mut found) = check_body(decl, program, faults);
        local.extend(uses.map(|uses| (uses, *decl)));
        found.sort_by_key(|fold| fold.step.start);
        folds.push((decl.name.text.as_str(), found));
    }
    for decl in &decls {
        match proof::check(decl, program, &folds) {
            Ok(uses) => local.extend(uses.map(|uses| (uses, *decl))),
            Err(fault) => faults.push(fault),
        }
    }
    for (uses, decl) in local {
        let uses = program.transitive_uses(uses);
        if !uses.views.is_empty() || !uses.facts.is_empty() {
            let message =
                "this looks at the network, perhaps through a function; only a property may";
            match decl.form {
                // A scenario that gives each node a `start` of its own never runs it.
                DeclForm::Node(..) => program.warnings.push(decl.name.span.fault(message)),
                _ => faults.push(decl.name.span.fault(message)),
            }
        }
    }
    if !faults.is_empty() {
        return Ok(());
    }
    faults.extend(
        decls
            .iter()
            .filter_map(|decl| proof::check_using(decl, &program.rules).err()),
    );
    process::refuse_unguarded_recursion(program)
}

/// Returns what the body uses, if it is one that must not look at the network, and its folds. A
/// body with an error leaves a stand-in, so that the later ones keep their numbers.
fn check_body(
    decl: &Decl,
    program: &mut Program,
    faults: &mut Vec<Fault>,
) -> (Option<Uses>, Vec<FoldSite>) {
    let (names, before) = (&program.names, faults.len());
    let (mut checker, mut uses) = (Checker::new(names), None);
    let mut or_stand_in = |body: Outcome<Body>| {
        body.unwrap_or_else(|fault| {
            let expr = Expr {
                op: Op::Value(false.into()),
                ty: Type::Never,
                span: fault.span(),
            };
            faults.push(fault);
            let uses = Uses::default();
            Body { expr, uses }
        })
    };
    match &decl.form {
        DeclForm::Const(_, e) => {
            let wanted = &names.constants[program.constants.len()].result;
            let body = or_stand_in(checker.body(e, Some(wanted)));
            uses = Some(body.uses.clone());
            program.constants.push(body);
        }
        DeclForm::Fun(params, _, e) => {
            let signature = &names.functions[program.functions.len()];
            let bound = checker.bind_all(params, &signature.params);
            let dictated = decl.overrides || HOOKS.contains(&decl.name.text.as_str());
            (0..params.len())
                .filter(|_| dictated)
                .for_each(|slot| checker.bindings.mark(slot));
            let body = bound.and_then(|()| checker.body(e, Some(&signature.result)));
            program.functions.push(or_stand_in(body));
        }
        DeclForm::Process(params, term) => {
            let id = program.processes.len();
            let bound = checker.bind_all(params, &names.processes[id].params);
            // A property may read these.
            (0..params.len()).for_each(|slot| checker.bindings.mark(slot));
            let body = bound.and_then(|()| checker.process(id, term, &mut program.terms));
            let body = body.map_err(|fault| faults.push(fault));
            program
                .processes
                .push(body.unwrap_or(Definition { body: Site(0) }));
            uses = Some(std::mem::take(&mut checker.uses));
        }
        DeclForm::Node(ip, parallel) => {
            let bound = checker.bind(&ip.text, ip.span, Type::Ip);
            checker.bindings.mark(0);
            let node = bound.and_then(|_| checker.parallel(parallel));
            program.node = node.map_err(|fault| faults.push(fault)).ok();
            uses = Some(std::mem::take(&mut checker.uses));
        }
        DeclForm::Property(claim, e) => {
            let property = checker.property(&decl.name.text, *claim, e);
            program
                .properties
                .extend(property.map_err(|fault| faults.push(fault)));
        }
        DeclForm::Include | DeclForm::Alias(_) | DeclForm::Enum(_) => {}
        DeclForm::Vary | DeclForm::Rule(_) => {}
    }
    faults.append(&mut checker.faults);
    if faults.len() == before {
        (program.warnings).extend(checker.bindings.warnings().chain(checker.warnings));
    }
    (uses, checker.folds)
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
    bindings: Bindings,
    /// The errors of the branches that were passed over.
    faults: Vec<Fault>,
    warnings: Vec<Fault>,
}

impl<'a> Checker<'a> {
    pub fn new(names: &'a Names) -> Self {
        Self {
            names,
            scope: Vec::new(),
            uses: Uses::default(),
            folds: Vec::new(),
            bindings: Bindings::default(),
            faults: Vec::new(),
            warnings: Vec::new(),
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
        self.bindings.add(self.scope.len(), name, span);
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
