//! The methods of [`Spec`] that drive one process, message by message.

use std::mem;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::lang::program::{Site, TermKind};
use crate::semantics::sequential::Process;
use crate::spec::{Spec, count_arguments};
use crate::value::Value;
use crate::vm::compile::Detail;
use crate::vm::log::{Event, Outline};

/// Where a [`Site`] is, and what stands there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SiteInfo<'a> {
    /// The file's name.
    pub file: &'a str,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// The process whose definition holds the site.
    pub process: &'a str,
    /// The innermost citation that covers it.
    pub citation: Option<&'a str>,
    /// The source of the guard, assignment, action or call, without what follows.
    pub text: &'a str,
    /// The variable that an assignment or `receive` sets.
    pub variable: Option<&'a str>,
}

impl Spec {
    /// Starts a process, and runs it unobserved until it waits for a message.
    pub fn start(&self, name: &str, args: &[Value]) -> Result<Process> {
        let names = &self.program.names;
        let id = *names
            .process_ids
            .get(name)
            .ok_or_else(|| self.not_found("process", name, &[]))?;
        let params = &names.processes[id].params;
        count_arguments(name, params, args)?;
        for ((name, ty), value) in params.iter().zip(args) {
            self.check_type(name, ty, value)?;
        }
        let process = Process {
            at: self.program.processes[id].body,
            variables: args.into(),
        };
        self.run(|machine| machine.handle(process, None, Detail::Outline))
    }

    /// Gives a waiting process a message and runs it until it waits again, appending all that it
    /// does to `log`. Every unicast succeeds.
    ///
    /// It is an error if at some point no branch is enabled, or more than one. After an error the
    /// process is as it was, and `log` shows how far it got.
    pub fn handle(
        &self,
        process: &mut Process,
        message: Value,
        log: &mut Vec<Event>,
    ) -> Result<()> {
        let mut all = Outline::default();
        mem::swap(&mut all.events, log);
        let handled = self.logged(process.clone(), message, Detail::All, &mut all);
        *log = all.events;
        *process = handled?;
        Ok(())
    }

    /// As [`Self::handle`], but much faster, since it updates in place whatever no other process or
    /// value shares. For that it gives the process up on an error, and leaves only an outline of this run.
    pub fn advance(
        &self,
        process: Process,
        message: Value,
        outline: &mut Outline,
    ) -> Result<Process> {
        outline.clear();
        self.logged(process, message, Detail::Outline, outline)
    }

    fn logged(
        &self,
        process: Process,
        message: Value,
        detail: Detail,
        log: &mut Outline,
    ) -> Result<Process> {
        self.run(|machine| {
            mem::swap(&mut machine.log, log);
            let handled = machine.handle(process, Some(message), detail);
            mem::swap(&mut machine.log, log);
            handled
        })
    }

    fn slot(&self, process: &Process, name: &str) -> Option<usize> {
        self.program
            .term(process.at)
            .scope
            .iter()
            .position(|(bound, _)| bound == name)
    }

    /// The value of one of a process's variables.
    pub fn variable<'p>(&self, process: &'p Process, name: &str) -> Option<&'p Value> {
        process.variables.get(self.slot(process, name)?)
    }

    /// Replaces the value of a variable. Its type is not checked, as that would visit whole tables.
    pub fn set_variable(&self, process: &mut Process, name: &str, value: Value) -> Result<()> {
        let Some(slot) = self.slot(process, name) else {
            return Err(Error::new(format!(
                "`{name}` is not bound in `{}`",
                self.site(process.at).process
            )));
        };
        Arc::make_mut(&mut process.variables)[slot] = value;
        Ok(())
    }

    /// Describes a site.
    pub fn site(&self, site: Site) -> SiteInfo<'_> {
        let program = &*self.program;
        let term = program.term(site);
        let source = &program.sources[term.span.file as usize];
        let (line, column) = source.place(term.span.start as usize);
        let variable = match term.kind {
            TermKind::Assign(slot, _, then) | TermKind::Receive(slot, then) => {
                Some(program.term(then).scope[slot].0.as_str())
            }
            _ => None,
        };
        SiteInfo {
            file: &source.name,
            line,
            column,
            process: &program.names.processes[term.process].name,
            citation: term.citation.as_deref(),
            text: program.text(term.span),
            variable,
        }
    }

    /// Every guard, `[else]` included, in the order of the files.
    pub fn branches(&self) -> Vec<Site> {
        let terms = (0..).map(Site).zip(&self.program.terms);
        let mut guards: Vec<_> = terms
            .filter(|(_, term)| matches!(term.kind, TermKind::Guard(..)))
            .collect();
        guards.sort_by_key(|(_, term)| (term.span.file, term.span.start));
        guards.into_iter().map(|(site, _)| site).collect()
    }
}
