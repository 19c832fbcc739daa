//! The figures of one run or several, as text, JSON and CSV.

mod columns;
mod csv;
mod text;

use std::fmt;

use aodv_findings::Error;
use serde::{Serialize, Serializer};
use serde_json::json;

pub use self::csv::Table;
use crate::run::{Run, Suspect};

/// How many reasons an error lists.
const MAX_REASONS: usize = 5;

/// What [`crate::measure`] found. It prints as text, and serializes as the JSON of `docs/research/stats.md`.
pub struct Report {
    runs: Vec<Run>,
    skipped: Vec<String>,
}

impl Report {
    pub(crate) fn new(runs: Vec<Run>, skipped: Vec<String>) -> Result<Self, Error> {
        if !runs.is_empty() {
            return Ok(Self { runs, skipped });
        }
        // The reasons for runs come after those for files, and say more.
        let mut why = skipped[skipped.len().saturating_sub(MAX_REASONS)..].join("; ");
        match skipped.len() {
            0 => why += "there is no file to measure",
            count if count > MAX_REASONS => {
                why += &format!("; and {} more files", count - MAX_REASONS)
            }
            _ => {}
        }
        Err(Error::new(why))
    }

    /// The suspects of every run.
    pub fn suspects(&self) -> impl Iterator<Item = &Suspect> {
        self.runs.iter().flat_map(|run| &run.suspects)
    }

    /// What the figures lack, and CSV has no place for: files and lines that were not read.
    pub fn warnings(&self) -> impl Iterator<Item = &String> {
        self.skipped
            .iter()
            .chain(self.runs.iter().flat_map(|run| &run.unread))
    }

    /// One table, with a row for each item of each run.
    pub fn csv(&self, table: Table) -> String {
        csv::write(&self.runs, table)
    }

    /// The name, heading and number of decimals of each figure of a flow, and of a node.
    pub fn columns() -> impl Serialize {
        json!({"flow": columns::OF_FLOW, "node": columns::OF_NODE})
    }

    /// The sum over all runs of a figure times its `weight`, if every run with that weight has it.
    fn sum(&self, figure: &str, weight: Option<&str>) -> Option<f64> {
        let get = |run: &Run, figure: &str| run.figures.get(figure)?.as_f64();
        let term = |run: &Run| match weight.map_or(Some(1.0), |weight| get(run, weight))? {
            0.0 => Some(0.0),
            weight => Some(weight * get(run, figure)?),
        };
        self.runs.iter().map(term).sum()
    }
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Accused<'a> {
            run: &'a str,
            #[serde(flatten)]
            suspect: &'a Suspect,
        }
        #[derive(Serialize)]
        struct Whole<'a> {
            version: u8,
            #[serde(flatten)]
            totals: serde_json::Map<String, serde_json::Value>,
            suspects: Vec<Accused<'a>>,
            skipped: &'a [String],
            runs: &'a [Run],
        }
        let (sent, delivered) = (self.sum("sent", None), self.sum("delivered", None));
        let delay = self.sum("mean_delay_ms", Some("delivered"));
        let per =
            |part: Option<f64>, whole: Option<f64>| json!(part.zip(whole).map(|(a, b)| a / b));
        let totals = [
            ("sent", json!(sent.map(|sent| sent as u64))),
            (
                "delivered",
                json!(delivered.map(|delivered| delivered as u64)),
            ),
            ("delivery_ratio", per(delivered, sent)),
            ("mean_delay_ms", per(delay, delivered)),
        ];
        let totals = totals.into_iter().filter(|(_, value)| !value.is_null());
        let suspects = self.runs.iter().flat_map(|run| {
            run.suspects.iter().map(|suspect| Accused {
                run: &run.name,
                suspect,
            })
        });
        let whole = Whole {
            version: 1,
            totals: totals
                .map(|(name, value)| (name.to_owned(), value))
                .collect(),
            suspects: suspects.collect(),
            skipped: &self.skipped,
            runs: &self.runs,
        };
        whole.serialize(serializer)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::write(&self.runs, &self.skipped))
    }
}
