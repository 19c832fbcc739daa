use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

use crate::{Input, Output, RouteChange, Sent, Snapshot};

/// The `format` of a header.
pub const FORMAT: &str = "aodv-trace";

/// The version that this release writes, and the newest that it reads.
pub const VERSION: u32 = 2;

/// The revision of the protocol that this release runs.
pub const REVISION: u32 = 2;

/// The revision of the protocol that a header means if it names none.
const FIRST_REVISION: u32 = 1;

/// One line of a trace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Record {
    /// A run begins.
    Header(Header),
    /// The node took a step.
    Step(Step),
}

/// The first line of a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Header {
    /// Always [`FORMAT`].
    pub format: String,
    /// The version of the format.
    pub version: u32,
    /// The revision of the protocol that the node runs, which decides the specification to judge it by.
    #[serde(default = "first_revision", skip_serializing_if = "is_first_revision")]
    pub revision: u32,
    /// The program that wrote the trace, and its version.
    pub software: String,
    /// The node's address.
    pub node: Ipv4Addr,
    /// The names of its interfaces.
    pub interfaces: Vec<String>,
    /// Every parameter of the protocol.
    pub params: BTreeMap<String, Param>,
    /// Unix time when `t_us` was 0.
    pub wall_us: u64,
    /// The monotonic clock when `t_us` was 0.
    pub monotonic_us: u64,
    /// The node's state, if this header continues a run.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub snapshot: Option<Box<Snapshot>>,
}

fn first_revision() -> u32 {
    FIRST_REVISION
}

/// Left out, so that readers from before there were revisions take the header.
fn is_first_revision(revision: &u32) -> bool {
    *revision == FIRST_REVISION
}

impl Header {
    /// A header of the current version, with both clocks at 0. Its revision is the one that has
    /// these parameters, so a program that states those of revision 1 is still judged by that.
    pub fn new(
        software: String,
        node: Ipv4Addr,
        interfaces: Vec<String>,
        params: BTreeMap<String, Param>,
    ) -> Self {
        Self {
            format: FORMAT.to_owned(),
            version: VERSION,
            revision: if params.contains_key("watch_timeout") {
                REVISION
            } else {
                FIRST_REVISION
            },
            software,
            node,
            interfaces,
            params,
            wall_us: 0,
            monotonic_us: 0,
            snapshot: None,
        }
    }

    /// Writes the header as one line.
    pub fn write_to(&self, sink: impl Write) -> io::Result<()> {
        write_line(self, sink)
    }
}

/// The value of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a parameter is a 32-bit number or a boolean")]
#[non_exhaustive]
pub enum Param {
    /// A count, or a time in milliseconds.
    Number(u32),
    /// A switch.
    Flag(bool),
}

/// One input with all that it caused.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Step {
    /// Its number in the run, from 1.
    pub n: u64,
    /// Microseconds since the run began.
    pub t_us: u64,
    /// The input.
    #[serde(rename = "in")]
    pub input: Input,
    /// The outputs, in order.
    pub out: Vec<Output>,
    /// The entries that changed, by address.
    pub routes: Vec<RouteChange>,
    /// The changes that the kernel refused.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refused: Vec<Refusal>,
}

impl Step {
    /// A step of which the kernel refused nothing.
    pub fn new(
        n: u64,
        t_us: u64,
        input: Input,
        out: Vec<Output>,
        routes: Vec<RouteChange>,
    ) -> Self {
        Self {
            n,
            t_us,
            input,
            out,
            routes,
            refused: Vec::new(),
        }
    }

    /// The control messages that the step sends.
    pub fn sends(&self) -> impl Iterator<Item = &Sent> {
        self.out.iter().filter_map(|output| match output {
            Output::Send(sent) => Some(sent),
            _ => None,
        })
    }

    /// Writes the step as one line.
    pub fn write_to(&self, sink: impl Write) -> io::Result<()> {
        write_line(self, sink)
    }
}

/// A route change that did not reach the kernel.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Refusal {
    /// The route's destination.
    pub dest: Ipv4Addr,
    /// What the kernel said.
    pub error: String,
}

impl Refusal {
    /// The kernel's `error` for the route to `dest`.
    pub fn new(dest: Ipv4Addr, error: String) -> Self {
        Self { dest, error }
    }
}

fn write_line(record: &impl Serialize, mut sink: impl Write) -> io::Result<()> {
    serde_json::to_writer(&mut sink, record)?;
    sink.write_all(b"\n")
}
