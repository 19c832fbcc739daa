//! What aodvd is meant to reach on the radio, and whether the runs show that it does.

use std::fmt;

use serde::Serialize;

use super::run::{Run, Runs, mean};
use crate::bench::benchmark::Benchmark;
use crate::bench::subject::{Peer, Subject};

pub(super) const BEST: Subject = Subject::Peer(Peer::Static);
const BABELS: [Subject; 2] = [
    Subject::Peer(Peer::Babeld),
    Subject::Peer(Peer::BabeldQuick),
];

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Bound {
    AtLeast(f64),
    Above(f64),
    AtMost(f64),
    Below(f64),
}

#[derive(Debug, Serialize)]
pub(super) struct Target {
    scene: Benchmark,
    what: &'static str,
    bound: Bound,
    /// Those on which aodvd, and all that it is compared with, have run.
    seeds: Vec<u32>,
    value: Option<f64>,
    met: Option<bool>,
    /// In some run that counts, the channel fell behind the clock, or a router or the audit failed.
    doubtful: bool,
}

/// For each seed, the run of aodvd and then those that it is compared with.
type Rows<'a> = [Vec<&'a Run>];
type Rule = (
    &'static str,
    Bound,
    &'static [Subject],
    fn(&Rows) -> Option<f64>,
);

fn rules(scene: Benchmark) -> Vec<Rule> {
    use Bound::{Above, AtLeast, AtMost, Below};
    let mut rules: Vec<Rule> = match scene {
        Benchmark::Town => vec![
            ("mean share of the best", AtLeast(0.9), &[BEST], |rows| {
                mean(shares(rows))
            }),
            (
                "total, as a share of the best",
                AtLeast(0.9),
                &[BEST],
                |rows| Some(figure(rows, 0)? / figure(rows, 1)?),
            ),
            ("least share of a pair", AtLeast(0.5), &[BEST], |rows| {
                shares(rows).reduce(f64::min)
            }),
            (
                "total over the better Babel's",
                Above(1.0),
                &BABELS,
                |rows| Some(figure(rows, 0)? / figure(rows, 1)?.max(figure(rows, 2)?)),
            ),
        ],
        Benchmark::Chain => vec![("share of the best", AtLeast(0.85), &[BEST], |rows| {
            mean(shares(rows))
        })],
        Benchmark::Busy => vec![
            (
                "points of delivery below the best",
                AtMost(0.5),
                &[BEST],
                |rows| Some(figure(rows, 1)? - figure(rows, 0)?),
            ),
            ("false breaks a minute", AtMost(1.0), &[], |rows| {
                mean(rows.iter().filter_map(|row| Some(row[0].break_rates()?[1])))
            }),
        ],
        _ => vec![(
            "loss over the better Babel's",
            AtMost(0.5),
            &BABELS,
            |rows| {
                Some((100.0 - figure(rows, 0)?) / (100.0 - figure(rows, 1)?.max(figure(rows, 2)?)))
            },
        )],
    };
    rules.push((
        "most % of a node's time for control",
        Below(1.0),
        &[],
        |rows| rows.iter().map(|row| row[0].control()[1]).reduce(f64::max),
    ));
    rules
}

fn figure(rows: &Rows, column: usize) -> Option<f64> {
    mean(rows.iter().map(|row| row[column].figure()))
}

fn shares(rows: &Rows) -> impl Iterator<Item = f64> {
    rows.iter().flat_map(|row| row[0].shares_of(row[1]))
}

/// The targets of each scene that aodvd has run.
pub(super) fn judge(runs: &Runs) -> Vec<Target> {
    let own: Vec<&Run> = runs
        .0
        .iter()
        .filter(|run| run.subject == Subject::Aodvd)
        .collect();
    let mut targets = Vec::new();
    for own in own.chunk_by(|a, b| a.scene == b.scene) {
        for (what, bound, others, value) in rules(own[0].scene) {
            let row = |run: &&Run| -> Option<Vec<&Run>> {
                let subjects = [Subject::Aodvd].into_iter().chain(others.iter().copied());
                subjects.map(|subject| runs.beside(run, subject)).collect()
            };
            let rows: Vec<_> = own.iter().filter_map(row).collect();
            let value = value(&rows).filter(|value| !value.is_nan());
            targets.push(Target {
                scene: own[0].scene,
                what,
                bound,
                seeds: rows.iter().map(|row| row[0].seed).collect(),
                value,
                met: value.map(|value| bound.admits(value)),
                doubtful: rows
                    .iter()
                    .flatten()
                    .any(|run| run.fell_behind || run.failure.is_some()),
            });
        }
    }
    targets
}

