//! What the host really did, on its way into the trace as `host` steps.
//!
//! What can come in floods is summed: the first event is recorded at once, and later ones once a second.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::net::Ipv4Addr;

use aodv_trace::{HostEvent, Input, Sent, Step};

use super::Node;
use crate::clock::MS;
use crate::counters::Counter;

/// The least time between two reports of the sums.
const REPORT_INTERVAL: u64 = 1000 * MS;
/// The wait before new or doubtful routes are checked for overrides. By then the packets that
/// waited for them are on their way, and a burst of changes is checked only once.
const CHECK_DELAY: u64 = 100 * MS;

#[derive(Default)]
pub(super) struct HostEvents {
    /// By interface and the kernel's error: the first addressee, and how many.
    failed_sends: BTreeMap<(u8, String), (Ipv4Addr, u64)>,
    /// By reason: the first sender, and how many.
    refused: BTreeMap<Counter, (Ipv4Addr, u64)>,
    lost_routes: BTreeSet<Ipv4Addr>,
    /// A snapshot does not hold the overrides, so they are recorded again after it.
    pub(super) repeat_overrides: bool,
    /// The sums are not reported before this time.
    report_at: u64,
    check_at: Option<u64>,
}

impl HostEvents {
    pub(super) fn send_failed(&mut self, sent: &Sent, error: String) {
        let sum = self.failed_sends.entry((sent.iface, error));
        sum.or_insert((sent.to, 0)).1 += 1;
    }

    pub(super) fn message_refused(&mut self, from: Ipv4Addr, reason: impl Into<Counter>) {
        self.refused.entry(reason.into()).or_insert((from, 0)).1 += 1;
    }

    pub(super) fn routes_lost(&mut self, dests: Vec<Ipv4Addr>) {
        self.lost_routes.extend(dests);
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        let report = self.has_report().then_some(self.report_at);
        report.into_iter().chain(self.check_at).min()
    }

    fn has_report(&self) -> bool {
        self.repeat_overrides
            || !(self.failed_sends.is_empty()
                && self.refused.is_empty()
                && self.lost_routes.is_empty())
    }
}

impl Node {
    /// Queues the `host` steps that are due.
    pub(super) fn queue_host_events(&mut self, now: u64) {
        let mut events = Vec::new();
        if self.host_events.has_report() && self.host_events.report_at <= now {
            self.host_events.report_at = now + REPORT_INTERVAL;
            events = self.take_report();
        }
        let check_at = self.host_events.check_at.unwrap_or(now + CHECK_DELAY);
        if check_at <= now {
            events.extend(self.host.check_overrides());
        }
        self.host_events.check_at = self.host.overrides.has_unchecked().then_some(check_at);
        self.steps
            .queued
            .extend(events.into_iter().map(Input::host));
    }

    fn take_report(&mut self) -> Vec<HostEvent> {
        let sums = &mut self.host_events;
        let failed = mem::take(&mut sums.failed_sends).into_iter();
        let refused = mem::take(&mut sums.refused).into_iter();
        let lost = mem::take(&mut sums.lost_routes).into_iter();
        let mut events: Vec<_> = failed
            .map(|((iface, error), (to, count))| HostEvent::send_failed(iface, to, error, count))
            .chain(refused.map(|(reason, (from, count))| {
                HostEvent::message_refused(from, reason.name(), count)
            }))
            .chain(lost.map(HostEvent::route_lost))
            .collect();
        if mem::take(&mut sums.repeat_overrides) {
            events.extend(self.host.overrides.events());
        }
        events
    }

    /// Records the `stop` step, whose messages have been sent, with every event that is left.
    ///
    /// Nothing may follow a stop, so they go just before it, the failures of its own sends included.
    /// The engine need not see them: with no timer due, a `host` step changes nothing.
    pub(super) fn record_stop(&mut self, stop: &Step) {
        let events = self.take_report();
        let Some(recorder) = &mut self.trace.recorder else {
            return;
        };
        let mut stop = stop.clone();
        for input in events.into_iter().map(Input::host) {
            recorder.record(&Step::new(stop.n, stop.t_us, input, Vec::new(), Vec::new()));
            stop.n += 1;
        }
        recorder.record(&stop);
    }
}
