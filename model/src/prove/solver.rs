//! An SMT solver as a child process.

use std::fmt;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use super::smt;
use crate::error::{Error, Result};

/// The longest answer that is read.
const MAX_ANSWER: usize = 16 << 20;
/// How soon a waiting session sees that it is no longer wanted.
const POLL: Duration = Duration::from_millis(50);

/// An SMT solver, which is looked for on `PATH`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// The program `z3`.
    Z3,
    /// The program `cvc5`.
    Cvc5,
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Solver::Z3 => "z3",
            Solver::Cvc5 => "cvc5",
        })
    }
}

impl Solver {
    fn arguments(self) -> &'static [&'static str] {
        match self {
            // The older arithmetic solver is several times faster on these formulas.
            Solver::Z3 => &["-in", "smt.arith.solver=2"],
            Solver::Cvc5 => &["--lang=smt2", "--incremental", "--decision=justification"],
        }
    }

    /// The wanted solver, or else the first that is installed.
    pub(super) fn find(wanted: Option<Solver>) -> Result<Solver> {
        let all = wanted.map_or(vec![Solver::Z3, Solver::Cvc5], |only| vec![only]);
        for solver in &all {
            match Session::start(*solver) {
                Ok(_) => return Ok(*solver),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => return Err(solver.cannot_start(&error)),
            }
        }
        let names: Vec<_> = all.iter().map(Solver::to_string).collect();
        Err(Error::new(format!(
            "a proof needs the SMT solver {}, and PATH has none; install it, in Debian with `apt install {}`",
            names.join(" or "),
            names[0]
        )))
    }

    fn cannot_start(self, error: &std::io::Error) -> Error {
        Error::new(format!("cannot start {self}: {error}"))
    }
}

pub(super) struct Query {
    pub script: String,
    /// What to ask if the script can be satisfied.
    pub request: Option<String>,
}

pub(super) enum Answer {
    Unsatisfiable,
    /// With the answer to the request, if there was one.
    Satisfiable(String),
    /// With the reason.
    Unknown(String),
}

/// Answers one query after another, with a new process after any that went wrong.
pub(super) struct Worker<'a> {
    pub solver: Solver,
    pub timeout: Duration,
    pub cancelled: &'a AtomicBool,
    pub session: Option<Session>,
}

impl Worker<'_> {
    pub fn ask(&mut self, query: Query) -> Result<Answer> {
        let solver = self.solver;
        let session = match self.session.take() {
            Some(session) => session,
            None => Session::start(solver).map_err(|error| solver.cannot_start(&error))?,
        };
        let started = Instant::now();
        session.say(format!("(push 1)\n{}(check-sat)\n", query.script));
        let answer = match self.listen(&session, started).as_deref().map(str::trim) {
            Ok("unsat") => Answer::Unsatisfiable,
            Ok("sat") => match query.request {
                Some(request) => {
                    session.say(request);
                    let values = self.listen(&session, started);
                    return Ok(Answer::Satisfiable(values.unwrap_or_default()));
                }
                None => Answer::Satisfiable(String::new()),
            },
            Ok("unknown" | "timeout") => {
                return Ok(Answer::Unknown(format!("{solver} answered unknown")));
            }
            Ok(other) => {
                let start: String = other.chars().take(200).collect();
                return Err(Error::new(format!(
                    "{solver} gave no verdict, but said {start:?}"
                )));
            }
            Err(reason) => return Ok(Answer::Unknown(format!("{solver} {reason}"))),
        };
        session.say("(pop 1)\n".into());
        self.session = Some(session);
        Ok(answer)
    }

    /// The next word or parenthesised answer, or else why there is none.
    fn listen(&self, session: &Session, started: Instant) -> std::result::Result<String, String> {
        let (mut text, mut open) = (String::new(), 0isize);
        while started.elapsed() < self.timeout && !self.cancelled.load(Ordering::Relaxed) {
            match session.lines.recv_timeout(POLL) {
                Ok(line) => {
                    open += line.matches('(').count() as isize - line.matches(')').count() as isize;
                    text += &line;
                    if text.len() > MAX_ANSWER || (open <= 0 && !text.trim().is_empty()) {
                        return Ok(text);
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err("ended without an answer".into()),
            }
        }
        Err(format!("took more than {} s", self.timeout.as_secs_f64()))
    }
}

/// A running solver. Threads do its reading and writing, so that a stuck one blocks nobody.
pub(super) struct Session {
    child: Child,
    input: Sender<String>,
    lines: Receiver<String>,
}

impl Session {
    fn start(solver: Solver) -> std::io::Result<Self> {
        let mut child = Command::new(solver.to_string())
            .args(solver.arguments())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (input, texts) = mpsc::channel::<String>();
        let (output, lines) = mpsc::sync_channel(64);
        let session = Self {
            child,
            input,
            lines,
        };
        let (mut stdin, stdout) = pipes.ok_or(ErrorKind::BrokenPipe)?;
        thread::Builder::new().spawn(move || {
            texts
                .iter()
                .try_for_each(|text| stdin.write_all(text.as_bytes()))
        })?;
        thread::Builder::new().spawn(move || {
            let (mut stdout, mut line) = (BufReader::new(stdout), Vec::new());
            while let Ok(1..) = stdout
                .by_ref()
                .take(MAX_ANSWER as u64)
                .read_until(b'\n', &mut line)
                && output
                    .send(String::from_utf8_lossy(&line).into_owned())
                    .is_ok()
            {
                line.clear();
            }
        })?;
        session.say(format!("(set-option :produce-models true)\n{}", smt::LOGIC));
        Ok(session)
    }

    /// If the solver has ended, listening finds that out.
    fn say(&self, text: String) {
        let _ = self.input.send(text);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
