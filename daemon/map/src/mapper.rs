//! All the surveys that a node takes part in, and the limits on them.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_trace::Link;
use aodv_wire::Message;
use fastrand::Rng;

use crate::allowance::Allowance;
use crate::output::Output;
use crate::packet::{Packet, Plan};
use crate::record::Record;
use crate::shared::Shared;
use crate::survey::Survey;
use crate::time::{MS, SECOND};

/// Surveys that the node has joined; and as many again that it tries to join.
const MAX_SURVEYS: usize = 16;
/// Neighbours that are remembered. A further one displaces the one heard longest ago.
const MAX_HEARD: usize = 512;

/// Why a message was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// It is cut short, or of an unknown kind.
    Malformed,
    /// Too many surveys are under way, or have been lately.
    RateLimited,
}

/// One node's part in surveys. It is told the time in microseconds, and has no deadline when idle.
///
/// Call [`run`](Self::run) after any other method, and again at each [`deadline`](Self::deadline).
pub struct Mapper {
    shared: Shared,
    /// The oldest first.
    surveys: Vec<Survey>,
    /// What this node has been asked for, and has not begun.
    wanted: VecDeque<Plan>,
    /// What it has begun, and not finished.
    running: Option<Plan>,
    own: Allowance,
    joined: Allowance,
    /// Apart from `joined`, so that replayed calls cannot use that up.
    tried: Allowance,
}

impl Mapper {
    /// No two runs of any nodes may have the same `seed`, since the nonces come from it.
    pub fn new(address: Ipv4Addr, seed: u64) -> Self {
        Self {
            shared: Shared {
                address,
                rng: Rng::with_seed(seed),
                heard: BTreeMap::new(),
                answers: Allowance::new(1000, MS),
                out: Vec::new(),
            },
            surveys: Vec::new(),
            wanted: VecDeque::new(),
            running: None,
            own: Allowance::new(5, 3 * SECOND),
            joined: Allowance::new(16, SECOND),
            tried: Allowance::new(32, 200 * MS),
        }
    }

    /// Asks for an [`Output::Finished`] with this plan. It waits for its turn and for the rate
    /// limit, and all who ask before it ends share it.
    pub fn ask(&mut self, plan: Plan) {
        if self.running != Some(plan) && !self.wanted.contains(&plan) {
            self.wanted.push_back(plan);
        }
    }

    /// Drops every survey, with no outcome.
    pub fn abandon(&mut self) {
        self.surveys.clear();
        self.wanted.clear();
        self.shared.out.clear();
        self.running = None;
    }

    /// Notes any other message from a neighbour, so that one which answers no survey still appears.
    pub fn heard(&mut self, now: u64, link: Link) {
        let heard = &mut self.shared.heard;
        if heard.insert(link, now).is_none()
            && heard.len() > MAX_HEARD
            && let Some((&oldest, _)) = heard.iter().min_by_key(|(_, at)| **at)
        {
            heard.remove(&oldest);
        }
    }

    /// Takes a message for which [`Message::is_map`] holds. `room` is the length of the longest
    /// message that this node can send.
    pub fn receive(
        &mut self,
        now: u64,
        from: Link,
        message: &Message,
        room: usize,
    ) -> Result<(), Refusal> {
        let (id, packet) = Packet::decode(message).ok_or(Refusal::Malformed)?;
        let known = self.surveys.iter().position(|survey| survey.id == id);
        let mut survey = match (known, &packet) {
            (Some(index), _) => self.surveys.remove(index),
            (None, &Packet::Call { plan, .. }) if self.tried.spend(now) => {
                self.make_room(true);
                Survey::new(now, id, plan, &mut self.shared.rng)
            }
            (None, Packet::Call { .. }) => return Err(Refusal::RateLimited),
            (None, _) => return Ok(()),
        };
        let mut result = Ok(());
        match packet {
            Packet::Accept { depth, .. } if survey.is_accepted_by(&packet) => {
                survey.callers().for_each(|link| self.heard(now, link));
                if self.make_room(false) && self.joined.spend(now) {
                    survey.join(now, from, depth, room, &mut self.shared.rng);
                } else {
                    result = Err(Refusal::RateLimited);
                }
            }
            packet => survey.receive(now, from, packet, &mut self.shared),
        }
        if !survey.is_joining() {
            self.heard(now, from);
        }
        let place = (self.surveys).partition_point(|other| other.since <= survey.since);
        self.surveys.insert(place, survey);
        result
    }

    /// Forgets an old survey if need be, but none that the node has joined and still works for.
    fn make_room(&mut self, joining: bool) -> bool {
        let alike = |survey: &Survey| survey.is_joining() == joining;
        if self.surveys.iter().filter(|survey| alike(survey)).count() < MAX_SURVEYS {
            return true;
        }
        let spare = |survey: &Survey| alike(survey) && (joining || survey.is_idle());
        let oldest = self.surveys.iter().position(spare);
        oldest.map(|index| self.surveys.remove(index)).is_some()
    }

    /// Answers an [`Output::Describe`].
    pub fn describe(&mut self, id: u64, record: Record) {
        if let Some(survey) = self.surveys.iter_mut().find(|survey| survey.id == id) {
            survey.describe(self.shared.address, &record.encode());
        }
    }

    /// When [`run`](Self::run) next has work.
    pub fn deadline(&self) -> Option<u64> {
        let may_begin = self.running.is_none() && !self.wanted.is_empty();
        let begin = may_begin.then(|| self.own.opens_at());
        self.surveys.iter().map(Survey::deadline).chain(begin).min()
    }

    /// Does what is due, and returns what the host must do.
    pub fn run(&mut self, now: u64) -> Vec<Output> {
        if self.running.is_none() && !self.wanted.is_empty() && self.own.spend(now) {
            self.running = self.wanted.pop_front();
            // The node's own survey goes ahead even if there is no room.
            self.make_room(false);
            let begin = |plan| Survey::originate(now, plan, &mut self.shared.rng);
            self.surveys.extend(self.running.map(begin));
        }
        for survey in &mut self.surveys {
            survey.run_timers(now, &mut self.shared);
        }
        self.surveys.retain(|survey| now < survey.ends_at());
        if !self.surveys.iter().any(Survey::is_origin) {
            self.running = None;
        }
        std::mem::take(&mut self.shared.out)
    }
}
