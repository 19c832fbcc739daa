//! Puts a plan's questions to the solvers, and gathers the answers.
//!
//! An obligation is first asked without any instances of its quantifiers, and then with ever more,
//! until it is refuted or the rounds run out. If all are refuted, each case's premises are asked for
//! alone: where those contradict each other, its obligations said nothing.

mod dump;
mod explain;
mod premises;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::encoder::{Encoder, Grounded};
use super::obligation::{Obligation, Plan};
use super::report::{Proof, ProofFailure, ProofOptions, ProofProgress, ProofVerdict};
use super::smt;
use super::solver::{Answer, Query, Worker};
use super::term::{Head, Term};
use crate::error::{Error, Result};
use premises::Possible;

const MAX_ROUNDS: usize = 4;
const MAX_JOBS: usize = 256;

#[derive(Clone, Copy)]
enum Task {
    /// An obligation, with so many rounds of instances.
    Refute(usize, usize),
    /// The same again, for the values of its counterexample.
    Explain(usize, usize),
    /// Whether a case's premises are consistent.
    Sample(usize),
}

struct Job {
    task: Task,
    grounded: Grounded,
    /// The terms whose values are asked for.
    named: Vec<Term>,
}

struct Run<'a, 'p, F> {
    encoder: Encoder<'p>,
    plan: &'a Plan,
    options: &'a ProofOptions,
    proof: Proof,
    progress: (ProofProgress, F),
    queue: VecDeque<Task>,
    /// By case: the most rounds that one of its obligations took.
    rounds: Vec<usize>,
    possible: Possible,
}

pub(super) fn discharge(
    encoder: Encoder,
    plan: &Plan,
    proof: Proof,
    options: &ProofOptions,
    progress: impl FnMut(&ProofProgress),
) -> Result<Proof> {
    if let Some(folder) = &options.dump {
        dump::prepare(folder)?;
    }
    let (solver, cases) = (proof.solver, plan.cases.len());
    let order = plan.ordered(encoder.program, &options.first).into_iter();
    let mut run = Run {
        encoder,
        plan,
        options,
        proof,
        progress: (
            ProofProgress {
                done: 0,
                total: plan.obligations.len() + cases,
            },
            progress,
        ),
        queue: order.map(|index| Task::Refute(index, 0)).collect(),
        rounds: vec![0; cases],
        possible: Possible::new(plan),
    };
    let (jobs, waiting) = mpsc::channel::<(Job, Query)>();
    let (answered, answers) = mpsc::channel();
    let (waiting, cancelled) = (&Mutex::new(waiting), &AtomicBool::new(false));
    thread::scope(|scope| {
        for _ in 0..run.jobs() {
            let answered = answered.clone();
            scope.spawn(move || {
                let mut worker = Worker {
                    solver,
                    timeout: options.timeout,
                    cancelled,
                    session: None,
                };
                let next = || {
                    waiting
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .recv()
                };
                while let Ok((job, query)) = next()
                    && !cancelled.load(Ordering::Relaxed)
                    && answered.send((job, worker.ask(query))).is_ok()
                {}
            });
        }
        drop(answered);
        let outcome = run.both_phases(jobs, &answers);
        cancelled.store(true, Ordering::Relaxed);
        outcome
    })?;
    let worst = run
        .proof
        .failures
        .iter()
        .map(|failure| failure.verdict)
        .max();
    run.proof.verdict = worst.unwrap_or(ProofVerdict::Proved);
    Ok(run.proof)
}

type Answers = Receiver<(Job, Result<Answer>)>;

impl<F: FnMut(&ProofProgress)> Run<'_, '_, F> {
    fn jobs(&self) -> usize {
        self.options.jobs.clamp(1, MAX_JOBS)
    }

    fn both_phases(&mut self, jobs: Sender<(Job, Query)>, answers: &Answers) -> Result<()> {
        self.drain(&jobs, answers)?;
        if self.proof.failures.is_empty() {
            let mut cases = Vec::from_iter(0..self.plan.cases.len());
            cases.sort_by_key(|case| self.rounds[*case]);
            self.queue.extend(cases.into_iter().map(Task::Sample));
            self.drain(&jobs, answers)?;
        }
        if self.proof.failures.is_empty() {
            self.judge_premises();
        }
        Ok(())
    }

