//! What a finding rests on: a step of a trace, or frames of a capture.

use std::fmt::{self, Display, Formatter};
use std::net::Ipv4Addr;
use std::sync::Arc;

use aodv_terminal::printable;
use aodv_trace::Input;
use serde::Serialize;
use serde_json::Value;

use crate::text::{json, seconds};

/// The text report cuts a frame's content here. The JSON has it whole.
const MAX_CONTENT_CHARS: usize = 200;

/// The part of a finding that depends on the kind of input.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Evidence {
    /// From a trace.
    Step(StepEvidence),
    /// From captures.
    Wire(WireEvidence),
}

/// What a trace shows of one fault.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct StepEvidence {
    /// Which of the node's runs, from 1.
    pub run: u64,
    /// The line of the file.
    pub line: Option<u64>,
    /// The step's input.
    pub input: Option<Input>,
    /// Where the step is not the model's.
    pub differences: Vec<Difference>,
    /// The headlines of the first findings that follow from this one.
    pub consequences: Vec<String>,
    /// How many follow from it in all.
    pub consequence_count: u64,
}

/// All the times that one rule applied to one node, with the frames of the first.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct WireEvidence {
    /// `None` for a reading: one of several ways in which the RFC can be understood.
    pub severity: Option<Severity>,
    /// The section of RFC 3561.
    pub section: Option<&'static str>,
    /// How often it applied.
    pub count: u64,
    /// For a reading, whether it can cause routing loops.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub can_loop: Option<bool>,
    /// The offending frame, then those that show it to be wrong.
    pub frames: Vec<Frame>,
    /// Each time that it applied, if the user asked.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub occurrences: Vec<Occurrence>,
}

/// One of the times that a rule applied.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Occurrence {
    /// The file, as the user named it.
    pub file: Arc<str>,
    /// The number of the frame, line or step.
    pub at: u64,
    /// Since the first packet of all captures.
    pub t_us: u64,
    /// On the file's own clock.
    pub time_us: Option<i64>,
    /// The address concerned.
    pub about: Option<Ipv4Addr>,
}

/// How firmly the RFC rules out what a capture shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Severity {
    /// It breaks a MUST.
    Must,
    /// It departs from a SHOULD.
    Should,
    /// A frame that the capture missed could explain it.
    CannotTell,
}

/// A field whose value in the trace is not the model's. `None` is an absent item.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// Its path in the step, such as `out[0].ttl`.
    pub field: String,
    /// The model's value.
    pub expected: Option<Value>,
    /// The trace's value.
    pub actual: Option<Value>,
}

impl Difference {
    /// The model has `expected` in this field, and the trace `actual`.
    pub fn new(field: String, expected: Option<Value>, actual: Option<Value>) -> Self {
        Self {
            field,
            expected,
            actual,
        }
    }
}

impl Display for Difference {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let show = |value: &Option<_>| value.as_ref().map_or("nothing".to_owned(), json);
        let (expected, actual) = (show(&self.expected), show(&self.actual));
        write!(f, "{}: expected {expected}, actual {actual}", self.field)
    }
}

/// A frame of a capture.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Frame {
    /// The capture, as the user named it.
    pub file: String,
    /// Its number, as Wireshark counts, or its line.
    pub frame: u64,
    /// What that number counts: `frame`, or `line` in a simulator's trace.
    pub unit: &'static str,
    /// Since the first packet of all captures.
    pub t_us: u64,
    /// On the file's own clock: Unix time, or a simulator's.
    pub time_us: Option<i64>,
    /// The sender.
    pub from: Ipv4Addr,
    /// `None` for a broadcast.
    pub to: Option<Ipv4Addr>,
    /// The IP TTL.
    pub ttl: u8,
    /// The message, in words.
    pub content: String,
}

impl Frame {
    /// The frame with this number in this file, by its sender, addressee and TTL.
    pub fn new(
        (file, frame): (String, u64),
        t_us: u64,
        (from, to, ttl): (Ipv4Addr, Option<Ipv4Addr>, u8),
        content: String,
    ) -> Self {
        Self {
            file,
            frame,
            unit: "frame",
            t_us,
            time_us: None,
            from,
            to,
            ttl,
            content,
        }
    }
}

impl Display for Frame {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let to = self.to.map_or("all".to_owned(), |to| to.to_string());
        let (from, ttl, time) = (self.from, self.ttl, seconds(self.t_us));
        let content = printable(&self.content);
        write!(
            f,
            "{time}, {from} to {to}, TTL {ttl}: {content:.MAX_CONTENT_CHARS$}"
        )
    }
}
