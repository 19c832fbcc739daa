//! What the daemon counts, and the rate limit on what it logs.
//!
//! A [`Counter`] is a type, so their number is bounded and a misspelt one does not compile.

mod names;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tracing::warn;

pub(crate) use self::names::{
    Counter, Fault, Group, LinkEvent, MessageKind, PacketOutcome, Rejected,
};

/// The least time between two warnings of one counter.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// For how long `aodvctl status` repeats a warning.
const RECENT: Duration = Duration::from_secs(60);

/// Counts by group and name, as the JSON has them.
pub(crate) type Counts = BTreeMap<String, BTreeMap<String, u64>>;

/// A clone is another handle on the same counts.
#[derive(Clone, Default)]
pub(crate) struct Counters(Rc<RefCell<Totals>>);

#[derive(Default)]
struct Totals {
    counts: BTreeMap<Counter, u64>,
    /// The last warning that each counter logged, and when.
    warnings: BTreeMap<Counter, (Instant, String)>,
}

impl Counters {
    /// Every group is there even if empty, so that readers of the JSON always find it.
    pub(crate) fn counts(&self) -> Counts {
        let mut counts = Counts::from(Group::ALL.map(|group| (group.name(), BTreeMap::new())));
        for (counter, count) in &self.0.borrow().counts {
            let group = counts.entry(counter.group().name()).or_default();
            *group.entry(counter.name()).or_default() += count;
        }
        counts
    }

    pub(crate) fn count(&self, counter: impl Into<Counter>) {
        *self
            .0
            .borrow_mut()
            .counts
            .entry(counter.into())
            .or_default() += 1;
    }

    /// The warnings that were logged lately, in the order of their counters' names.
    pub(crate) fn recent_warnings(&self) -> Vec<String> {
        self.recent(|_| true)
    }

    /// Those of them that are failures of this host, which it has not mended itself.
    pub(crate) fn recent_errors(&self) -> Vec<String> {
        // A firewall's refusals outlast its cure here, and `diagnosis` names it anyway.
        let passing = [Fault::RoutesDeleted, Fault::Send];
        self.recent(|counter| matches!(counter, Counter::Error(fault) if !passing.contains(&fault)))
    }

    fn recent(&self, wanted: impl Fn(Counter) -> bool) -> Vec<String> {
        let warnings = &self.0.borrow().warnings;
        let mut recent: Vec<_> = warnings
            .iter()
            .filter(|(counter, (at, _))| wanted(**counter) && at.elapsed() < RECENT)
            .collect();
        recent.sort_by_key(|(counter, _)| counter.name());
        recent
            .into_iter()
            .map(|(_, (at, text))| format!("{} s ago: {text}", at.elapsed().as_secs()))
            .collect()
    }

    /// Counts, and logs `text` unless this counter has logged lately.
    pub(crate) fn warn(&self, counter: impl Into<Counter>, text: impl Display) {
        let counter = counter.into();
        self.count(counter);
        let Totals { counts, warnings } = &mut *self.0.borrow_mut();
        if warnings
            .get(&counter)
            .is_none_or(|(at, _)| at.elapsed() >= LOG_INTERVAL)
        {
            warnings.insert(counter, (Instant::now(), text.to_string()));
            warn!("{text} ({counter}: {} so far)", counts[&counter]);
        }
    }

    /// For the last arm of a `match` on one of the protocol's `#[non_exhaustive]` enums.
    pub(crate) fn unhandled(&self, value: &dyn Debug) {
        self.warn(
            Fault::Unhandled,
            format_args!("this build cannot handle {value:?}"),
        );
    }

    /// Reports the error, and passes it on as "nothing to read": a source that
    /// stayed ready and kept failing would spin the loop.
    pub(crate) fn read_failed(&self, source: &str, error: io::Error) -> io::Error {
        if error.kind() != io::ErrorKind::WouldBlock {
            self.warn(
                Fault::Read,
                format_args!("cannot read from {source}: {error}"),
            );
        }
        io::ErrorKind::WouldBlock.into()
    }
}

#[cfg(test)]
mod tests {
    use aodv_trace::{DropReason, IgnoreReason};
    use serde_json::json;

    use super::*;

    #[test]
    fn counters_have_the_groups_and_names_of_the_manual() {
        let counters = Counters::default();
        for counter in [
            Counter::Sent(MessageKind::RrepAck),
            Counter::Received(MessageKind::Hello),
            Counter::Received(MessageKind::Hello),
            Counter::ReceivedUnsigned,
            Rejected::WeakSignal.into(),
            Counter::Ignored(IgnoreReason::TtlExpired),
            Counter::Dropped(DropReason::QueueFull),
            Counter::DroppedOffMesh,
            LinkEvent::Congested.into(),
            Fault::RoutesDeleted.into(),
        ] {
            counters.count(counter);
        }
        let expected = json!({
            "sent": {"rrep_ack": 1},
            "received": {"hello": 2, "unsigned": 1},
            "rejected": {"weak_signal": 1},
            "ignored": {"ttl_expired": 1},
            "packets": {},
            "dropped": {"queue_full": 1, "off_mesh": 1},
            "links": {"congested": 1},
            "errors": {"routes_deleted": 1},
        });
        assert_eq!(json!(counters.counts()), expected);
    }

    #[test]
    fn what_no_arm_handles_is_counted_each_time_and_shown_once() {
        let counters = Counters::default();
        counters.unhandled(&1);
        counters.unhandled(&2);
        assert_eq!(counters.counts()["errors"]["unhandled"], 2);
        let warnings = counters.recent_warnings();
        assert!(
            matches!(&warnings[..], [only] if only.ends_with("cannot handle 1")),
            "{warnings:?}"
        );
    }
}
