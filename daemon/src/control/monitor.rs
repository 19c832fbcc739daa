//! Passes events to the clients of `aodvctl monitor`. With none, it allocates no buffer.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use tokio::sync::broadcast;

use super::api::{Event, TimedEvent};

/// Events that a client may fall behind by. It is then told how many it has lost.
const BACKLOG: usize = 4096;

/// A clone is another handle on the same clients.
#[derive(Clone)]
pub(crate) struct Monitor(Rc<RefCell<Option<broadcast::Sender<Arc<str>>>>>);

impl Monitor {
    pub(crate) fn new() -> Self {
        Self(Rc::default())
    }

    pub(crate) fn subscribe(&self) -> broadcast::Receiver<Arc<str>> {
        let mut sender = self.0.borrow_mut();
        sender
            .get_or_insert_with(|| broadcast::Sender::new(BACKLOG))
            .subscribe()
    }

    pub(crate) fn publish(&self, event: Event) {
        let unheard = |sender: &mut broadcast::Sender<_>| sender.send(line(event).into()).is_err();
        self.0.borrow_mut().take_if(unheard);
    }
}

pub(super) fn line(event: Event) -> String {
    let t_ms = UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
    serde_json::to_string(&TimedEvent { event, t_ms }).unwrap_or_default() + "\n"
}
