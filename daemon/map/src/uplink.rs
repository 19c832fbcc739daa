//! Carries pieces to the parent, one report at a time, each until it is acknowledged.

use std::collections::VecDeque;

use aodv_trace::Link;
use fastrand::Rng;

use crate::packet::{Piece, Plan, REPORT_LEN, Report};
use crate::time::MS;

/// Bytes that may wait. A child that brings more is told to come again.
const MAX_QUEUED: usize = 32 << 10;
/// The wait for an acknowledgement is three round trips within these limits, and grows with each try.
const SHORTEST_WAIT: u64 = 15 * MS;
const LONGEST_WAIT: u64 = 200 * MS;
/// A node that is not done reports this often, so that its parent goes on waiting.
const KEEPALIVE: u64 = 1200 * MS;
/// Between two reports, so that other traffic gets the air.
const PAUSE: u64 = 2 * MS;

pub(crate) struct Uplink {
    pub(crate) parent: Link,
    /// Tries in a row that nobody has answered.
    pub(crate) unanswered: u8,
    plan: Plan,
    /// The length of the longest message.
    room: usize,
    queue: VecDeque<Piece>,
    queued: usize,
    in_flight: Option<Report>,
    seq: u32,
    /// Whether the parent takes this node for done. `None` until it knows of this node.
    told: Option<bool>,
    /// Nothing leaves before this.
    next_at: u64,
    sent_at: u64,
    /// Of the last report that needed only one try.
    round_trip: u64,
}

impl Uplink {
    pub(crate) fn new(parent: Link, plan: Plan, room: usize) -> Self {
        Self {
            parent,
            unanswered: 0,
            plan,
            room,
            queue: VecDeque::new(),
            queued: 0,
            in_flight: None,
            seq: 0,
            told: None,
            next_at: 0,
            sent_at: 0,
            round_trip: plan.stretch(SHORTEST_WAIT),
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.queued >= MAX_QUEUED
    }

    pub(crate) fn push(&mut self, pieces: Vec<Piece>) {
        self.queued += pieces.iter().map(Piece::wire_len).sum::<usize>();
        self.queue.extend(pieces);
    }

    /// When to call `send`. Until the node is `done`, pieces wait for enough to fill a report.
    pub(crate) fn due(&self, done: bool) -> Option<u64> {
        let full = REPORT_LEN + self.queued > self.room;
        if self.in_flight.is_some() || self.told != Some(done) || full || done && self.queued > 0 {
            Some(self.next_at)
        } else {
            (!done).then(|| self.next_at + self.plan.stretch(KEEPALIVE))
        }
    }

    pub(crate) fn send(&mut self, now: u64, done: bool, rng: &mut Rng) -> Report {
        let report = self.in_flight.take().unwrap_or_else(|| self.fill(done));
        let first = (3 * self.round_trip).max(self.plan.stretch(SHORTEST_WAIT));
        let wait = (first * u64::from(1 + self.unanswered)).min(self.plan.stretch(LONGEST_WAIT));
        self.sent_at = now;
        self.next_at = now + rng.u64(wait * 3 / 4..wait * 5 / 4);
        self.unanswered += 1;
        self.in_flight.insert(report).clone()
    }

    fn fill(&mut self, done: bool) -> Report {
        let (mut pieces, mut len) = (Vec::new(), REPORT_LEN);
        // On a link too small for even one piece, IP makes fragments.
        while let Some(piece) = (self.queue)
            .pop_front_if(|next| len == REPORT_LEN || len + next.wire_len() <= self.room)
        {
            len += piece.wire_len();
            self.queued -= piece.wire_len();
            pieces.push(piece);
        }
        self.seq += 1;
        Report {
            seq: self.seq,
            last: done && self.queue.is_empty(),
            pieces,
        }
    }

    pub(crate) fn acknowledged(&mut self, now: u64, from: Link, seq: u32, taken: bool) {
        if seq != self.seq || self.in_flight.is_none() {
            return;
        }
        if self.unanswered == 1 {
            self.round_trip = now.saturating_sub(self.sent_at);
        }
        // An earlier parent may only have been slow.
        (self.parent, self.unanswered) = (from, 0);
        if let Some(report) = self.in_flight.take_if(|_| taken) {
            self.told = Some(report.last);
            self.next_at = now + self.plan.stretch(PAUSE);
        }
    }
}
