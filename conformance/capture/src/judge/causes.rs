//! The recent frames of one file, from which a step's possible causes are picked.

use std::collections::VecDeque;
use std::net::Ipv4Addr;

use aodv_model::Value;
use aodv_wire::{DestinationList, Message, Unreachable};
use rustc_hash::FxHashMap;

use super::Frame;
use crate::limits::MAX_NODES;
use crate::timeline::Captured;

/// How long before a message its cause may lie, and among how many frames.
const CAUSE_US: i64 = 3_000_000;
const MAX_RECENT: usize = 1024;
const MAX_CAUSES: usize = 32;

/// How long a sender is remembered as having been in range.
const NEIGHBOR_US: i64 = 15_000_000;

/// What a message is about.
enum Subject {
    Request {
        orig: Ipv4Addr,
        id: u32,
        dest: Ipv4Addr,
        /// The further destinations of aodvd's extension.
        listed: DestinationList,
    },
    Reply {
        dest: Ipv4Addr,
        orig: Ipv4Addr,
    },
    Error(Vec<Unreachable>),
}

impl Subject {
    fn of(heard: &Captured) -> Option<Self> {
        match heard.packet.message()? {
            Message::Rreq(m) => Some(Self::Request {
                orig: m.orig,
                id: m.rreq_id,
                dest: m.dest,
                listed: DestinationList::find(&m.extensions).unwrap_or_default(),
            }),
            // A hello neither has a cause nor is one.
            Message::Rrep(m) if m.dest != m.orig => Some(Self::Reply {
                dest: m.dest,
                orig: m.orig,
            }),
            Message::Rerr(m) => Some(Self::Error(m.unreachable.clone())),
            _ => None,
        }
    }

    fn concerns(&self, earlier: &Self) -> bool {
        use Subject::{Error, Reply, Request};
        match (self, earlier) {
            (Request { orig, id, .. }, Request { orig: o, id: i, .. }) => (orig, id) == (o, i),
            (Reply { dest, orig }, Reply { dest: d, orig: o }) => (dest, orig) == (d, o),
            (
                Reply { dest, orig },
                Request {
                    dest: d,
                    orig: o,
                    listed,
                    ..
                },
            ) => {
                (dest, orig) == (d, o)
                    || (dest, orig) == (o, d)
                    || orig == o && listed.dests.iter().any(|(d, _)| d == dest)
            }
            (Error(now), Error(before)) => {
                (now.iter()).any(|a| before.iter().any(|b| a.dest == b.dest))
            }
            _ => false,
        }
    }
}

/// What a node may have heard before it sent a message.
#[derive(Default)]
pub(crate) struct Context {
    /// The frames about the same addresses, oldest first.
    pub(super) causes: Vec<Value>,
    /// The latest frame from the message's destination; for a RERR, the latest request from each.
    pub(super) direct: Vec<Value>,
}

/// A sender's latest frame, and its latest request.
struct Latest(Frame, Option<Frame>);

#[derive(Default)]
pub(crate) struct RecentFrames {
    recent: VecDeque<(Subject, Frame)>,
    latest: FxHashMap<Ipv4Addr, Latest>,
}

impl RecentFrames {
    pub(crate) fn add(&mut self, heard: &Captured, frame: Frame) {
        if self.latest.len() >= MAX_NODES {
            self.latest.clear();
        }
        let latest = self.latest.entry(frame.from);
        let latest = latest.or_insert_with(|| Latest(frame.clone(), None));
        latest.0 = frame.clone();
        if let Some(subject) = Subject::of(heard) {
            if matches!(subject, Subject::Request { .. }) {
                latest.1 = Some(frame.clone());
            }
            if self.recent.len() == MAX_RECENT {
                self.recent.pop_front();
            }
            self.recent.push_back((subject, frame));
        }
    }

    pub(crate) fn concerning(&self, heard: &Captured) -> Context {
        let Some(subject) = Subject::of(heard) else {
            return Context::default();
        };
        let node = heard.packet.source;
        let recent = self.recent.iter().rev();
        let recent = recent.take_while(|(_, frame)| heard.t_us - frame.t_us < CAUSE_US);
        let audible = |frame: &Frame| frame.from != node && frame.to.is_none_or(|to| to == node);
        let causes = recent.filter(|(about, frame)| subject.concerns(about) && audible(frame));
        let causes = causes.map(|(_, frame)| frame.value.clone());
        let mut causes: Vec<_> = causes.take(MAX_CAUSES).collect();
        causes.reverse();
        let latest = |dest| self.latest.get(dest).filter(|_| *dest != node);
        let mut direct = Vec::new();
        match &subject {
            Subject::Request { dest, .. } | Subject::Reply { dest, .. } => {
                direct.extend(latest(dest).map(|latest| &latest.0));
            }
            Subject::Error(lost) => {
                let lost = lost.iter().filter_map(|lost| latest(&lost.dest));
                direct.extend(lost.filter_map(|latest| latest.1.as_ref()).take(MAX_CAUSES));
            }
        }
        direct.retain(|frame| heard.t_us - frame.t_us < NEIGHBOR_US);
        let direct = direct.iter().map(|frame| frame.value.clone()).collect();
        Context { causes, direct }
    }
}