    /// Works until the queue is empty, or something has failed.
    fn drain(&mut self, jobs: &Sender<(Job, Query)>, answers: &Answers) -> Result<()> {
        let lost = || Error::new("the threads that ask the solver have ended");
        let mut asked = 0;
        while self.options.keep_going || self.proof.failures.is_empty() {
            if asked < 2 * self.jobs()
                && let Some(task) = self.queue.pop_front()
            {
                if matches!(task, Task::Sample(case) if self.possible.covers(case)) {
                    self.progress.0.done += 1;
                    continue;
                }
                jobs.send(self.pose(task)?).map_err(|_| lost())?;
                asked += 1;
            } else if asked > 0 {
                let (job, answer) = answers.recv().map_err(|_| lost())?;
                asked -= 1;
                self.note(&job, answer?)?;
                (self.progress.1)(&self.progress.0);
            } else {
                break;
            }
        }
        Ok(())
    }

    fn ground(&mut self, formula: Term, rounds: usize) -> Result<Grounded> {
        let grounded = self.encoder.ground(formula, rounds);
        self.encoder
            .status()
            .map_err(|fault| fault.locate(&self.encoder.program.sources))?;
        Ok(grounded)
    }

    fn pose(&mut self, task: Task) -> Result<(Job, Query)> {
        let grounded = match task {
            Task::Refute(index, rounds) | Task::Explain(index, rounds) => {
                self.ground(self.plan.obligations[index].denial, rounds)?
            }
            Task::Sample(case) => self.ground(self.plan.cases[case].premises, self.rounds[case])?,
        };
        let (terms, mut named) = (&self.encoder.terms, Vec::new());
        if let Task::Explain(..) = task {
            named = terms.parts_of(grounded.formula);
            named.retain(|term| matches!(terms.node(*term).head, Head::Apply(_)));
        }
        let query = Query {
            script: smt::script(terms, grounded.formula, &named),
            request: (!named.is_empty()).then(|| smt::request(&named)),
        };
        Ok((
            Job {
                task,
                grounded,
                named,
            },
            query,
        ))
    }

    fn note(&mut self, job: &Job, answer: Answer) -> Result<()> {
        let plan = self.plan;
        match (job.task, answer) {
            (Task::Refute(index, rounds), Answer::Satisfiable(_)) => {
                let denial = plan.obligations[index].denial;
                let goes_on = rounds < MAX_ROUNDS
                    && self.ground(denial, rounds + 1)?.formula != job.grounded.formula;
                self.queue.push_front(if goes_on {
                    Task::Refute(index, rounds + 1)
                } else {
                    Task::Explain(index, rounds)
                });
                return Ok(());
            }
            (Task::Refute(index, rounds), Answer::Unsatisfiable) => {
                for used in &plan.obligations[index].uses {
                    self.rounds[used.case] = self.rounds[used.case].max(rounds);
                }
                self.proof.discharged += 1;
            }
            (Task::Refute(index, _), Answer::Unknown(reason)) => {
                let Obligation {
                    name, claim, uses, ..
                } = &plan.obligations[index];
                let report = format!(
                    "NO ANSWER: {claim}\n  {reason}\n{}",
                    self.describe(&plan.cases[uses[0].case])
                );
                self.fail(ProofVerdict::Unknown, name, report);
            }
            (Task::Explain(index, _), answer) => {
                let obligation = &plan.obligations[index];
                let report = self.explain(obligation, job, &answer);
                self.fail(ProofVerdict::Fails, &obligation.name, report);
            }
            (Task::Sample(case), Answer::Unknown(reason)) => {
                let report = format!(
                    "NO ANSWER: whether the premises are consistent\n  {reason}\n{}",
                    self.describe(&plan.cases[case])
                );
                self.fail(ProofVerdict::Unknown, "", report);
            }
            (Task::Sample(case), Answer::Satisfiable(_)) => self.possible.add(case),
            (Task::Sample(_), Answer::Unsatisfiable) => {}
        }
        self.progress.0.done += 1;
        match (job.task, &self.options.dump) {
            (Task::Refute(index, _) | Task::Explain(index, _), Some(folder)) => {
                self.dump(folder, index, job)
            }
            _ => Ok(()),
        }
    }

    fn fail(&mut self, verdict: ProofVerdict, name: &str, report: String) {
        self.proof.failures.push(ProofFailure {
            verdict,
            name: name.into(),
            report,
        });
    }
}
