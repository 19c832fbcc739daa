//! [`Spec`], the crate's entry point: a checked program with values for its constants.
//!
//! This file loads one, and gives access to its constants, functions and constructors. `semantics`
//! adds the methods that run a process, and `explore` those that run a network.

mod constructor;
mod revision;

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Fault, Outcome, Result, Source, Warning};
use crate::lang::check::{Checker, check};
use crate::lang::program::{Global, Program};
use crate::lang::show::Shown;
use crate::lang::types::{Fields, Type};
use crate::lang::{latex, syntax};
use crate::value::{SOME, Value};
use crate::vm::compile::Library;
use crate::vm::eval::Machine;
pub use constructor::Constructor;
use revision::Origin;

/// A checked specification with values for its constants. Cloning it takes constant time.
///
/// Functions, constructors, sites, processes and values got from one `Spec` work with its clones
/// and with every `Spec` made from it by setting constants, and must not be used with any other.
#[derive(Clone)]
pub struct Spec {
    pub(crate) program: Arc<Program>,
    pub(crate) library: Arc<Library>,
    /// The constants that were set rather than computed.
    pub(crate) settings: Arc<[(usize, Value)]>,
    origin: Arc<Origin>,
}

/// A function of a specification, looked up once.
#[derive(Clone, Copy, Debug)]
pub struct Function(usize);

impl Spec {
    /// One of the specifications built into this crate, such as `aodv.awn` or `timed.awn`.
    pub fn builtin(name: &str) -> Result<Self> {
        Self::from_source(syntax::builtin(name)?, None)
    }

