//! `awn prove`.

use std::time::{Duration, Instant};

use aodv_model::{Proof, ProofOptions, ProofVerdict, Solver};
use aodv_terminal::{Progress, printable_lines};

use crate::args::{self, Prove};
use crate::terminal::{Failure, say};
use crate::{Status, configured, load};

const WIDTH: usize = 100;

pub fn prove(args: &Prove) -> Result<Status, Failure> {
    let spec = configured(load(&args.spec)?, &args.set)?;
    let mut options = ProofOptions::default();
    options.solver = args.solver.map(|solver| match solver {
        args::Solver::Z3 => Solver::Z3,
        args::Solver::Cvc5 => Solver::Cvc5,
    });
    options.jobs = args.jobs.map_or(options.jobs, usize::from);
    options.timeout = Duration::from_secs(args.timeout);
    options.dump.clone_from(&args.dump);
    options.first.clone_from(&args.first);
    options.keep_going = args.keep_going;
    let (started, progress) = (Instant::now(), Progress::on_terminal_or_log());
    let proof = spec.prove_with(&options, |at| {
        let seconds = started.elapsed().as_secs();
        progress.status(|| {
            format!(
                "{} of {} obligations and paths, {seconds} s",
                at.done, at.total
            )
        });
    })?;
    drop(progress);
    say(printable_lines(&report(&proof, started.elapsed())))?;
    Ok(match proof.verdict {
        ProofVerdict::Proved => Status::Good,
        ProofVerdict::Fails => Status::Refuted,
        _ => Status::Inconclusive,
    })
}

fn report(proof: &Proof, elapsed: Duration) -> String {
    let mut text = list("Claims", &proof.claims)
        + &list("The network may also take these steps", &proof.steps)
        + &list("Assumptions", &proof.assumptions)
        + &list(
            "Branches that are never taken, given all that",
            &proof.unreached,
        );
    for failure in &proof.failures {
        text += &format!("{failure}\n");
    }
    text += &format!(
        "{} of {} obligations hold, by {} in {:.1} s.\n",
        proof.discharged,
        proof.obligations,
        proof.solver,
        elapsed.as_secs_f64()
    );
    text + &match proof.verdict {
        ProofVerdict::Proved if proof.impossible == 0 => {
            "Their premises are consistent.\nProved, under the assumptions above.\n".into()
        }
        ProofVerdict::Proved => format!(
            "{} of them are on paths that cannot be taken; the premises of the rest are consistent.\n\
             Proved, under the assumptions above.\n",
            proof.impossible
        ),
        ProofVerdict::Fails => "NOT PROVED: an obligation fails.\n".into(),
        _ => {
            "NOT PROVED: the solver gave no answer. Try a longer --timeout, or another --solver.\n"
                .into()
        }
    }
}

/// A heading, and items that wrap. Nothing if there are none.
fn list(heading: &str, items: &[String]) -> String {
    if items.is_empty() {
        return String::new();
    }
    let mut text = format!("{heading}:\n");
    for item in items {
        let mut line = String::from("  -");
        for word in item.split_whitespace() {
            if line.len() + word.len() >= WIDTH && line.len() > 3 {
                text += &(std::mem::replace(&mut line, "   ".into()) + "\n");
            }
            line = line + " " + word;
        }
        text += &(line + "\n");
    }
    text + "\n"
}
