//! Rebuilds each node's steps from the packets, and has the specification judge them.

use std::hash::{BuildHasher, Hash};
use std::net::Ipv4Addr;

use aodv_findings::Error;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cross_check::CrossCheck;
use super::judge::{Context, Frame, Judge, RecentFrames, Visibility};
use super::timeline::{Captured, Timeline};
use crate::collector::Collector;
use crate::limits::MAX_NODES;
use crate::observer::{Observer, Transmission};

/// The same packet within this time is one transmission, seen twice.
const ECHO_US: i64 = 100_000;
const RETRY_US: i64 = 1_000_000;

/// A node without a file of its own is followed in one file, until that has not heard it for this long.
const HANDOVER_US: i64 = 2_000_000;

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

pub(super) struct Steps<'a> {
    pub(super) timeline: Timeline<'a>,
    pub(super) judge: Judge,
    pub(super) cross_check: CrossCheck<'a>,
    pub(super) found: Collector,
    recent: Vec<RecentFrames>,
    /// The files that were made at each node.
    owned: FxHashMap<Ipv4Addr, Vec<usize>>,
    /// For the other nodes, the file that last gave a step, and when.
    followed: FxHashMap<Ipv4Addr, (usize, i64)>,
    throttle: Recent<i64>,
    passes: Recent<Passes>,
}

impl<'a> Steps<'a> {
    pub(super) fn new(
        timeline: Timeline<'a>,
        judge: Judge,
        cross_check: CrossCheck<'a>,
        found: Collector,
    ) -> Self {
        let mut owned = FxHashMap::<_, Vec<_>>::default();
        for lane in 0..timeline.lanes.len() {
            if let Some(owner) = timeline.owner(lane) {
                owned.entry(owner).or_default().push(lane);
            }
        }
        Self {
            recent: timeline
                .lanes
                .iter()
                .map(|_| RecentFrames::default())
                .collect(),
            timeline,
            judge,
            cross_check,
            found,
            owned,
            followed: FxHashMap::default(),
            throttle: Recent::new(),
            passes: Recent::new(),
        }
    }

    pub(super) fn run(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let total = self
            .timeline
            .lanes
            .iter()
            .map(|lane| lane.source.len())
            .sum();
        let mut count = 0_u64;
        observer.progress(0, total);
        while let Some(heard) = self.timeline.next()? {
            match heard.packet.control {
                Some(_) => self.control(&heard, observer)?,
                None => self.data(&heard, observer)?,
            }
            if !self.timeline.lanes[heard.lane].is_open() {
                self.recent[heard.lane] = RecentFrames::default();
            }
            count += 1;
            if count.is_multiple_of(4096) {
                observer.progress(self.timeline.bytes_read(), total);
            }
        }
        observer.progress(total, total);
        self.cross_check.finish(&mut self.found);
        Ok(())
    }

    /// How this file sees the node, if it is the one that gives the node's steps. They come from one
    /// file at a time, so that no transmission counts twice whatever the clocks say.
    fn visibility(&mut self, heard: &Captured, node: Ipv4Addr) -> Option<Visibility> {
        let survey = &self.timeline.lanes[heard.lane].survey;
        let visibility = Visibility {
            own: survey.owner == Some(node),
            hears: survey.owner.is_none_or(|owner| owner == node),
            traffic: survey.traffic,
            born: survey.begins_with_simulation(),
        };
        if visibility.own {
            return Some(visibility);
        } else if let Some(lanes) = self.owned.get(&node)
            && lanes.iter().any(|&lane| {
                let lane = &self.timeline.lanes[lane];
                lane.is_open() || (lane.now_us.max(lane.first_us()) - heard.t_us).abs() < RETRY_US
            })
        {
            return None;
        } else if self.followed.len() >= 2 * MAX_NODES {
            self.followed.clear();
        }
        let (lane, last) = self.followed.entry(node).or_insert((heard.lane, 0));
        if *lane != heard.lane && heard.t_us - *last < HANDOVER_US {
            return None;
        }
        (*lane, *last) = (heard.lane, heard.t_us);
        Some(visibility)
    }

    fn control(&mut self, heard: &Captured, observer: &mut dyn Observer) -> Result<(), Error> {
        let (packet, lane) = (&heard.packet, heard.lane);
        let stations = &mut self.timeline.lanes[lane].survey.stations;
        stations.learn(packet);
        let to = (!stations.is_broadcast(packet)).then_some(packet.destination);
        let window = if packet.link.retry { RETRY_US } else { ECHO_US };
        // Two files of one node may hold the same frames.
        let view = self.timeline.owner(lane).ok_or(lane);
        let key = (view, packet.identity, packet.ttl);
        if !self.throttle.is_due(key, heard.t_us, window) {
            return Ok(());
        }
        let frame = self.judge.message(heard, to);
        let visibility = self.visibility(heard, packet.source);
        (self.cross_check).check(
            heard,
            to,
            visibility.is_some(),
            &self.timeline,
            &mut self.found,
        );
        if let Some(visibility) = visibility {
            if let Some(msg) = packet.message() {
                observer.message(&Transmission {
                    t_us: heard.t_us as u64,
                    file: &self.timeline.lanes[lane].source.name,
                    frame: packet.frame,
                    from: packet.source,
                    to,
                    ttl: packet.ttl,
                    msg,
                });
            }
            let causes = self.recent[lane].concerning(heard);
            (self.judge).sent(visibility, &frame, causes, &mut self.found, observer)?;
        }
        if let Some(to) = to {
            self.addressed(heard, to, &frame)?;
        }
        self.recent[lane].add(heard, frame);
        Ok(())
    }

    fn addressed(&mut self, heard: &Captured, node: Ipv4Addr, frame: &Frame) -> Result<(), Error> {
        match self.visibility(heard, node) {
            Some(visibility) => self
                .judge
                .addressed(node, visibility, frame, &mut self.found),
            None => Ok(()),
        }
    }

    fn data(&mut self, heard: &Captured, observer: &mut dyn Observer) -> Result<(), Error> {
        let (packet, now) = (&heard.packet, heard.t_us);
        let survey = &self.timeline.lanes[heard.lane].survey;
        if survey.stations.is_broadcast(packet) {
            return Ok(());
        }
        let (from, to) = self.timeline.hop(heard);
        if let Some(node) = to
            && self.throttle.is_due((heard.lane, node), now, DATA_STEP_US)
        {
            let frame = self.judge.data(heard, from.unwrap_or(packet.source), to);
            self.addressed(heard, node, &frame)?;
        }
        let Some(node) = from else {
            return Ok(());
        };
        let route = (heard.lane, node, to, packet.destination);
        if self.throttle.is_due(route, now, DATA_STEP_US)
            && let Some(visibility) = self.visibility(heard, node)
        {
            let frame = self.judge.data(heard, node, to);
            (self.judge).sent(
                visibility,
                &frame,
                Context::default(),
                &mut self.found,
                observer,
            )?;
        }
        self.pass(heard, node, to)
    }

    /// Notes whether the node has sent this very packet before, with a higher TTL.
    fn pass(
        &mut self,
        heard: &Captured,
        node: Ipv4Addr,
        to: Option<Ipv4Addr>,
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
        if passes[1].is_none() || self.visibility(heard, node).is_none() {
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
