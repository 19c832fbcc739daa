//! Which lane goes next.

use std::collections::BTreeSet;

use aodv_findings::Error;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lane::{Group, Lane, Next, Wait};
use super::messages::Key;
use crate::auditor::Auditor;
use crate::files::Trace;
use crate::observer::Observer;

/// A place in the queue: whether the lane's run is placed, its time, and its index. A run that is
/// adrift goes first, so that it reaches the message that places it before others run past that.
type Ticket = (bool, i128, usize);

pub(super) struct Queue<'a> {
    pub(super) lanes: Vec<Lane<'a>>,
    ready: BTreeSet<Ticket>,
    tickets: Vec<Option<Ticket>>,
    waiters: FxHashMap<Key, Vec<usize>>,
    /// Groups with a lane that waits for another group. Their time stands still, since the wait may
    /// be for hours of the other's clock.
    frozen: FxHashSet<Group>,
    /// Lanes whose turn came while their group was frozen.
    parked: BTreeSet<usize>,
}

impl<'a> Queue<'a> {
    pub(super) fn new(
        traces: &'a [Trace],
        auditor: &mut Auditor,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let mut queue = Self {
            lanes: traces.iter().map(|t| Lane::new(t, auditor)).collect(),
            ready: BTreeSet::new(),
            tickets: vec![None; traces.len()],
            waiters: FxHashMap::default(),
            frozen: FxHashSet::default(),
            parked: BTreeSet::new(),
        };
        for i in 0..traces.len() {
            queue.advance(i, auditor, observer)?;
        }
        Ok(queue)
    }

    /// Moves a lane on to its next step.
    pub(super) fn advance(
        &mut self,
        i: usize,
        auditor: &mut Auditor,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let group = self.lanes[i].group;
        self.lanes[i].advance(auditor, observer)?;
        if !matches!(self.lanes[i].next, Next::Nothing) {
            self.enqueue(i, 0);
        }
        if self.lanes[i].group != group {
            self.refreeze();
        }
        Ok(())
    }

    pub(super) fn pop(&mut self) -> Option<usize> {
        while let Some((.., i)) = self.ready.pop_first() {
            self.tickets[i] = None;
            if self.lanes[i].wait.is_some() {
                // Its pause is over.
                self.give_up(i);
            }
            if !self.frozen.contains(&self.lanes[i].group) {
                return Some(i);
            }
            self.parked.insert(i);
        }
        self.break_stalemate()
    }

    /// No lane is ready, so picks one by following who waits for whom. That ends at a parked lane,
    /// or runs in a circle. In a circle, a lane gives up its wait: one whose message may be from
    /// before its sender's record begins, or else the earliest.
    fn break_stalemate(&mut self) -> Option<usize> {
        let awaited = |&i: &usize| Some(self.lanes[i].wait?.sender);
        let first = self.lanes.iter().position(|lane| lane.wait.is_some())?;
        let count = self.lanes.len();
        let chain = || std::iter::successors(Some(first), awaited).take(2 * count + 1);
        let unrecorded = |wait: Wait| !wait.unique && self.lanes[wait.sender].resumed.is_some();
        let rank = |lane: &Lane| (!lane.wait.is_some_and(unrecorded), lane.time());
        let circle = chain().skip(count).min_by_key(|&i| rank(&self.lanes[i]));
        let i = circle.or_else(|| chain().last())?;
        if self.lanes[i].wait.is_some() {
            self.give_up(i);
        }
        self.parked.remove(&i);
        Some(i)
    }

    fn give_up(&mut self, i: usize) {
        self.stop_waiting(i);
        self.lanes[i].waited = true;
        if self.frozen.contains(&self.lanes[i].group) {
            self.refreeze();
        }
    }

    pub(super) fn wait(&mut self, i: usize, wait: Wait) {
        self.lanes[i].wait = Some(wait);
        self.waiters.entry(wait.key).or_default().push(i);
        if self.lanes[i].group != self.lanes[wait.sender].group {
            self.frozen.insert(self.lanes[i].group);
        }
    }

    pub(super) fn pause(&mut self, i: usize, wait: Wait, for_us: u32) {
        self.wait(i, wait);
        self.enqueue(i, for_us);
    }

    /// The message has been sent.
    pub(super) fn release(&mut self, key: Key) {
        if let Some(waiters) = self.waiters.get(&key) {
            self.resume(waiters.clone());
        }
    }

    /// Those who wait for this sender must look again: their message may never come.
    pub(super) fn release_from(&mut self, sender: usize) {
        let waits = |&i: &usize| self.lanes[i].wait.is_some_and(|wait| wait.sender == sender);
        self.resume((0..self.lanes.len()).filter(waits).collect());
    }

    fn resume(&mut self, waiters: Vec<usize>) {
        let thaws = |&i: &usize| self.frozen.contains(&self.lanes[i].group);
        let thaws = waiters.iter().any(thaws);
        for i in waiters {
            self.stop_waiting(i);
            self.enqueue(i, 0);
        }
        if thaws {
            self.refreeze();
        }
    }

    /// Sets a lane's clock back, so that its steps come later.
    pub(super) fn delay(&mut self, i: usize, by: i128) {
        self.lanes[i].offset += by;
        if self.tickets[i].is_some() {
            self.enqueue(i, 0);
        }
    }

    /// Joins two groups, so that a receipt that seemed to come `lag` after its send comes with it.
    pub(super) fn join(&mut self, receiver: usize, sender: usize, lag: i128) {
        let (early, late) = if lag < 0 {
            (receiver, sender)
        } else {
            (sender, receiver)
        };
        let (from, into) = (self.lanes[early].group, self.lanes[late].group);
        for i in 0..self.lanes.len() {
            let lane = &mut self.lanes[i];
            if lane.group == from || i == late {
                let by = if i == late { 0 } else { lag.abs() };
                (lane.group, lane.adrift, lane.unplaced) = (into, false, 0);
                self.delay(i, by);
            }
        }
        self.refreeze();
    }

    fn refreeze(&mut self) {
        let across = |lane: &&Lane| {
            lane.wait
                .is_some_and(|w| self.lanes[w.sender].group != lane.group)
        };
        self.frozen = self
            .lanes
            .iter()
            .filter(across)
            .map(|lane| lane.group)
            .collect();
        for i in std::mem::take(&mut self.parked) {
            self.enqueue(i, 0);
        }
    }

    fn stop_waiting(&mut self, i: usize) {
        if let Some(wait) = self.lanes[i].wait.take()
            && let Some(waiters) = self.waiters.get_mut(&wait.key)
        {
            waiters.retain(|&other| other != i);
            if waiters.is_empty() {
                self.waiters.remove(&wait.key);
            }
        }
    }

    fn enqueue(&mut self, i: usize, after_us: u32) {
        let lane = &self.lanes[i];
        let hurries = lane.adrift && lane.next_step().is_some();
        let ticket = (!hurries, lane.time() + i128::from(after_us), i);
        if let Some(old) = self.tickets[i].replace(ticket) {
            self.ready.remove(&old);
        }
        self.ready.insert(ticket);
    }
}
