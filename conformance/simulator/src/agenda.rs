//! The virtual clock, and what is to happen on it.

use std::collections::BTreeMap;

pub(super) struct Agenda<Event> {
    pub(super) now: u64,
    /// By time, and then in the order of their adding.
    events: BTreeMap<(u64, u64), Event>,
    added: u64,
}

impl<Event> Default for Agenda<Event> {
    fn default() -> Self {
        Self {
            now: 0,
            events: BTreeMap::new(),
            added: 0,
        }
    }
}

impl<Event> Agenda<Event> {
    pub(super) fn after(&mut self, delay: u64, event: Event) {
        self.added += 1;
        self.events.insert((self.now + delay, self.added), event);
    }

    pub(super) fn advance(&mut self) -> Option<Event> {
        let ((at, _), event) = self.events.pop_first()?;
        self.now = at;
        Some(event)
    }
}
