//! `awn explore`.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use aodv_model::{Finding, Limit, Options, Report, Verdict};
use aodv_terminal::Progress;

use crate::args::Explore;
use crate::terminal::{Failure, note_unused, say};
use crate::{Status, attempt};

pub fn explore(args: &Explore) -> Result<Status, Failure> {
    let (spec, mut scenario) = args.inputs.open()?;
    if args.allow_deadlock {
        scenario = scenario.with("allow deadlock")?;
    }
    let mut options = Options::default();
    options.max_states = args.max_states;
    options.max_memory = args.max_memory.saturating_mul(1 << 20);
    options.outcomes = args.outcomes.clone();
    options.walks = args.walks.map_or(0, Into::into);
    (options.walk_steps, options.seed) = (args.walk_steps, args.seed);
    let (started, progress) = (Instant::now(), Progress::on_terminal_or_log());
    let show_progress = |at: &aodv_model::Progress| {
        progress.status(|| {
            let (mib, seconds) = (at.memory >> 20, at.elapsed.as_secs());
            let work = match args.walks {
                Some(_) => format!("{} steps, {} walks to go", at.states, at.unexpanded),
                None => format!(
                    "{} states, {} to expand, depth {}",
                    at.states, at.unexpanded, at.depth
                ),
            };
            format!("{work}, {mib} MiB, {seconds} s")
        });
    };
    let (spec, report) = attempt(&spec, |spec| {
        spec.explore_with(&scenario, &options, show_progress)
    })?;
    drop(progress);
    note_unused(&report.notes);
    show_extent(args, &report, started.elapsed().as_secs_f64())?;
    let width = findings(&report)
        .map(|finding| finding.property.len())
        .max()
        .unwrap_or(0);
    let verdicts = findings(&report)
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
    let least = match (
        report.deadlock.as_ref().map(|found| found.verdict),
        report.limit,
    ) {
        (Some(Verdict::Fails), _) => Status::Refuted,
        (_, Some(Limit::Walks)) if !report.findings.is_empty() => Status::Good,
        (_, Some(_)) => Status::Inconclusive,
        (_, None) => Status::Good,
    };
    Ok(statuses.fold(least, Status::max))
}

/// A deadlock comes first, since it may be why another property holds.
fn findings(report: &Report) -> impl Iterator<Item = &Finding> {
    report.deadlock.iter().chain(&report.findings)
}

fn show_extent(args: &Explore, report: &Report, seconds: f64) -> Result<(), Failure> {
    let Report {
        bounds,
        states,
        transitions,
        walks,
        ..
    } = report;
    let extent = match walks {
        0 => format!("{states} states, {transitions} transitions"),
        _ => format!(
            "{walks} random walks from seed {}, {transitions} steps",
            args.seed
        ),
    };
    say(format!("Bounds: {bounds}\n{extent}, {seconds:.1} s\n"))?;
    let unsure =
        (report.deadlock.as_ref()).is_some_and(|found| found.verdict == Verdict::Inconclusive);
    say(match report.limit {
        None if unsure => "The search ended once the other properties were settled; check deadlock_free alone to finish it.\n".to_owned(),
        None => String::new(),
        Some(Limit::Walks) => "Walks can refute a property, but never confirm one.\n".to_owned(),
        Some(Limit::Memory) => format!(
            "The search is inconclusive: it stopped at --max-memory {}.\n",
            args.max_memory
        ),
        Some(_) => format!(
            "The search is inconclusive: it stopped at --max-states {}. Try --walks N.\n",
            args.max_states
        ),
    })
}

fn show_traces(args: &Explore, report: &Report) -> Result<(), Failure> {
    for finding in
        findings(report).filter(|finding| args.witnesses || finding.verdict == Verdict::Fails)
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
