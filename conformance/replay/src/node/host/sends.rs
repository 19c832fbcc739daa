//! Messages that the kernel did not take.
//!
//! The protocol bears the loss of some, so a full queue or an interface that is down draws only a
//! warning. A send can fail just before the daemon learns that its interface went down. So any
//! other failure is held for a moment, to see if `interface_down` follows.

use std::collections::{BTreeMap, VecDeque};

use aodv_findings::{Finding, MAX_FINDINGS};
use aodv_trace::{Input, Output, Step};

use super::Log;
use crate::sums::Level;

/// How close in time a failure and the `interface_down` that explains it are.
const HOLD_US: u64 = 1_000_000;

/// How glibc and musl word EAGAIN and ENOBUFS.
const QUEUE_FULL: [&str; 2] = ["temporarily unavailable", "No buffer space"];

/// How the daemon and ENETDOWN word an interface that cannot send.
const DOWN: [&str; 4] = [
    "is down",
    "has no carrier",
    "does not exist",
    "address is gone",
];

struct Failure {
    iface: u8,
    count: u64,
    finding: Finding,
}

impl Failure {
    fn file(mut self, level: Level, remark: &str, log: &mut Log) {
        self.finding.message += remark;
        (log.sums).add_many(level, remark, self.count, self.finding, log.found);
    }
}

#[derive(Default)]
pub(super) struct FailedSends {
    held: VecDeque<Failure>,
    /// When each interface last went down.
    down: BTreeMap<u8, u64>,
    /// How many messages the steps show as sent.
    asked: u64,
    /// Those that met a full queue, as one failure.
    dropped: Option<Failure>,
}

impl FailedSends {
    pub(super) fn note(&mut self, step: &Step, log: &mut Log) {
        let is_send = |output: &&Output| {
            matches!(
                output,
                Output::Send(_) | Output::Challenge { .. } | Output::Respond { .. }
            )
        };
        self.asked += step.out.iter().filter(is_send).count() as u64;
        while let Some(held) = self.held.front()
            && (held.finding.t_us + HOLD_US < step.t_us || self.held.len() >= MAX_FINDINGS)
            && let Some(held) = self.held.pop_front()
        {
            held.file(Level::Finding, "", log);
        }
        if let Input::InterfaceDown { iface } = step.input {
            self.down.insert(iface, step.t_us);
            for held in std::mem::take(&mut self.held) {
                match held.iface == iface {
                    true => held.file(Level::Warning, "; its interface went down", log),
                    false => self.held.push_back(held),
                }
            }
        }
    }

    /// Takes in a `send_failed` event: its interface, error and count.
    pub(super) fn failed(
        &mut self,
        (iface, error, count): (u8, &str, u64),
        finding: Finding,
        log: &mut Log,
    ) {
        let says = |words: &[&str]| words.iter().any(|word| error.contains(word));
        let just_went_down = |&at: &u64| finding.t_us <= at + HOLD_US;
        let is_down = says(&DOWN) || self.down.get(&iface).is_some_and(just_went_down);
        let failure = |count| Failure {
            iface,
            count,
            finding: finding.clone(),
        };
        if is_down {
            failure(count).file(Level::Warning, "; its interface went down", log);
        } else if says(&QUEUE_FULL) {
            let dropped = self.dropped.get_or_insert_with(|| failure(0));
            dropped.count = dropped.count.saturating_add(count);
            failure(count).file(Level::Warning, "; its queue was full", log);
        } else {
            self.held.push_back(failure(count));
        }
    }

    pub(super) fn finish(self, log: &mut Log) {
        for held in self.held {
            held.file(Level::Finding, "", log);
        }
        if let Some(dropped) = self.dropped.filter(|all| all.count >= self.asked.max(2)) {
            dropped.file(Level::Finding, "; no message of this run was sent", log);
        }
    }
}
