//! `awn explore`.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use aodv_model::{Limit, Options, Report, Verdict};
use aodv_terminal::Progress;

use crate::args::Explore;
use crate::terminal::{Failure, say};
use crate::{Status, attempt};

pub fn explore(args: &Explore) -> Result<Status, Failure> {
    let (spec, scenario) = args.inputs.open()?;
    let mut options = Options::default();
    options.max_states = args.max_states;
    options.max_memory = args.max_memory.saturating_mul(1 << 20);
    options.outcomes = args.outcomes.clone();
    let (started, progress) = (Instant::now(), Progress::on_terminal_or_log());
    let show_progress = |at: &aodv_model::Progress| {
        progress.status(|| {
            format!(
                "{} states, {} to expand, depth {}, {} MiB, {} s",
                at.states,
                at.unexpanded,
                at.depth,
                at.memory >> 20,
                at.elapsed.as_secs()
            )
        });
    };
    let (spec, report) = attempt(&spec, |spec| {
        spec.explore_with(&scenario, &options, show_progress)
    })?;
    drop(progress);
    say(format!(
        "Bounds: {}\n{} states, {} transitions, {:.1} s\n",
        report.bounds,
        report.states,
        report.transitions,
        started.elapsed().as_secs_f64()
    ))?;
    match report.limit {
        None => {}
        Some(Limit::Memory) => say(format!(
            "The search is inconclusive: it stopped at --max-memory {}.\n",
            args.max_memory
        ))?,
        Some(_) => say(format!(
            "The search is inconclusive: it stopped at --max-states {}.\n",
            args.max_states
        ))?,
    }
    let width = report
        .findings
        .iter()
        .map(|finding| finding.property.len())
        .max()
        .unwrap_or(0);
    let verdicts = report
        .findings
        .iter()
        .map(|finding| format!("\n{:<width$}  {}", finding.property, finding.verdict));
    say(if width == 0 {
        "\nNo property was checked.".to_owned()
    } else {
        verdicts.collect()
    } + "\n")?;
    if let Some(name) = &args.outcomes {
        say(format!(
            "\nValues of {name} where a run can end: {}\n",
            report.outcomes.len()
        ))?;
        report
            .outcomes
            .iter()
            .try_for_each(|outcome| say(spec.brief(outcome) + "\n"))?;
    }
    show_traces(args, &report)?;
    let statuses = report.findings.iter().map(|finding| match finding.verdict {
        Verdict::Holds | Verdict::Reached => Status::Good,
        Verdict::Inconclusive => Status::Inconclusive,
        _ => Status::Refuted,
    });
    Ok(statuses.fold(
        if report.limit.is_some() {
            Status::Inconclusive
        } else {
            Status::Good
        },
        Status::max,
    ))
}

fn show_traces(args: &Explore, report: &Report) -> Result<(), Failure> {
    for finding in report
        .findings
        .iter()
        .filter(|finding| args.witnesses || finding.verdict == Verdict::Fails)
    {
        let Some(trace) = &finding.trace else {
            continue;
        };
        let kind = if finding.verdict == Verdict::Fails {
            "Counterexample to"
        } else {
            "A run that reaches"
        };
        say(format!("\n{kind} {}:\n{}", finding.property, trace.chart))?;
        let path = save(&args.save, &finding.property, &trace.scenario).map_err(|error| {
            Failure::Other(format!(
                "cannot save the run in {:?}: {error}; choose a folder with --save",
                args.save
            ))
        })?;
        say(format!(
            "Replay it with: awn run {} {}\n",
            word(&args.inputs.spec),
            word(&path)
        ))?;
    }
    Ok(())
}

/// Writes a new file, or finds one that already holds this very text.
fn save(folder: &Path, name: &str, text: &str) -> std::io::Result<PathBuf> {
    std::fs::create_dir_all(folder)?;
    let mut number = 1;
    loop {
        let path = folder.join(if number == 1 {
            format!("{name}.scenario")
        } else {
            format!("{name}-{number}.scenario")
        });
        match std::fs::File::create_new(&path) {
            Ok(mut file) => return file.write_all(text.as_bytes()).map(|()| path),
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
            Err(_)
                if path.is_file()
                    && std::fs::read(&path).is_ok_and(|old| old == text.as_bytes()) =>
            {
                return Ok(path);
            }
            Err(_) => number += 1,
        }
    }
}

/// A path as one word for a shell.
fn word(path: &Path) -> String {
    let text = path.display().to_string().replace(char::is_control, "?");
    let plain = text
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if plain {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
