//! The constants of one `Spec`, and the routines compiled with them so far.

use std::slice;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::{Compiler, Detail};
use crate::error::Span;
use crate::lang::program::{Clause, Expr, Program, Site, TermKind};
use crate::value::Value;
use crate::vm::code::{Register, Routine};

type Routines = Box<[OnceLock<Box<Routine>>]>;

pub(crate) struct Library {
    pub program: Arc<Program>,
    pub constants: Box<[OnceLock<Value>]>,
    /// Each parameter name has the same register in every process, so a call seldom moves an
    /// argument.
    pub(super) parameter_registers: FxHashMap<String, Register>,
    functions: Routines,
    terms: Routines,
    /// For each [`Detail`].
    handlers: [Routines; 2],
}

impl Library {
    pub fn new(program: Arc<Program>, constants: Box<[OnceLock<Value>]>) -> Self {
        let uncompiled = |len| (0..len).map(|_| OnceLock::new()).collect();
        let mut parameter_registers = FxHashMap::default();
        for (name, _) in program.names.processes.iter().flat_map(|p| &p.params) {
            let next = parameter_registers.len() as Register;
            parameter_registers.entry(name.clone()).or_insert(next);
        }
        Self {
            functions: uncompiled(program.functions.len()),
            terms: uncompiled(program.terms.len()),
            handlers: [program.terms.len(); 2].map(uncompiled),
            program,
            constants,
            parameter_registers,
        }
    }

    /// A routine that returns the value of `e`, with that many variables in scope.
    pub fn expression(&self, e: &Expr, variables: usize) -> Routine {
        Compiler::new(self, variables).expression(e)
    }

    /// A routine that pushes, for each solution, a tuple of the variables that the clauses bind.
    pub fn solutions(&self, clauses: &[Clause], variables: usize, span: Span) -> Routine {
        Compiler::new(self, variables).solutions(clauses, span)
    }

    #[inline]
    pub fn function(&self, id: usize) -> &Routine {
        self.functions[id].get_or_init(|| {
            let arguments = self.program.names.functions[id].params.len();
            Box::new(self.expression(&self.program.functions[id].expr, arguments))
        })
    }

    /// The routine that pushes a guard's solutions, or the values of any other term's expressions.
    pub fn term(&self, site: Site) -> &Routine {
        self.terms[site.index()].get_or_init(|| {
            let term = self.program.term(site);
            let compiler = Compiler::new(self, term.scope.len());
            Box::new(match &term.kind {
                TermKind::Guard(clauses, _) => compiler.solutions(clauses, term.span),
                TermKind::Assign(_, e, _) => compiler.values(slice::from_ref(e), term.span),
                TermKind::Output(_, args, _)
                | TermKind::Unicast(args, ..)
                | TermKind::Call(_, args) => compiler.values(args, term.span),
                TermKind::Choice(_) | TermKind::Receive(..) => compiler.values(&[], term.span),
            })
        })
    }

    /// The routine that runs a deterministic process from this site on.
    #[inline]
    pub fn handler(&self, site: Site, detail: Detail) -> &Routine {
        self.handlers[detail as usize][site.index()]
            .get_or_init(|| Box::new(super::process::handler(self, site, detail)))
    }
}
