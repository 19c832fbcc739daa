//! Runs on the radio as samples, as a table, and as JSON.

use serde_json::{Value, json};

use super::run::{Run, Runs, mean};
use super::targets::{self, BEST};
use crate::bench::benchmark::Benchmark;
use crate::bench::results::{Measure, Results, format_value};

struct Measures {
    figure: Measure,
    /// Of the best fixed routes.
    share: Option<Measure>,
    control: Measure,
    breaks: Measure,
}

const TOWN: Measures = Measures {
    figure: Measure::new("town_throughput", "Town: TCP of a pair", "Mbit/s"),
    share: Some(Measure::new(
        "town_share",
        "Town: of the best fixed routes",
        "ratio",
    )),
    control: Measure::new(
        "town_control",
        "Town: most airtime of a node for control",
        "%",
    ),
    breaks: Measure::new("town_breaks", "Town: link breaks in the mesh", "a minute"),
};
const CHAIN: Measures = Measures {
    figure: Measure::new("chain_throughput", "Chain: TCP from end to end", "Mbit/s"),
    share: Some(Measure::new(
        "chain_share",
        "Chain: of the best fixed route",
        "ratio",
    )),
    control: Measure::new(
        "chain_control",
        "Chain: most airtime of a node for control",
        "%",
    ),
    breaks: Measure::new("chain_breaks", "Chain: link breaks in the mesh", "a minute"),
};
const BUSY: Measures = Measures {
    figure: Measure::new("busy_delivery", "Busy: delivery", "%"),
    share: None,
    control: Measure::new(
        "busy_control",
        "Busy: most airtime of a node for control",
        "%",
    ),
    breaks: Measure::new("busy_breaks", "Busy: link breaks in the mesh", "a minute"),
};
const WALK: Measures = Measures {
    figure: Measure::new("walk_delivery", "Walk: delivery", "%"),
    share: None,
    control: Measure::new(
        "walk_control",
        "Walk: most airtime of a node for control",
        "%",
    ),
    breaks: Measure::new("walk_breaks", "Walk: link breaks in the mesh", "a minute"),
};

fn measures(scene: Benchmark) -> &'static Measures {
    match scene {
        Benchmark::Town => &TOWN,
        Benchmark::Chain => &CHAIN,
        Benchmark::Busy => &BUSY,
        _ => &WALK,
    }
}

/// TCP gives a sample for each pair, and everything else one for each run.
pub(in crate::bench) fn add_samples(runs: &Runs, results: &mut Results) {
    for run in runs.0.iter().filter(|run| run.failure.is_none()) {
        let (measures, mut samples) = (measures(run.scene), Vec::new());
        if let Some(share) = &measures.share {
            let figures = run.pairs.iter().map(|pair| pair.carried.figure());
            samples.extend(figures.map(|figure| (&measures.figure, figure)));
            samples.extend(shares(runs, run).into_iter().map(|value| (share, value)));
        } else {
            samples.push((&measures.figure, run.figure()));
        }
        samples.push((&measures.control, run.control()[1]));
        samples.extend(run.break_rates().map(|[all, _]| (&measures.breaks, all)));
        let reading = |(measure, value)| (measure, run.subject, value);
        results.add(run.scene, samples.into_iter().map(reading).collect());
    }
}

/// Each pair's throughput as a share of what the best fixed routes gave it.
fn shares(runs: &Runs, run: &Run) -> Vec<f64> {
    let compares = measures(run.scene).share.is_some() && run.subject != BEST;
    let best = runs.beside(run, BEST).filter(|_| compares);
    best.map_or_else(Vec::new, |best| run.shares_of(best).collect())
}

/// A row for each run, and then the targets.
pub(in crate::bench) fn table(runs: &Runs) -> String {
    let mut lines = vec![
        "On the radio. Control is % of the time: the mean node, the busiest, and all in range of one.".to_owned(),
        "Breaks are a minute in the mesh: all, and of links that worked. Pairs have their share of the best.".to_owned(),
        format!("  scene seed {:10}{:>14}{:>9}{:>16}{:>12}  pairs", "", "mean", "of best", "control", "breaks"),
    ];
    let mut notes = Vec::new();
    for run in &runs.0 {
        let (scene, subject, shares) = (run.scene.name(), run.subject.name(), shares(runs, run));
        let figure = format!(
            "{} {}",
            format_value(run.figure()),
            measures(run.scene).figure.unit
        );
        let share =
            mean(shares.iter().copied()).map_or_else(String::new, |share| format!("{share:.2}"));
        let control = run
            .control()
            .map(|percent| format!("{percent:.2}"))
            .join(" ");
        let breaks = run
            .break_rates()
            .map_or_else(String::new, |[all, working]| {
                format!("{all:.1} {working:.1}")
            });
        let mut row = format!(
            "  {scene:5} {:4} {subject:10}{figure:>14}{share:>9}{control:>16}{breaks:>12} ",
            run.seed
        );
        for (index, pair) in run.pairs.iter().enumerate() {
            row += &format!(" {}", format_value(pair.carried.figure()));
            if shares.len() == run.pairs.len() {
                row += &format!(" ({:.2})", shares[index]);
            }
        }
        if run.fell_behind {
            row += "  FELL BEHIND";
            notes.push(format!("{}: {}", run.title(), run.channel));
        }
        if run.failure.is_some() {
            row += "  FAILED";
        }
        if !run.settings.is_empty() {
            row += &format!("  with {}", run.settings.join(" "));
        }
        lines.push(row);
    }
    lines.extend(notes);
    let targets = targets::judge(runs);
    lines.extend((!targets.is_empty()).then(|| "\nTargets for aodvd".to_owned()));
    lines.extend(targets.iter().map(|target| format!("  {target}")));
    lines.join("\n")
}

pub(in crate::bench) fn json(runs: &Runs) -> Value {
    let fell_behind = runs.0.iter().any(|run| run.fell_behind);
    json!({"fell_behind": fell_behind, "runs": runs.0, "targets": targets::judge(runs)})
}
