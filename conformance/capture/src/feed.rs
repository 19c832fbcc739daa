//! Turns what a node sent and was sent into steps, whatever kind of file shows it.

use std::hash::{BuildHasher, Hash};
use std::net::Ipv4Addr;

use aodv_findings::{Error, Rule, Severity};
use rustc_hash::FxBuildHasher;

use crate::collector::{Collector, Occurrence};
use crate::hearsay::Hearsay;
use crate::judge::{Context, Frame, Judge, RecentFrames, Visibility};
use crate::observer::{Observer, Transmission};
use crate::timeline::Captured;

/// The same packet within this time is one transmission, seen twice.
const ECHO_US: i64 = 100_000;
pub(super) const RETRY_US: i64 = 1_000_000;

/// Data packets along one route say the same, so one in this time is a step.
const DATA_STEP_US: i64 = 400_000;

/// A table of fixed size, in which a new key displaces any other in its slot.
struct Recent<T>(Vec<Option<(u64, T)>>);

impl<T> Recent<T> {
    const BITS: u32 = 13;

    fn new() -> Self {
        Self((0..1 << Self::BITS).map(|_| None).collect())
    }

    /// The key's value, which is `fresh` unless the key is still here.
    fn entry(&mut self, key: impl Hash, fresh: T) -> &mut T {
        let hash = FxBuildHasher.hash_one(key);
        let slot = &mut self.0[hash as usize % (1 << Self::BITS)];
        slot.take_if(|(held, _)| *held != hash);
        &mut slot.get_or_insert((hash, fresh)).1
    }
}

impl Recent<i64> {
    /// Whether `interval` has passed since this key was last due.
    fn is_due(&mut self, key: impl Hash, now: i64, interval: i64) -> bool {
        let last = self.entry(key, now - interval);
        let due = now - *last >= interval;
        if due {
            *last = now;
        }
        due
    }
}

/// The frames in which a node sent one data packet: (frame, time, TTL), latest first.
type Passes = [Option<(u64, i64, u8)>; 4];

pub(super) struct Feed<'a> {
    pub(super) judge: Judge,
    pub(super) found: Collector,
    pub(super) hearsay: Hearsay,
    pub(super) observer: &'a mut dyn Observer,
    throttle: Recent<i64>,
    passes: Recent<Passes>,
}

impl<'a> Feed<'a> {
    pub(super) fn new(judge: Judge, found: Collector, observer: &'a mut dyn Observer) -> Self {
        Self {
            judge,
            found,
            hearsay: Hearsay::default(),
            observer,
            throttle: Recent::new(),
            passes: Recent::new(),
        }
    }

    /// Forgets all nodes, as what follows is of another network.
    pub(super) fn begin_network(&mut self, unchecked: &'static [&'static str]) {
        self.judge.forget_nodes();
        self.found.begin_network(unchecked);
        self.hearsay = Hearsay::default();
    }

    /// Whether this view has just shown the same transmission.
    pub(super) fn is_echo(&mut self, view: impl Hash, heard: &Captured) -> bool {
        let packet = &heard.packet;
        let window = if packet.link.retry { RETRY_US } else { ECHO_US };
        let key = (view, packet.identity, packet.ttl);
        !self.throttle.is_due(key, heard.t_us, window)
    }

    /// A node sent a message, after hearing what `recent` holds.
    pub(super) fn sent(
        &mut self,
        heard: &Captured,
        frame: &Frame,
        visibility: Visibility,
        recent: &RecentFrames,
    ) -> Result<(), Error> {
        let packet = &heard.packet;
        if let Some(msg) = packet.message() {
            self.observer.message(&Transmission {
                t_us: heard.t_us as u64,
                file: self.found.file(heard.lane),
                frame: packet.frame,
                from: packet.source,
                to: frame.to,
                ttl: packet.ttl,
                msg,
            });
        }
        let causes = recent.concerning(heard);
        (self.judge).sent(visibility, frame, causes, &mut self.found, self.observer)
    }

    /// Files a finding that the specification has no means to make, with the frame as its evidence.
    pub(super) fn accuse(
        &mut self,
        rule: Rule,
        severity: Severity,
        about: Ipv4Addr,
        frame: &Frame,
    ) {
        let occurrence = |files: &[String]| Occurrence {
            about: Some(about),
            frames: Vec::from_iter(self.judge.evidence(files, frame)),
            ..Occurrence::default()
        };
        self.found.finding(rule, severity, frame.from, occurrence);
    }

    /// Reports a reply for which nothing that the node has heard gives grounds.
    pub(super) fn check_grounds(
        &mut self,
        listener: u64,
        heard: &Captured,
        frame: &Frame,
        visibility: Visibility,
    ) {
        if let Some(dest) = self.hearsay.unfounded(listener, heard, visibility.born) {
            let severity = match visibility.born {
                true => Severity::Must,
                false => Severity::CannotTell,
            };
            self.accuse(Rule::UnfoundedReply, severity, dest, frame);
        }
    }

    /// A node was sent data. `visibility` is asked only if that is a step.
    pub(super) fn data_to(
        &mut self,
        heard: &Captured,
        (from, node): (Option<Ipv4Addr>, Ipv4Addr),
        visibility: impl FnOnce() -> Option<Visibility>,
    ) -> Result<(), Error> {
        if (self.throttle).is_due((heard.lane, node), heard.t_us, DATA_STEP_US)
            && let Some(visibility) = visibility()
        {
            let frame = (self.judge).data(heard, from.unwrap_or(heard.packet.source), Some(node));
            (self.judge).addressed(node, visibility, &frame, &mut self.found)?;
        }
        Ok(())
    }

    /// A node sent data.
    pub(super) fn data_from(
        &mut self,
        heard: &Captured,
        (node, to): (Ipv4Addr, Option<Ipv4Addr>),
        mut visibility: impl FnMut() -> Option<Visibility>,
    ) -> Result<(), Error> {
        let route = (heard.lane, node, to, heard.packet.destination);
        if self.throttle.is_due(route, heard.t_us, DATA_STEP_US)
            && let Some(visibility) = visibility()
        {
            let (frame, causes) = (self.judge.data(heard, node, to), Context::default());
            (self.judge).sent(visibility, &frame, causes, &mut self.found, self.observer)?;
        }
        self.pass(heard, node, to, visibility)
    }

    /// Notes whether the node has sent this very packet before, with a higher TTL.
    fn pass(
        &mut self,
        heard: &Captured,
        node: Ipv4Addr,
        to: Option<Ipv4Addr>,
        visibility: impl FnOnce() -> Option<Visibility>,
    ) -> Result<(), Error> {
        let packet = &heard.packet;
        let key = (heard.lane, node, packet.identity);
        let passes = self.passes.entry(key, Passes::default());
        match passes[0] {
            Some((_, _, ttl)) if ttl == packet.ttl => return Ok(()),
            Some((_, t, ttl)) if ttl > packet.ttl && heard.t_us - t < RETRY_US => {}
            _ => *passes = Passes::default(),
        }
        passes.rotate_right(1);
        passes[0] = Some((packet.frame, heard.t_us, packet.ttl));
        let passes = *passes;
        if passes[1].is_none() || visibility().is_none() {
            return Ok(());
        }
        let frames = passes.into_iter().flatten().map(|(frame, t_us, ttl)| {
            let mut packet = packet.clone();
            (packet.frame, packet.ttl) = (frame, ttl);
            let lane = heard.lane;
            self.judge.data(&Captured { lane, t_us, packet }, node, to)
        });
        let frames = frames.collect();
        self.judge.circled(node, frames, &mut self.found)
    }
}