impl Bound {
    fn admits(self, value: f64) -> bool {
        match self {
            Self::AtLeast(bound) => value >= bound,
            Self::Above(bound) => value > bound,
            Self::AtMost(bound) => value <= bound,
            Self::Below(bound) => value < bound,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bound = match self.bound {
            Bound::AtLeast(bound) => format!("at least {bound}"),
            Bound::Above(bound) => format!("above {bound}"),
            Bound::AtMost(bound) => format!("at most {bound}"),
            Bound::Below(bound) => format!("below {bound}"),
        };
        write!(
            formatter,
            "{:6}{:37}{bound:14}",
            self.scene.name(),
            self.what
        )?;
        let Some((value, met)) = self.value.zip(self.met) else {
            return formatter.write_str("        nothing to compare with");
        };
        let verdict = if met { "met" } else { "MISSED" };
        write!(
            formatter,
            "{value:6.3}  {verdict:6}  seeds {:?}",
            self.seeds
        )?;
        if self.doubtful {
            formatter.write_str(", but a run failed or fell behind")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    /// A run of 30 s, in which one node's control took 0.15 s, and a good and a hopeless link broke.
    fn run(scene: &str, subject: &str, seed: u32, pairs: &[Value]) -> Run {
        let pair = |carried: &Value| {
            let mut pair = carried.clone();
            (pair["from"], pair["to"]) = ("A".into(), "B".into());
            pair
        };
        let broken = |loss| json!({"seconds": 1, "node": "A", "neighbor": "B", "path_loss": loss, "routes": 1});
        let stations =
            [0.15, 0.0].map(|time| json!({"data": 9, "control": time, "control_in_range": 1}));
        let channel = json!({
            "real_time": true, "seconds": 30, "late_seconds": 0, "worst_lag_seconds": 0, "stations": stations,
        });
        let run = json!({
            "scene": scene, "subject": subject, "seed": seed, "seconds": 30, "settings": [],
            "pairs": pairs.iter().map(pair).collect::<Vec<_>>(), "breaks": [broken(95), broken(108)],
            "channel": channel, "fell_behind": false,
        });
        serde_json::from_value(run).unwrap()
    }

    fn verdicts(all: impl IntoIterator<Item = Run>) -> Vec<Option<(f64, bool)>> {
        let mut runs = Runs::default();
        all.into_iter().for_each(|run| runs.add(run).unwrap());
        let verdict = |target: &Target| target.value.zip(target.met);
        judge(&runs).iter().map(verdict).collect()
    }

    #[test]
    fn the_town_is_judged_pair_by_pair_on_the_seeds_that_have_baselines() {
        let town = |subject, seed, rates: [f64; 2]| {
            run(
                "town",
                subject,
                seed,
                &rates.map(|rate| json!({"mbit_per_s": rate})),
            )
        };
        let runs = [
            town("aodvd", 1, [6.0, 0.5]),
            town("aodvd", 2, [0.0, 0.0]),
            town("static", 1, [6.0, 2.0]),
            town("babeld", 1, [1.0, 1.0]),
        ];
        assert_eq!(
            verdicts(runs),
            [
                Some((0.625, false)),
                Some((0.8125, false)),
                Some((0.25, false)),
                None,
                Some((0.5, true))
            ]
        );
    }

    #[test]
    fn delivery_is_set_against_the_best_routes_and_the_better_babel() {
        let flow = |scene, subject, lost: u32| {
            run(
                scene,
                subject,
                1,
                &[json!({"sent": 400, "losses": [[0, lost]]})],
            )
        };
        let runs = [
            flow("busy", "aodvd", 5),
            flow("busy", "static", 4),
            flow("walk", "aodvd", 30),
            flow("walk", "babeld", 100),
            flow("walk", "babeld-1s", 40),
        ];
        assert_eq!(
            verdicts(runs),
            [
                (0.25, true),
                (2.0, false),
                (0.5, true),
                (0.75, false),
                (0.5, true)
            ]
            .map(Some)
        );
    }

    #[test]
    fn runs_of_different_lengths_are_not_compared() {
        let (mut runs, mut short) = (Runs::default(), run("chain", "static", 1, &[]));
        short.seconds = 3;
        runs.add(short).unwrap();
        assert!(runs.add(run("chain", "aodvd", 1, &[])).is_err());
    }
}
