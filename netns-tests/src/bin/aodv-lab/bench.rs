//! Benchmarks. Every run has a fresh mesh, and must pass the audit.

use std::io::{self, IsTerminal, Write};
use std::thread::sleep;
use std::time::Duration;

use anyhow::ensure;
use aodv_lab::{Flow, Lab, Result, Topology};
use clap::ValueEnum;
use serde_json::json;

use crate::output::{complain, say};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// What to measure [default: everything]
    benchmarks: Vec<Benchmark>,
    /// How many times, each on a fresh mesh
    #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// A setting for every daemon
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Prints every sample, as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Benchmark {
    /// The outage after a silent cut on a ring of 7, at 100 packets/s
    Outage,
    /// The first round trip over 7 hops, and the later ones
    RoundTrip,
}

/// One sample for each of a benchmark's measures, or why the mesh gave none.
type Run = Result<Vec<Duration>, String>;

impl Benchmark {
    /// The name and the title of each measure.
    fn measures(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Outage => &[("outage", "Outage after a silent cut, ring of 7")],
            Self::RoundTrip => &[
                ("cold_round_trip", "First round trip, 7 hops"),
                ("warm_round_trip", "Later round trips, 7 hops"),
            ],
        }
    }

    /// `phase` runs from 0 to 1 over the runs.
    fn once(self, settings: &[String], phase: f64) -> Result<Run> {
        let topology = match self {
            Self::Outage => Topology::ring(7)?,
            Self::RoundTrip => Topology::chain(8)?,
        };
        let lab = Lab::start(
            &settings
                .iter()
                .fold(topology, |plan, setting| plan.set(setting)),
        )?;
        let run = match self {
            Self::Outage => outage(&lab, phase)?,
            Self::RoundTrip => round_trip(&lab)?,
        };
        let audit = lab.finish()?;
        Ok(if audit.conforms() {
            run
        } else {
            Err(audit.report().to_owned())
        })
    }
}

/// The longest gap in a flow from A to D, when the second link of its path is cut.
fn outage(lab: &Lab, phase: f64) -> Result<Run> {
    let flow = Flow::start(&lab["A"], &lab["D"], Duration::from_millis(10), 10_000)?;
    if flow.wait_for_delivery(150).is_err() {
        return Ok(Err("the flow never arrived".into()));
    }
    // Spread the cuts over a hello interval, or every run would meet the timers alike.
    sleep(Duration::from_secs_f64(phase));
    let path = lab.path(&lab["A"], lab["D"].address())?;
    ensure!(
        path.len() > 3,
        "the flow arrives, but the routes end after {path:?}"
    );
    lab.cut(path[1], path[2])?;
    Ok(match flow.wait_for_delivery(50) {
        Ok(()) => Ok(vec![flow.finish().longest_gap()]),
        Err(_) => Err("the flow did not heal".into()),
    })
}

/// With no routes and empty ARP caches; then the median of five more.
fn round_trip(lab: &Lab) -> Result<Run> {
    let ping = lab["A"].ping(lab["H"].address(), 6)?;
    Ok(match ping.round_trips() {
        [cold, warm @ ..] if ping.all_answered() => Ok(vec![*cold, Spread::of(warm).median]),
        _ => Err(format!("a ping went unanswered:\n{}", ping.text())),
    })
}

pub(crate) fn run(options: &Options) -> Result<bool> {
    let chosen = match options.benchmarks.as_slice() {
        [] => Benchmark::value_variants(),
        some => some,
    };
    let mut results = Vec::new();
    for benchmark in chosen {
        let mut runs = Vec::new();
        for run in 0..options.runs {
            let title = benchmark.measures()[0].1;
            progress(&format!("{title}: run {} of {}", run + 1, options.runs));
            let result = benchmark.once(&options.set, f64::from(run) / f64::from(options.runs));
            progress("");
            match result? {
                Ok(samples) => runs.push(samples),
                Err(reason) => {
                    complain(&format!("aodv-lab: {title}, run {}: {reason}", run + 1));
                    return Ok(false);
                }
            }
        }
        for (column, &(name, title)) in benchmark.measures().iter().enumerate() {
            let samples = runs.iter().map(|samples| samples[column]).collect();
            results.push(Measure {
                name,
                title,
                samples,
            });
        }
    }
    if options.json {
        print_json(&results);
    } else {
        print_table(&results);
    }
    Ok(true)
}

fn progress(text: &str) {
    if io::stderr().is_terminal() {
        let _ = write!(io::stderr(), "\r\x1b[K{text}");
    }
}

struct Measure {
    name: &'static str,
    title: &'static str,
    samples: Vec<Duration>,
}

#[derive(Debug, PartialEq)]
struct Spread {
    least: Duration,
    median: Duration,
    most: Duration,
}

impl Spread {
    /// Of at least one sample.
    fn of(samples: &[Duration]) -> Self {
        let mut sorted = samples.to_vec();
        sorted.sort();
        let count = sorted.len();
        Self {
            least: sorted[0],
            median: (sorted[(count - 1) / 2] + sorted[count / 2]) / 2,
            most: sorted[count - 1],
        }
    }
}

fn milliseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

fn print_table(results: &[Measure]) {
    say!(
        "{:38}{:>10}{:>10}{:>10}{:>6}",
        "Milliseconds",
        "median",
        "least",
        "most",
        "runs"
    );
    for Measure { title, samples, .. } in results {
        let Spread {
            least,
            median,
            most,
        } = Spread::of(samples);
        let [median, least, most] = [median, least, most].map(milliseconds);
        let digits = if median < 10.0 { 3 } else { 0 };
        say!(
            "{title:38}{median:10.digits$}{least:10.digits$}{most:10.digits$}{:6}",
            samples.len()
        );
    }
}

fn print_json(results: &[Measure]) {
    let results = results.iter().map(|Measure { name, samples, .. }| {
        let spread = Spread::of(samples);
        json!({
            "name": name,
            "subject": "aodvd",
            "unit": "ms",
            "median": milliseconds(spread.median),
            "min": milliseconds(spread.least),
            "max": milliseconds(spread.most),
            "samples": samples.iter().copied().map(milliseconds).collect::<Vec<_>>(),
        })
    });
    let results: Vec<_> = results.collect();
    say!(
        "{}",
        json!({"format": "aodv-lab-bench", "version": 1, "results": results})
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_of_an_even_count_lies_between_the_middle_two() {
        let [least, median, most] = [1, 3, 9].map(Duration::from_secs);
        let expected = Spread {
            least,
            median,
            most,
        };
        assert_eq!(Spread::of(&[9, 2, 1, 4].map(Duration::from_secs)), expected);
        assert_eq!(Spread::of(&[9, 1, 3].map(Duration::from_secs)), expected);
    }
}
