//! The virtual clock, and what is to happen on it.

use std::collections::BTreeMap;

pub(crate) struct EventQueue<Event> {
    pub(crate) now: u64,
    /// By time, and then in the order of their adding.
    events: BTreeMap<(u64, u64), Event>,
    added: u64,
}

impl<Event> Default for EventQueue<Event> {
    fn default() -> Self {
        Self {
            now: 0,
            events: BTreeMap::new(),
            added: 0,
        }
    }
}

impl<Event> EventQueue<Event> {
    pub(crate) fn after(&mut self, delay: u64, event: Event) {
        self.added += 1;
        self.events.insert((self.now + delay, self.added), event);
    }

    pub(crate) fn advance(&mut self) -> Option<Event> {
        let ((at, _), event) = self.events.pop_first()?;
        self.now = at;
        Some(event)
    }
}