    /// The text of a built-in specification.
    pub fn builtin_text(name: &str) -> Result<&'static str> {
        syntax::builtin_text(name)
    }

    /// Reads and checks a file, with those it includes. If it checks only against an earlier
    /// revision of a built-in file, it gets that one, and [`Self::fallback`] says so.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_source(Source::read(path.as_ref())?, Some(path.as_ref()))
    }

    /// Checks a text, which errors call `name`. It can include built-in specifications only.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Self::from_source(Source::new(name, text)?, None)
    }

    /// What is probably a slip: a variable that is never read, or a `match` that misses a case.
    pub fn warnings(&self) -> Vec<Warning> {
        Warning::all(self.program.warnings.clone(), &self.program.sources)
    }

    /// The file as a LaTeX document, without the files that it includes.
    pub fn latex(&self) -> Result<String> {
        latex::document(&self.program.sources[0])
    }

    fn assemble(source: Arc<Source>, origin: Origin, revision: Option<u32>) -> Result<Self> {
        let files = syntax::load(source, origin.path.as_deref(), revision)?;
        let mut program = Program {
            sources: files.sources,
            ..Program::default()
        };
        let mut faults = files.faults;
        if let Some(dropped) = files.dropped.into_iter().collect::<Option<Vec<_>>>() {
            // A use of a declaration that could not be parsed is no further error.
            let follows = |fault: &Fault| {
                (dropped.iter()).any(|name| fault.message().contains(&format!("`{name}`")))
            };
            faults.extend(
                check(&files.decls, &mut program)
                    .into_iter()
                    .filter(|fault| !follows(fault)),
            );
        }
        if let Some(error) = Error::all(faults, &program.sources) {
            return Err(error);
        }
        Self::instantiate(Arc::new(program), Vec::new(), Arc::new(origin))
    }

    fn instantiate(
        program: Arc<Program>,
        settings: Vec<(usize, Value)>,
        origin: Arc<Origin>,
    ) -> Result<Self> {
        let mut constants = vec![OnceLock::new(); program.constants.len()];
        for (id, value) in &settings {
            constants[*id] = OnceLock::from(value.clone());
        }
        let spec = Self {
            library: Arc::new(Library::new(program.clone(), constants.into())),
            program,
            settings: settings.into(),
            origin,
        };
        spec.run(|machine| {
            let mut all = spec.program.constants.iter().enumerate();
            all.try_for_each(|(id, body)| machine.constant(id, body.expr.span).map(drop))
        })?;
        Ok(spec)
    }

    /// This specification with some constants set. Those derived from them are computed anew.
    pub fn with_constants(&self, values: &[(&str, Value)]) -> Result<Self> {
        let mut settings = self.settings.to_vec();
        for (name, value) in values {
            let (id, ty) = self.constant_type(name)?;
            self.check_type(name, ty, value)?;
            settings.retain(|(other, _)| *other != id);
            settings.push((id, value.clone()));
        }
        Self::instantiate(self.program.clone(), settings, self.origin.clone())
    }

    pub(crate) fn constant_type(&self, name: &str) -> Result<(usize, &Type)> {
        let names = &self.program.names;
        let Some(Global::Constant(id)) = names.values.get(name) else {
            let known: Vec<_> = names
                .constants
                .iter()
                .map(|constant| constant.name.as_str())
                .collect();
            return Err(self.not_found("constant", name, &known));
        };
        Ok((*id, &names.constants[*id].result))
    }

    /// The value of a constant.
    pub fn constant(&self, name: &str) -> Option<&Value> {
        let Global::Constant(id) = self.program.names.values.get(name)? else {
            return None;
        };
        self.library.constants[*id].get()
    }

    /// Evaluates an expression that has no free variables.
    pub fn eval(&self, text: &str) -> Result<Value> {
        let source = Source::new("expression", text)?;
        self.eval_part(&source, 0..source.text.len(), None)
    }

    pub(crate) fn eval_part(
        &self,
        source: &Arc<Source>,
        part: Range<usize>,
        wanted: Option<&Type>,
    ) -> Result<Value> {
        self.run_with_source(source, |file, machine| {
            let e = syntax::expr(file, &source.text, part)?;
            machine.run(&Checker::new(&self.program.names).body(&e, wanted)?, &[])
        })
    }

    /// A value as the language writes it.
    pub fn show(&self, value: &Value) -> String {
        Shown {
            value,
            ctors: &self.program.names.ctors,
            brief: false,
        }
        .to_string()
    }

    /// A value as the papers write it, without field names or quotes.
    pub fn brief(&self, value: &Value) -> String {
        Shown {
            value,
            ctors: &self.program.names.ctors,
            brief: true,
        }
        .to_string()
    }

    /// A constructor of an enum, or a record, by name.
    pub fn constructor(&self, name: &str) -> Result<Constructor> {
        let names = &self.program.names;
        let Some(Global::Ctor(tag)) = names.values.get(name) else {
            return Err(self.not_found("constructor", name, &[]));
        };
        Ok(Constructor::new(*tag, &names.ctors[*tag]))
    }

    /// The declared constructor that made a value.
    pub fn constructor_of(&self, value: &Value) -> Option<Constructor> {
        let tag = value.tag().filter(|tag| *tag > SOME)?;
        Some(Constructor::new(tag, self.program.names.ctors.get(tag)?))
    }

    /// A function, by name.
    pub fn function(&self, name: &str) -> Result<Function> {
        match self.program.names.values.get(name) {
            Some(Global::Function(id)) => Ok(Function(*id)),
            _ => Err(self.not_found("function", name, &[])),
        }
    }

    /// Calls a function. The arguments' types are not checked first, as that would visit whole tables.
    pub fn call(&self, function: &Function, args: &[Value]) -> Result<Value> {
        let signature = &self.program.names.functions[function.0];
        count_arguments(&signature.name, &signature.params, args)?;
        self.run(|machine| machine.call_function(function.0, args))
    }

    pub(crate) fn check_type(&self, name: &str, ty: &Type, value: &Value) -> Result<()> {
        match ty.admits(value, &self.program.names.ctors) {
            true => Ok(()),
            false => Err(Error::new(format!(
                "`{name}` has the type {ty}, which {} does not",
                self.machine().show(value)
            ))),
        }
    }

    pub(crate) fn not_found(&self, what: &str, name: &str, known: &[&str]) -> Error {
        let hint = if known.is_empty() {
            String::new()
        } else {
            format!("; it has {}", known.join(", "))
        };
        Error::new(format!("{} has no {what} `{name}`{hint}", self.name()))
    }

    pub(crate) fn name(&self) -> &str {
        &self.program.sources[0].name
    }

    fn machine(&self) -> Machine<'_> {
        Machine::new(&self.library)
    }

    /// Gives `task` a fresh machine, and locates its error.
    pub(crate) fn run<'a, T>(
        &'a self,
        task: impl FnOnce(&mut Machine<'a>) -> Outcome<T>,
    ) -> Result<T> {
        task(&mut self.machine()).map_err(|fault| fault.locate(&self.program.sources))
    }

    /// As `run`, for a task that parses more text, such as a scenario's expression. The task gets
    /// the file number that spans in `source` must have.
    pub(crate) fn run_with_source<'a, T>(
        &'a self,
        source: &Arc<Source>,
        task: impl FnOnce(u32, &mut Machine<'a>) -> Outcome<T>,
    ) -> Result<T> {
        let sources = &self.program.sources;
        let done = syntax::with_deep_stack(|| task(sources.len() as u32, &mut self.machine()));
        done.map_err(|fault| fault.locate(&[sources, std::slice::from_ref(source)].concat()))
    }
}

pub(crate) fn count_arguments(name: &str, params: &Fields, args: &[Value]) -> Result<()> {
    match params.len() == args.len() {
        true => Ok(()),
        false => Err(Error::new(format!(
            "`{name}` takes {} arguments, not {}",
            params.len(),
            args.len()
        ))),
    }
}

impl fmt::Debug for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Spec").field(&self.name()).finish()
    }
}
