//! Checks that a node's trace and the captures show the same messages.

mod traced;

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_findings::{Error, Frame, Rule, Severity, json};
use rustc_hash::FxHashMap;
use traced::{Entry, Spans, Steps};

use super::inputs::Source;
use super::survey::median;
use super::timeline::{Captured, Timeline};
use crate::collector::{Collector, Occurrence};

/// How far apart in time a step and its frame may be.
const WINDOW_US: i64 = 5_000_000;
const MAX_PENDING: usize = 65_536;
const MAX_OFFSETS: usize = 1024;

/// A Bloom filter of all that the traces sent has this many words.
const FILTER_LEN: usize = 1 << 19;

fn filter_bit(key: u64) -> (usize, u64) {
    (key as usize % FILTER_LEN, 1 << (key >> 58))
}

/// One node's steps in one file.
struct TracedNode<'a> {
    source: &'a Source,
    node: Ipv4Addr,
    steps: Steps,
    spans: Spans,
    /// From the trace's wall clock to the captures' clock.
    shift_us: i64,
    /// The entries around the present that no frame has matched.
    pending: VecDeque<Entry>,
    /// The node's own capture, from its first packet to its latest.
    captured: Option<(i64, i64)>,
    compared: bool,
}

impl TracedNode<'_> {
    /// Reads on to a window after `now`, and reports the entries that are a window before it.
    fn advance(&mut self, now: i64, severity: Severity, found: &mut Collector) {
        let now = now - self.shift_us;
        loop {
            while let Some(entry) = self.pending.front()
                && (entry.t_us < now - WINDOW_US || self.pending.len() > MAX_PENDING)
            {
                self.report_unseen(entry, severity, found);
                self.pending.pop_front();
            }
            let last = self.pending.back();
            if last.is_some_and(|last| last.t_us > now + WINDOW_US)
                || self.pending.len() >= MAX_PENDING
            {
                return;
            }
            match self.steps.next() {
                Some(step) if step.node == self.node => self.pending.extend(step.entries()),
                Some(_) => {}
                None => return,
            }
        }
    }

    fn report_unseen(&self, entry: &Entry, severity: Severity, found: &mut Collector) {
        let t_us = entry.t_us + self.shift_us;
        // A frame that the capture began too late for may still be on its way up to the daemon.
        let margin = if entry.sent { 0 } else { WINDOW_US / 10 };
        if (self.captured).is_some_and(|(first, last)| (first + margin..last).contains(&t_us)) {
            found.finding(Rule::NotOnWire, severity, self.node, |_| Occurrence {
                step: Some((self.source.name.clone(), entry.n, t_us as u64)),
                ..Occurrence::default()
            });
        }
    }

    fn take(&mut self, key: u64, now: i64) -> bool {
        let now = now - self.shift_us;
        let near = |entry: &Entry| entry.key == key && (entry.t_us - now).abs() <= WINDOW_US;
        let index = self.pending.iter().position(near);
        index.and_then(|index| self.pending.remove(index)).is_some()
    }
}

pub(super) struct CrossCheck<'a> {
    traced: FxHashMap<Ipv4Addr, Vec<TracedNode<'a>>>,
    filter: Vec<u64>,
    /// The severity of a traced message that no frame shows.
    unseen: Severity,
    pub(super) matched: u64,
}

impl<'a> CrossCheck<'a> {
    pub(super) fn new(
        traces: &'a [Source],
        timeline: &Timeline,
        complete: bool,
    ) -> Result<Self, Error> {
        let mut cross_check = Self {
            traced: FxHashMap::default(),
            filter: vec![0; if traces.is_empty() { 0 } else { FILTER_LEN }],
            unseen: if complete {
                Severity::Must
            } else {
                Severity::CannotTell
            },
            matched: 0,
        };
        let request_times = timeline.lanes.iter().flat_map(|lane| {
            (lane.survey.request_times.iter()).map(|(key, t_us)| (*key, t_us + lane.shift_us))
        });
        let request_times = request_times.collect();
        for source in traces {
            cross_check.scan(source, &request_times, -timeline.origin_us)?;
        }
        Ok(cross_check)
    }

