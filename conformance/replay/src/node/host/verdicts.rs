//! Probes, and the host's verdicts on links.

use std::collections::{BTreeMap, BTreeSet};

use aodv_findings::{Finding, Place, Rule, seconds};
use aodv_trace::{Input, Link, Output, Step};

use super::Log;
use crate::sums::Level;

/// A verdict is late after this. With default settings the slowest takes about half as long.
const LATE_US: u64 = 10_000_000;

/// After this it is taken never to come, although the run goes on.
const NEVER_US: u64 = 60_000_000;

/// A daemon that is this far behind its timers was not running, and could not give a verdict.
const STALL_US: u64 = 1_000_000;

/// The most links followed, of each kind. Further ones are not checked.
const MAX_LINKS: usize = 4096;

struct Probe {
    place: Place,
    /// When it was asked for, or when the daemon last woke from a stall.
    since_us: u64,
}

#[derive(Default)]
pub(super) struct Verdicts {
    awaited: BTreeMap<Link, Probe>,
    /// The links that have failed, and have not been probed since.
    failed: BTreeSet<Link>,
    /// The latest timer or stop. Other inputs can be read before a verdict that is ready.
    awake_us: u64,
    /// When to look for probes that are never answered.
    next_sweep_us: u64,
}

impl Verdicts {
    /// `deadline` is that of the node's first timer before the step.
    pub(super) fn note(&mut self, step: &Step, deadline: Option<u64>, log: &mut Log) {
        let now = step.t_us;
        if now > self.awake_us && deadline.is_some_and(|at| now.saturating_sub(at) > STALL_US) {
            (self.awaited.values_mut()).for_each(|probe| probe.since_us = now);
        }
        match step.input {
            Input::LinkOk { link } => self.take_verdict(step, link, true, log),
            Input::LinkFailed { link } => self.take_verdict(step, link, false, log),
            Input::InterfaceDown { iface } => self.awaited.retain(|link, _| link.iface != iface),
            Input::Timer { .. } | Input::Stop => self.awake_us = now,
            _ => {}
        }
        if self.awake_us > self.next_sweep_us {
            self.next_sweep_us = now + LATE_US;
            self.report_older_than(NEVER_US, log);
        }
        for output in &step.out {
            if let Output::Probe { link } = *output {
                self.failed.remove(&link);
                if self.awaited.len() < MAX_LINKS {
                    self.awaited.entry(link).or_insert_with(|| Probe {
                        place: log.place.clone(),
                        since_us: now,
                    });
                }
            }
        }
    }

    pub(super) fn forget_probes_of(&mut self, step: &Step) {
        self.awaited.retain(|_, probe| probe.place.at != step.n);
    }

    fn take_verdict(&mut self, step: &Step, link: Link, works: bool, log: &mut Log) {
        let (addr, probe) = (link.addr, self.awaited.remove(&link));
        let waited = (probe.as_ref()).map(|probe| self.awake_us.saturating_sub(probe.since_us));
        let had_failed = self.failed.remove(&link);
        // Two probes of one link can draw two verdicts, so one that was asked for proves nothing.
        if !works && probe.is_none() && self.failed.len() < MAX_LINKS {
            self.failed.insert(link);
        }
        let is_impossible = addr == log.place.node || addr.is_broadcast() || addr.is_multicast();
        let (level, message) = match waited {
            None if is_impossible => (Level::Finding, format!("{addr} cannot be a neighbour")),
            None if works && had_failed => (
                Level::Warning,
                format!("the link to {addr} had failed, and is said to work with no probe"),
            ),
            Some(us) if us > LATE_US => (
                Level::Warning,
                format!("the probe of {addr} took over {}", seconds(us)),
            ),
            _ => return,
        };
        let finding = log.finding(step, Rule::LinkVerdict, message);
        log.add(level, finding.with_about(Some(addr)));
    }

    fn report_older_than(&mut self, age_us: u64, log: &mut Log) {
        let awake_us = self.awake_us;
        let is_old = |_: &Link, probe: &mut Probe| awake_us.saturating_sub(probe.since_us) > age_us;
        let mut old: Vec<_> = self.awaited.extract_if(.., is_old).collect();
        old.sort_by_key(|(_, probe)| probe.place.at);
        for (link, probe) in old {
            log.add(Level::Finding, unanswered(link, &probe.place));
        }
    }

    pub(super) fn finish(mut self, log: &mut Log) {
        self.report_older_than(LATE_US, log);
    }
}

fn unanswered(link: Link, place: &Place) -> Finding {
    let message = format!("the probe of {} never got a verdict", link.addr);
    let finding = place.finding(Rule::UnansweredProbe, message);
    finding.with_about(Some(link.addr))
}
