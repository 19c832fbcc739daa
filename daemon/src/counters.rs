//! What the daemon counts, and the rate limit on what it logs.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use aodv_trace::Auth;
use aodv_wire::Message;
use serde::Serialize;
use tracing::warn;

/// The least time between two log lines about one kind of trouble.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// For how long `status` tells of trouble after it was logged.
const RECENT: Duration = Duration::from_secs(60);

/// Counts by group and name. All names are the program's own, so it is bounded.
pub(crate) type Counts = BTreeMap<String, BTreeMap<String, u64>>;

/// Every group, so that readers of the JSON always find each.
const GROUPS: [&str; 8] = [
    "sent", "received", "rejected", "ignored", "packets", "dropped", "links", "errors",
];

/// A clone is another handle on the same counts.
#[derive(Clone)]
pub(crate) struct Counters(Rc<RefCell<Tally>>);

struct Tally {
    counts: Counts,
    logged: BTreeMap<&'static str, (Instant, String)>,
}

impl Counters {
    pub(crate) fn new() -> Self {
        Self(Rc::new(RefCell::new(Tally {
            counts: GROUPS.map(|group| (group.into(), BTreeMap::new())).into(),
            logged: BTreeMap::new(),
        })))
    }

    pub(crate) fn counts(&self) -> Counts {
        self.0.borrow().counts.clone()
    }

    pub(crate) fn count(&self, group: &str, name: &str) {
        let counts = &mut self.0.borrow_mut().counts;
        let group = counts.entry(group.into()).or_default();
        *group.entry(name.into()).or_default() += 1;
    }

    /// The last line of each kind of trouble that was logged lately.
    pub(crate) fn troubles(&self) -> Vec<String> {
        let logged = &self.0.borrow().logged;
        let recent = logged.values().filter(|(at, _)| at.elapsed() < RECENT);
        recent
            .map(|(at, text)| format!("{} s ago: {text}", at.elapsed().as_secs()))
            .collect()
    }

    /// Counts one of the engine's reasons under its name in the trace.
    pub(crate) fn reason(&self, group: &str, reason: impl Serialize) {
        let name = serde_json::to_value(reason).unwrap_or_default();
        self.count(group, name.as_str().unwrap_or("other"));
    }

    /// Counts trouble, and logs it unless its kind was logged lately.
    pub(crate) fn warn(&self, group: &str, name: &'static str, text: impl Display) {
        self.count(group, name);
        let Tally { counts, logged } = &mut *self.0.borrow_mut();
        if logged
            .get(name)
            .is_none_or(|(at, _)| at.elapsed() >= LOG_INTERVAL)
        {
            logged.insert(name, (Instant::now(), text.to_string()));
            let total = counts[group][name];
            warn!("{text} ({group}.{name}: {total} so far)");
        }
    }

    /// Reports the error, and passes it on as "nothing to read": a source that
    /// stayed ready and kept failing would spin the loop.
    pub(crate) fn read_failed(&self, source: &str, error: io::Error) -> io::Error {
        if error.kind() != io::ErrorKind::WouldBlock {
            self.warn(
                "errors",
                "read",
                format_args!("cannot read from {source}: {error}"),
            );
        }
        io::ErrorKind::WouldBlock.into()
    }
}

/// The name under which a message is counted.
pub(crate) fn kind(message: &Message, broadcast: bool, auth: Option<Auth>) -> &'static str {
    match message {
        _ if auth.is_some_and(|auth| auth.challenge.is_some()) => "challenge",
        _ if auth.is_some_and(|auth| auth.response.is_some()) => "response",
        Message::Rreq(_) => "rreq",
        Message::Rrep(_) if broadcast => "hello",
        Message::Rrep(_) => "rrep",
        Message::Rerr(_) => "rerr",
        Message::RrepAck(_) => "rrep_ack",
        _ => "other",
    }
}
