//! `aodv-lab run`: commands from a terminal or a script, then the audit.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use anyhow::{Context, Result, ensure};

use crate::cli::commands::Command;
use crate::cli::console::Console;
use crate::keep::Keep;
use crate::output::{complain, say};
use crate::{Topology, read_text};

const MAX_LINE: u64 = 65_536;

pub(crate) enum Input {
    /// Parsed before anything starts, so that a mistake on the last line shows at once.
    Script(Vec<Line>),
    /// Read as it comes, so that another program can steer the lab.
    Pipe,
    Terminal,
}

pub(crate) struct Line {
    /// The file and line, for messages.
    location: String,
    text: String,
    command: Command,
    must_fail: bool,
}

impl Input {
    pub(crate) fn open(script: Option<&Path>) -> Result<Self> {
        let Some(path) = script else {
            return Ok(if io::stdin().is_terminal() {
                Self::Terminal
            } else {
                Self::Pipe
            });
        };
        let text = read_text(path)?;
        let lines = (1..).zip(text.lines()).filter_map(|(number, line)| {
            Line::parse(format!("{}:{number}", path.display()), line).transpose()
        });
        Ok(Self::Script(lines.collect::<Result<_>>()?))
    }
}

impl Line {
    /// `None` for a blank line or a comment.
    fn parse(location: String, text: &str) -> Result<Option<Self>> {
        let text = text.trim_start_matches('\u{feff}').trim();
        let (must_fail, rest) = text
            .strip_prefix('!')
            .map_or((false, text), |rest| (true, rest));
        // Text pasted from a web page has no-break spaces. Between quotes they may be meant.
        let spaced = if rest.contains(['"', '\'']) {
            rest.to_owned()
        } else {
            rest.replace('\u{a0}', " ")
        };
        let words =
            shlex::split(&spaced).with_context(|| format!("{location}: a quote is not closed"))?;
        if words.is_empty() {
            return Ok(None);
        }
        let command = Command::from_words(&words).with_context(|| location.clone())?;
        Ok(Some(Self {
            location,
            text: text.to_owned(),
            command,
            must_fail,
        }))
    }

    fn execute(&self, console: &mut Console) -> Result<bool> {
        let succeeded = console
            .execute(&self.command)
            .with_context(|| self.location.clone())?;
        Ok(succeeded != self.must_fail)
    }

    fn quits(&self) -> bool {
        matches!(self.command, Command::Quit)
    }
}

pub(crate) fn run(topology: &Topology, input: Input, keep: &Keep) -> Result<bool> {
    keep.with_lab(topology, |lab| {
        let mut console = Console::new(lab);
        let succeeded = match input {
            Input::Script(lines) => run_script(&mut console, lines.into_iter().map(Ok)),
            Input::Pipe => run_script(&mut console, standard_input("")),
            Input::Terminal => {
                say!(
                    "{} nodes are up. Try `help`; `quit` or Ctrl-D audits and leaves.",
                    lab.nodes().len()
                );
                run_interactive(&mut console).map(|()| true)
            }
        };
        let closed = console.close();
        let succeeded = succeeded?;
        if let Ok(radio) = lab.radio() {
            say!("{}", radio.report()?);
        }
        let audit = lab.finish()?;
        say!("{}", audit.report().trim_end());
        closed.map(|()| succeeded && audit.conforms())
    })
}

/// Executes lines until the first command that fails.
fn run_script(console: &mut Console, lines: impl Iterator<Item = Result<Line>>) -> Result<bool> {
    for line in lines {
        let line = line?;
        say!("lab> {}", line.text);
        if line.quits() {
            break;
        }
        if !line.execute(console)? {
            complain(&format!(
                "aodv-lab: {}: `{}` failed",
                line.location, line.text
            ));
            return Ok(false);
        }
    }
    Ok(true)
}

/// At a terminal, a mistake is shown and the lab goes on.
fn run_interactive(console: &mut Console) -> Result<()> {
    // While a program runs, Ctrl-C is for that program alone.
    let interruptible = Arc::new(AtomicBool::new(true));
    signal_hook::flag::register_conditional_default(
        signal_hook::consts::SIGINT,
        Arc::clone(&interruptible),
    )?;
    for line in standard_input("lab> ") {
        if line.as_ref().is_ok_and(Line::quits) {
            return Ok(());
        }
        let done = line.and_then(|line| {
            let runs_a_program = matches!(line.command, Command::Exec(_) | Command::Ping { .. });
            interruptible.store(!runs_a_program, SeqCst);
            line.execute(console)
        });
        interruptible.store(true, SeqCst);
        if let Err(error) = done {
            complain(&format!("{error:#}"));
        }
    }
    say!("");
    Ok(())
}

fn standard_input(prompt: &str) -> impl Iterator<Item = Result<Line>> {
    let texts = std::iter::from_fn(move || {
        let _ = write!(io::stdout(), "{prompt}").and_then(|()| io::stdout().flush());
        let mut bytes = Vec::new();
        // An error, as from a terminal that has hung up, ends the input too.
        let length = io::stdin()
            .lock()
            .take(MAX_LINE)
            .read_until(b'\n', &mut bytes)
            .ok()?;
        (length > 0).then_some(bytes)
    });
    let parse = |number: u64, bytes: Vec<u8>| {
        let location = format!("line {number}");
        ensure!(
            (bytes.len() as u64) < MAX_LINE,
            "{location} is longer than 64 KiB"
        );
        let text = String::from_utf8(bytes)
            .ok()
            .with_context(|| format!("{location} is not UTF-8"))?;
        Line::parse(location, &text)
    };
    (1..)
        .zip(texts)
        .filter_map(move |(number, bytes)| parse(number, bytes).transpose())
}
