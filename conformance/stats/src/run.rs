//! What is reported of one run.

use std::collections::BTreeMap;
use std::fmt;

use aodv_terminal::printable;
use serde::Serialize;

/// By their names in JSON. One that the view cannot support, or that has no cases, is absent.
pub(crate) type Figures = BTreeMap<&'static str, serde_json::Number>;

#[derive(Serialize)]
pub(crate) struct Run {
    pub name: String,
    pub format: &'static str,
    /// "line" or "frame".
    pub unit: &'static str,
    pub files: Vec<String>,
    pub start_s: f64,
    pub end_s: f64,
    #[serde(flatten)]
    pub figures: Figures,
    /// Packets, for each type of message.
    pub control: BTreeMap<&'static str, u64>,
    pub left_out: Vec<LeftOut>,
    pub notes: Vec<String>,
    pub unread: Vec<String>,
    pub suspects: Vec<Suspect>,
    pub flows: Vec<Flow>,
    pub nodes: Vec<Node>,
    pub interval_s: f64,
    pub series: Vec<Figures>,
}

#[derive(Clone, PartialEq, Serialize)]
pub(crate) struct LeftOut {
    pub figures: &'static [&'static str],
    pub reason: &'static str,
    /// How many flows lack them; `None` if the whole run does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flows: Option<usize>,
}

#[derive(Serialize)]
pub(crate) struct Flow {
    pub source: String,
    pub destination: String,
    pub kind: String,
    pub source_port: u16,
    pub destination_port: u16,
    /// How many of its packets the files show anywhere.
    pub seen: u64,
    #[serde(flatten)]
    pub figures: Figures,
    pub paths: Vec<Path>,
    /// The packets whose path is not among those.
    pub unknown_paths: u64,
}

#[derive(Serialize)]
pub(crate) struct Path {
    pub nodes: Vec<String>,
    /// "delivered", "dropped" by the last node, or "sent" by it and not seen again.
    pub end: &'static str,
    pub packets: u64,
    pub first_s: f64,
    pub last_s: f64,
}

#[derive(Serialize)]
pub(crate) struct Node {
    pub node: String,
    #[serde(flatten)]
    pub figures: Figures,
    pub reasons: BTreeMap<&'static str, u64>,
}

/// A way to misbehave, the worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fault {
    /// It forges replies.
    BlackHole,
    /// It drops some or all of what it should relay.
    GreyHole,
    /// It floods requests.
    Flooder,
}

/// A node that misbehaves.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Suspect {
    /// Its address, or its number in NS-2.
    pub node: String,
    /// How.
    pub kind: Fault,
    /// What it did, in plain words.
    pub message: String,
    /// The destinations to which it forged routes.
    pub forged: Vec<String>,
    /// The first lines or frames that show it.
    pub evidence: Vec<Evidence>,
}

/// A line or a frame.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evidence {
    /// As the user named it.
    pub file: String,
    /// "line" or "frame".
    pub unit: &'static str,
    /// Counted from 1.
    pub at: u64,
    /// On the simulator's clock, or since the first packet of a real capture.
    pub time_s: f64,
    /// What it shows.
    pub what: String,
}

impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            file,
            unit,
            at,
            time_s,
            what,
        } = self;
        write!(f, "{file}, {unit} {at}, at {time_s:.6} s: {what}")
    }
}

/// The message, then a line for each piece of evidence.
impl fmt::Display for Suspect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.message))?;
        (self.evidence.iter()).try_for_each(|one| write!(f, "\n  {}", printable(&one.to_string())))
    }
}
