//! The messages in a trace.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::net::Ipv4Addr;

use aodv_findings::Error;
use aodv_trace::{Input, Output, ReadError, Reader, Record, Step};
use aodv_unpack::Unpacked;
use aodv_wire::{Message, RrepAck};
use rustc_hash::FxBuildHasher;

use crate::inputs::Source;
use crate::survey::request_key;

/// How long a frame may follow the step that sent it.
const DELAY_US: i64 = 3_000_000;

/// The error in relating the clocks of a trace and a capture.
const ERROR_US: i64 = 50_000;

/// Names a transmission. Extensions do not count: the host signs a message after the trace has it,
/// and a snap length may cut them off.
pub(super) fn key(from: Ipv4Addr, to: Option<Ipv4Addr>, ttl: u8, message: &Message) -> u64 {
    let mut message = message.clone();
    match &mut message {
        Message::Rreq(m) => m.extensions.clear(),
        Message::Rrep(m) => m.extensions.clear(),
        Message::Rerr(m) => m.extensions.clear(),
        Message::RrepAck(m) => m.extensions.clear(),
        _ => {}
    }
    FxBuildHasher.hash_one((from, to, ttl, message))
}

/// A message that a step sent or received.
pub(super) struct Entry {
    pub(super) n: u64,
    /// On the trace's wall clock.
    pub(super) t_us: i64,
    pub(super) sent: bool,
    pub(super) key: u64,
    pub(super) request_key: Option<u64>,
}

/// A step, with its node and its time on the wall clock.
pub(super) struct Placed {
    pub(super) node: Ipv4Addr,
    t_us: i64,
    step: Step,
}

impl Placed {
    pub(super) fn entries(&self) -> Vec<Entry> {
        let entry = |from, to, ttl, message: &Message| Entry {
            n: self.step.n,
            t_us: self.t_us,
            sent: from == self.node,
            key: key(from, to, ttl, message),
            request_key: request_key(from, message),
        };
        let received = match &self.step.input {
            // Release 0.1.0 records the messages of a map, which it ignores.
            Input::Message(m) if m.from != self.node && !m.msg.is_map() => {
                let to = (!m.broadcast).then_some(self.node);
                Some(entry(m.from, to, m.ttl, &m.msg))
            }
            _ => None,
        };
        let sent = self.step.out.iter().filter_map(|output| match output {
            Output::Send(m) => {
                let to = (!m.to.is_broadcast()).then_some(m.to);
                Some(entry(self.node, to, m.ttl, &m.msg))
            }
            Output::Challenge { link, .. } | Output::Respond { link, .. } => {
                let ack = Message::RrepAck(RrepAck::default());
                Some(entry(self.node, Some(link.addr), 1, &ack))
            }
            _ => None,
        });
        received.into_iter().chain(sent).collect()
    }
}

/// The steps of a file. The audit of traces reports the lines that are none.
pub(super) struct Steps {
    reader: Reader<Unpacked>,
    run: Option<(Ipv4Addr, u64)>,
}

impl Steps {
    pub(super) fn open(source: &Source) -> Result<Self, Error> {
        Ok(Self {
            reader: Reader::new(source.open()?),
            run: None,
        })
    }
}

impl Iterator for Steps {
    type Item = Placed;

    fn next(&mut self) -> Option<Placed> {
        loop {
            match (self.reader.next()?, self.run) {
                (Ok(Record::Header(header)), _) => self.run = Some((header.node, header.wall_us)),
                (Ok(Record::Step(step)), Some((node, wall_us))) => {
                    let t_us = wall_us.saturating_add(step.t_us).min(1 << 60) as i64;
                    return Some(Placed { node, t_us, step });
                }
                (Err(ReadError::Io(_)), _) => return None,
                _ => {}
            }
        }
    }
}

/// The times at which every frame from a node must be in its trace: those of unbroken rows of steps.
#[derive(Default)]
pub(super) struct Spans {
    /// From each start to its end.
    spans: BTreeMap<i64, i64>,
    /// The latest span's start, and the number of its last step.
    open: Option<(i64, u64)>,
}

impl Spans {
    pub(super) fn add(&mut self, placed: &Placed) {
        let Placed { t_us, step, .. } = placed;
        let start = match (self.open, &step.input) {
            (_, Input::Start(_)) => *t_us,
            (Some((start, n)), _) if step.n.checked_sub(1) == Some(n) => start,
            _ => t_us + DELAY_US,
        };
        let stopped = step.input == Input::Stop;
        let end = if stopped {
            t_us + ERROR_US
        } else {
            t_us - ERROR_US
        };
        self.open = Some((start, step.n));
        if start < end {
            self.spans.insert(start, end);
        }
    }

    pub(super) fn cover(&self, t_us: i64) -> bool {
        (self.spans.range(..=t_us).next_back()).is_some_and(|(_, end)| t_us <= *end)
    }
}
