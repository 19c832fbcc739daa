//! Rebuilds each node's steps from the packets of captures.

use std::net::Ipv4Addr;

use aodv_findings::Error;
use aodv_wire::Message;
use rustc_hash::FxHashMap;

use super::cross_check::CrossCheck;
use super::judge::{RecentFrames, Visibility};
use super::timeline::{Captured, Timeline};
use crate::feed::{Feed, RETRY_US};
use crate::limits::MAX_NODES;

/// A node without a file of its own is followed in one file, until that has not heard it for this long.
const HANDOVER_US: i64 = 2_000_000;

/// Which file gives each node's steps.
#[derive(Default)]
struct Views {
    /// The files that were made at each node.
    owned: FxHashMap<Ipv4Addr, Vec<usize>>,
    /// For the other nodes, the file that last gave a step, and when.
    followed: FxHashMap<Ipv4Addr, (usize, i64)>,
}

impl Views {
    /// How this file sees the node, if it is the one that gives the node's steps. They come from one
    /// file at a time, so that no transmission counts twice whatever the clocks say.
    fn of(&mut self, timeline: &Timeline, heard: &Captured, node: Ipv4Addr) -> Option<Visibility> {
        let survey = &timeline.lanes[heard.lane].survey;
        let visibility = Visibility {
            own: survey.owner == Some(node),
            hears: survey.owner.is_none_or(|owner| owner == node),
            traffic: survey.traffic,
            born: survey.born,
        };
        if visibility.own {
            return Some(visibility);
        } else if let Some(lanes) = self.owned.get(&node)
            && lanes.iter().any(|&lane| {
                let lane = &timeline.lanes[lane];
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
}

pub(super) struct Steps<'a> {
    pub(super) timeline: Timeline<'a>,
    pub(super) cross_check: CrossCheck<'a>,
    recent: Vec<RecentFrames>,
    views: Views,
}

impl<'a> Steps<'a> {
    pub(super) fn new(timeline: Timeline<'a>, cross_check: CrossCheck<'a>) -> Self {
        let mut views = Views::default();
        for lane in 0..timeline.lanes.len() {
            if let Some(owner) = timeline.owner(lane) {
                views.owned.entry(owner).or_default().push(lane);
            }
        }
        Self {
            recent: Vec::from_iter(timeline.lanes.iter().map(|_| RecentFrames::default())),
            timeline,
            cross_check,
            views,
        }
    }

    /// `total` is the size of all files of the audit.
    pub(super) fn run(&mut self, feed: &mut Feed, total: u64) -> Result<(), Error> {
        let mut count = 0_u64;
        while let Some(heard) = self.timeline.next()? {
            match heard.packet.control {
                Some(_) => self.control(&heard, feed)?,
                None => self.data(&heard, feed)?,
            }
            if !self.timeline.lanes[heard.lane].is_open() {
                self.recent[heard.lane] = RecentFrames::default();
            }
            count += 1;
            if count.is_multiple_of(4096) {
                feed.observer.progress(self.timeline.bytes_read(), total);
            }
        }
        self.cross_check.finish(&mut feed.found);
        Ok(())
    }

    fn control(&mut self, heard: &Captured, feed: &mut Feed) -> Result<(), Error> {
        let (packet, lane) = (&heard.packet, heard.lane);
        let stations = &mut self.timeline.lanes[lane].survey.stations;
        stations.learn(packet);
        let to = (!stations.is_broadcast(packet)).then_some(packet.destination);
        let owner = self.timeline.owner(lane);
        // It is no step of the protocol, but some peers make a route to whoever they hear.
        if packet.message().is_some_and(Message::is_map) {
            if let Some(owner) = owner {
                feed.hearsay.heard(owner.to_bits().into(), packet);
            }
            return Ok(());
        }
        // Two files of one node may hold the same frames.
        if feed.is_echo(owner.ok_or(lane), heard) {
            return Ok(());
        }
        let frame = feed.judge.message(heard, to);
        let visibility = self.views.of(&self.timeline, heard, packet.source);
        let counts = visibility.is_some();
        (self.cross_check).check(heard, to, counts, &self.timeline, &mut feed.found);
        if let Some(visibility) = visibility {
            feed.sent(heard, &frame, visibility, &self.recent[lane])?;
        }
        if let Some(listener) = owner.map(|owner| owner.to_bits().into()) {
            if !self.timeline.lanes[lane].whole {
                feed.hearsay.missed(listener);
            }
            match visibility.filter(|visibility| visibility.own) {
                Some(visibility) => {
                    feed.hearsay.knows(listener, packet.source);
                    feed.check_grounds(listener, heard, &frame, visibility);
                }
                None => feed.hearsay.heard(listener, packet),
            }
        }
        if let Some(node) = to
            && let Some(visibility) = self.views.of(&self.timeline, heard, node)
        {
            (feed.judge).addressed(node, visibility, &frame, &mut feed.found)?;
        }
        self.recent[lane].add(heard, frame);
        Ok(())
    }

    fn data(&mut self, heard: &Captured, feed: &mut Feed) -> Result<(), Error> {
        let (timeline, views) = (&self.timeline, &mut self.views);
        let survey = &timeline.lanes[heard.lane].survey;
        if survey.stations.is_broadcast(&heard.packet) {
            return Ok(());
        } else if let Some(owner) = survey.owner.filter(|_| !survey.born) {
            feed.hearsay.data(owner.to_bits().into(), &heard.packet);
        }
        let (from, to) = timeline.hop(heard);
        if let Some(node) = to {
            feed.data_to(heard, (from, node), || views.of(timeline, heard, node))?;
        }
        match from {
            Some(node) => feed.data_from(heard, (node, to), || views.of(timeline, heard, node)),
            None => Ok(()),
        }
    }
}
