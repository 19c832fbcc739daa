//! The `awn` program: checks, runs, explores and proves specifications from the command line.
//!
//! `args` declares the commands. The work is the library's; this prints it and picks the exit
//! status.

mod args;
mod explore;
mod prove;
mod study;
mod terminal;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aodv_model::{Scenario, Semantics, Spec};

use args::{Cli, Command, Inputs, Terms};
use terminal::{Failure, note_fallback, note_unused, say, warn};

/// How a command ended, from best to worst. An error is a [`Failure`] instead, and exits 2.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Good,
    Inconclusive,
    Refuted,
}

fn main() -> ExitCode {
    match dispatch(aodv_terminal::parse_with_manual::<Cli>().command) {
        Ok(Status::Good) => ExitCode::SUCCESS,
        Ok(Status::Refuted) => ExitCode::from(1),
        Ok(Status::Inconclusive) => ExitCode::from(3),
        Err(failure) => {
            failure.report();
            ExitCode::from(2)
        }
    }
}

fn dispatch(command: Command) -> Result<Status, Failure> {
    match command {
        Command::Check { specs } => check(&specs),
        Command::Print { name, latex } => match latex {
            true => say(load(Path::new(&name))?.latex()?),
            false => say(Spec::builtin_text(&name)?),
        }
        .map(|()| Status::Good),
        Command::Run { inputs, changes } => run(&inputs, changes),
        Command::Explore(args) => explore::explore(&args),
        Command::Prove(args) => prove::prove(&args),
        Command::Study(args) => study::study(&args),
        Command::Lts { terms, term } => {
            let (spec, semantics) = terms.open()?;
            say(spec.lts(&term, &semantics)?).map(|()| Status::Good)
        }
        Command::Bisim { terms, left, right } => {
            let (spec, semantics) = terms.open()?;
            let same = spec
                .lts(&left, &semantics)?
                .bisimilar(&spec.lts(&right, &semantics)?);
            say(if same {
                "bisimilar\n"
            } else {
                "not bisimilar\n"
            })?;
            Ok(if same { Status::Good } else { Status::Refuted })
        }
    }
}

/// Checks every file, whatever the earlier ones gave.
fn check(paths: &[PathBuf]) -> Result<Status, Failure> {
    let mut failure: Option<Failure> = None;
    for path in paths {
        let warnings = match load(path) {
            Ok(spec) => spec.warnings(),
            Err(error) => {
                failure.replace(error.into()).inspect(Failure::report);
                continue;
            }
        };
        warn(&warnings);
        let count = match warnings.len() {
            0 => String::new(),
            1 => ", 1 warning".to_owned(),
            many => format!(", {many} warnings"),
        };
        say(format!(
            "{}: ok{count}\n",
            path.display().to_string().escape_debug()
        ))?;
    }
    failure.map_or(Ok(Status::Good), Err)
}

/// A file, or else the built-in specification of that name.
fn load(path: &Path) -> aodv_model::Result<Spec> {
    let spec = match path.to_str() {
        Some(name) if !path.exists() && path.parent() == Some(Path::new("")) => Spec::builtin(name),
        _ => Spec::load(path),
    };
    spec.inspect(note_fallback)
}

/// Runs a scenario's `task`, on an earlier revision of `timed.awn` if only that fits the scenario.
fn attempt<T>(
    spec: &Spec,
    task: impl FnMut(&Spec) -> aodv_model::Result<T>,
) -> aodv_model::Result<(Spec, T)> {
    let (used, done) = spec.attempt(task)?;
    if spec.fallback().is_none() {
        note_fallback(&used);
    }
    Ok((used, done))
}

fn run(inputs: &Inputs, changes: bool) -> Result<Status, Failure> {
    let (spec, scenario) = inputs.open()?;
    let (_, run) = attempt(&spec, |spec| spec.play(&scenario))?;
    say(if changes {
        run.chart_with_changes()
    } else {
        run.chart()
    })?;
    say(format!("\n{}", run.tables()))?;
    if !run.remarks().is_empty() {
        say(format!("\n{}", run.remarks()))?;
    }
    note_unused(run.notes());
    let violations: String = run
        .violations()
        .map(|(name, step)| format!("\n{name} FAILS after step {step}"))
        .collect();
    if violations.is_empty() {
        return Ok(Status::Good);
    }
    say(violations + "\n").map(|()| Status::Refuted)
}

impl Inputs {
    fn open(&self) -> aodv_model::Result<(Spec, Scenario)> {
        let spec = load(&self.spec)?;
        let file = self
            .scenario
            .as_ref()
            .map_or(Ok(Scenario::default()), Scenario::load)?;
        let mut lines = self
            .lines
            .iter()
            .cloned()
            .chain(self.set.iter().map(|setting| format!("set {setting}")));
        Ok((
            spec,
            lines.try_fold(file, |scenario, line| scenario.with(&line))?,
        ))
    }
}

impl Terms {
    fn open(&self) -> Result<(Spec, Semantics), Failure> {
        let spec = configured(load(&self.spec)?, &self.set)?;
        let mut semantics = Semantics::default();
        semantics.messages = self
            .message
            .iter()
            .map(|text| spec.eval(text))
            .collect::<Result<_, _>>()?;
        for name in &self.mobile {
            let ip = aodv_model::Ip::named(name)
                .or_else(|| Some(name.parse::<std::net::Ipv4Addr>().ok()?.into()));
            semantics.mobile.push(ip.ok_or_else(|| {
                Failure::Other(format!(
                    "--mobile: {name:?} is not a node's name or address"
                ))
            })?);
        }
        semantics.symmetric = !self.asymmetric;
        semantics.non_blocking = self.non_blocking;
        semantics.max_states = self.max_states;
        Ok((spec, semantics))
    }
}

/// Applies `--set NAME=EXPR` options.
fn configured(spec: Spec, settings: &[String]) -> aodv_model::Result<Spec> {
    let mut lines = settings.iter().map(|setting| format!("set {setting}"));
    lines
        .try_fold(Scenario::default(), |scenario, line| scenario.with(&line))?
        .configure(&spec)
}
