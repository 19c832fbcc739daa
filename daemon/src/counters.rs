//! What the daemon counts, and the rate limit on what it logs.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io;
use std::time::{Duration, Instant};

use aodv_wire::Message;
use serde::Serialize;
use tracing::warn;

/// The least time between two log lines about one kind of trouble.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// Counts by group and name. All names are the program's own, so it is bounded.
pub(crate) type Counts = BTreeMap<String, BTreeMap<String, u64>>;

/// Every group, so that readers of the JSON always find each.
const GROUPS: [&str; 8] = [
    "sent", "received", "rejected", "ignored", "packets", "dropped", "links", "errors",
];

pub(crate) struct Counters {
    counts: Counts,
    logged: BTreeMap<&'static str, Instant>,
}

impl Counters {
    pub(crate) fn new() -> Self {
        Self {
            counts: GROUPS.map(|group| (group.into(), BTreeMap::new())).into(),
            logged: BTreeMap::new(),
        }
    }

    pub(crate) fn counts(&self) -> &Counts {
        &self.counts
    }

    pub(crate) fn count(&mut self, group: &str, name: &str) {
        let group = self.counts.entry(group.into()).or_default();
        *group.entry(name.into()).or_default() += 1;
    }

    /// Counts one of the engine's reasons under its name in the trace.
    pub(crate) fn reason(&mut self, group: &str, reason: impl Serialize) {
        let name = serde_json::to_value(reason).unwrap_or_default();
        self.count(group, name.as_str().unwrap_or("other"));
    }

    /// Counts trouble, and logs it unless its kind was logged lately.
    pub(crate) fn warn(&mut self, group: &str, name: &'static str, text: impl Display) {
        self.count(group, name);
        let last = self.logged.get(name);
        if last.is_none_or(|at| at.elapsed() >= LOG_INTERVAL) {
            self.logged.insert(name, Instant::now());
            let total = self.counts[group][name];
            warn!("{text} ({group}.{name}: {total} so far)");
        }
    }

    /// Reports the error, and passes it on as "nothing to read": a source that
    /// stayed ready and kept failing would spin the loop.
    pub(crate) fn read_failed(&mut self, source: &str, error: io::Error) -> io::Error {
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
pub(crate) fn kind(message: &Message, broadcast: bool) -> &'static str {
    match message {
        Message::Rreq(_) => "rreq",
        Message::Rrep(_) if broadcast => "hello",
        Message::Rrep(_) => "rrep",
        Message::Rerr(_) => "rerr",
        Message::RrepAck(_) => "rrep_ack",
        _ => "other",
    }
}
