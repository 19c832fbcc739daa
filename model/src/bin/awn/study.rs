//! `awn study`.

use std::time::Instant;

use aodv_model::{Class, Score, Spec, Value};
use aodv_terminal::Progress;

use crate::args::{self, Model, Study};
use crate::terminal::{Failure, say};
use crate::{Status, configured, load};

const LEGEND: &str = "\
Percent of topologies with no counterexample; the published figure is in brackets.
P1: both routes are found. P2: no final route is longer than a shortest path. P3: none ever is.
";

pub fn study(args: &Study) -> Result<Status, Failure> {
    let specs = args.model.iter().map(|model| {
        let spec = match model {
            Model::Daemon => Spec::builtin("tacas-timed.awn")?,
            _ => load(&args.spec)?.with_constants(&[("MODEL", Value::from(*model as i64))])?,
        };
        configured(spec, &args.set)
    });
    let specs = specs.collect::<Result<Vec<_>, _>>()?;
    let titles: String = ["P1", "P2", "P3", "P1 and P2", "All"]
        .map(|title| format!("{title:>15}"))
        .concat();
    say(format!(
        "{LEGEND}\n{:<13}{titles}{:>11}{:>7}\n",
        "", "States", "Time"
    ))?;
    for class in &args.class {
        let (class, class_name) = match class {
            args::Class::Static => (Class::Static, "static"),
            args::Class::Add => (Class::Add, "add"),
            args::Class::Remove => (Class::Remove, "remove"),
        };
        for (model, spec) in args.model.iter().zip(&specs) {
            let name = if *model == Model::Daemon {
                format!("{class_name} daemon")
            } else {
                format!("{class_name} {}", *model as usize)
            };
            let (started, progress) = (Instant::now(), Progress::on_terminal_or_log());
            let score = spec.study(class, |done, all| {
                progress.status(|| format!("{name}: {done} of {all} searches"))
            })?;
            drop(progress);
            let (cells, remark) = cells(&score, class.published(*model as usize));
            say(format!(
                "{name:<13}{cells}{:>11}{:>5.0} s{remark}\n",
                score.states,
                started.elapsed().as_secs_f64()
            ))?;
        }
    }
    Ok(Status::Good)
}

/// A row's figures, and whether they are the published ones.
fn cells(score: &Score, published: Option<[f64; 5]>) -> (String, &'static str) {
    let ours = score
        .passed
        .map(|passed| format!("{:.1}", 100.0 * passed as f64 / score.cases as f64));
    let Some(published) = published else {
        return (ours.map(|ours| format!("{ours:>7}{:8}", "")).concat(), "");
    };
    let published = published.map(|figure| format!("{figure:.1}"));
    let cells = ours
        .iter()
        .zip(&published)
        .map(|(ours, theirs)| format!("{ours:>7}{:>8}", format!("({theirs})")));
    (
        cells.collect(),
        if ours == published {
            "  matches"
        } else {
            "  differs"
        },
    )
}
