//! What a process does as it runs, and the log of it.

use crate::lang::program::Site;
use crate::value::{Ip, Value};

/// What a process did at a site.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// It passed a guard.
    Guard,
    /// It gave a variable this value.
    Assign(Value),
    /// It called a process.
    Call,
    /// It received this message.
    Receive(Value),
    /// It sent this message to all in range.
    Broadcast(Value),
    /// It sent this set of addresses this message.
    Groupcast(Value, Value),
    /// It sent this address this message.
    Unicast(Ip, Value),
    /// It sent this message to the process on its left.
    Send(Value),
    /// It delivered this data.
    Deliver(Value),
}

/// One thing that a process did, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The place in the specification.
    pub site: Site,
    /// What happened there.
    pub action: Action,
}

/// The guards that a run passed and its outputs, as [`crate::Spec::advance`] gives them.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    guards: Vec<Site>,
    /// The outputs, or every event in a run that logs them all.
    pub(crate) events: Vec<Event>,
    /// For each event, the last of `guards` before it.
    reasons: Vec<Option<Site>>,
}

impl Outline {
    /// The guards, in order.
    pub fn guards(&self) -> &[Site] {
        &self.guards
    }

    /// The casts, sends and deliveries, in order.
    pub fn outputs(&self) -> &[Event] {
        &self.events
    }

    /// The last guard before the output with this index.
    pub fn guard_before(&self, output: usize) -> Option<Site> {
        *self.reasons.get(output)?
    }

    pub(crate) fn clear(&mut self) {
        self.guards.clear();
        self.events.clear();
        self.reasons.clear();
    }

    #[inline]
    pub(crate) fn pass(&mut self, guards: &[Site]) {
        self.guards.extend_from_slice(guards);
    }

    #[inline]
    pub(crate) fn add(&mut self, site: Site, action: Action) {
        self.events.push(Event { site, action });
        self.reasons.push(self.guards.last().copied());
    }
}