    fn scan(
        &mut self,
        source: &'a Source,
        request_times: &FxHashMap<u64, i64>,
        same_clock: i64,
    ) -> Result<(), Error> {
        let mut nodes = BTreeMap::<_, (Spans, Vec<i64>)>::new();
        for step in Steps::open(source)? {
            let (spans, offsets) = nodes.entry(step.node).or_default();
            spans.add(&step);
            for entry in step.entries() {
                if entry.sent {
                    let (constructor, bit) = filter_bit(entry.key);
                    self.filter[constructor] |= bit;
                }
                let seen = entry.request_key.and_then(|key| request_times.get(&key));
                let seen = seen.filter(|_| offsets.len() < MAX_OFFSETS);
                offsets.extend(seen.map(|t_us| t_us - entry.t_us));
            }
        }
        for (node, (spans, mut offsets)) in nodes {
            // Runs that start with no state send identical requests, which gives false offsets. If
            // any offset says that trace and capture share a clock, believe that one.
            let is_same = |offset: &i64| (offset - same_clock).abs() < WINDOW_US;
            if offsets.iter().any(is_same) {
                offsets.retain(is_same);
            }
            self.traced.entry(node).or_default().push(TracedNode {
                source,
                node,
                steps: Steps::open(source)?,
                spans,
                shift_us: median(offsets).unwrap_or(same_clock),
                pending: VecDeque::new(),
                captured: None,
                compared: false,
            });
        }
        Ok(())
    }

    /// Compares a frame with the trace of its file's owner and, if it is a step, of its sender.
    pub(super) fn check(
        &mut self,
        heard: &Captured,
        to: Option<Ipv4Addr>,
        is_step: bool,
        timeline: &Timeline,
        found: &mut Collector,
    ) {
        let (packet, now) = (&heard.packet, heard.t_us);
        let Some(message) = packet.message().filter(|_| !self.traced.is_empty()) else {
            return;
        };
        let key = traced::key(packet.source, to, packet.ttl, message);
        if let Some(owner) = timeline.owner(heard.lane) {
            for trace in self.traced.get_mut(&owner).into_iter().flatten() {
                let first = timeline.lanes[heard.lane].first_us();
                trace.captured.get_or_insert((first, now)).1 = now;
            }
            if owner != packet.source {
                self.take(owner, key, now, found);
            }
        }
        if !is_step || self.take(packet.source, key, now, found) {
            return;
        }
        let traced = self.traced.get_mut(&packet.source).into_iter().flatten();
        for trace in traced.filter(|trace| trace.spans.cover(now - trace.shift_us)) {
            trace.compared = true;
            // If the trace has it at another time, a clock may have been set.
            let (constructor, bit) = filter_bit(key);
            let elsewhere = self.filter[constructor] & bit != 0;
            let severity = if elsewhere {
                Severity::CannotTell
            } else {
                Severity::Must
            };
            found.finding(Rule::UntracedSend, severity, packet.source, |files| {
                Occurrence {
                    frames: vec![Frame::new(
                        (files[heard.lane].clone(), packet.frame),
                        now as u64,
                        (packet.source, to, packet.ttl),
                        json(message),
                    )],
                    ..Occurrence::default()
                }
            });
        }
    }

    /// Says whether the node's trace has the transmission.
    fn take(&mut self, node: Ipv4Addr, key: u64, now: i64, found: &mut Collector) -> bool {
        for trace in self.traced.get_mut(&node).into_iter().flatten() {
            trace.advance(now, self.unseen, found);
            if trace.take(key, now) {
                trace.compared = true;
                self.matched += 1;
                return true;
            }
        }
        false
    }

    pub(super) fn finish(&mut self, found: &mut Collector) {
        let traced: BTreeMap<_, _> = self.traced.iter_mut().collect();
        for (node, traced) in traced {
            for trace in traced.iter_mut() {
                // The last steps' frames may have come after the capture's end.
                if let Some((_, last)) = &mut trace.captured {
                    let end = *last;
                    *last -= WINDOW_US / 10;
                    trace.advance(end + WINDOW_US, self.unseen, found);
                }
            }
            if !traced.iter().any(|trace| trace.compared) {
                let message = format!("no capture shows {node} during the time of this trace");
                found.warn(Rule::Uncompared, &traced[0].source.name, 0, message);
            }
        }
    }
}
