//! One run of a node, from its header on.

use std::net::Ipv4Addr;

use aodv_findings::{Cause, Error, Findings, Place, Rule};
use aodv_trace::{Header, Step};

use super::follower::Follower;
use super::gap::Gap;
use super::host::{Host, Log, is_simulated};
use super::sequence::{self, Sequence};
use super::timers::Overdue;
use crate::lifetimes::Lifetimes;

/// Tells a run from the node's others, by the clocks in its header. They are only compared for equality.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct RunId(u64, u64);

impl RunId {
    pub(super) fn of(header: &Header) -> Self {
        Self(header.wall_us, header.monotonic_us)
    }
}

pub(super) struct Run {
    pub(super) id: RunId,
    pub(super) follower: Follower,
    interfaces: usize,
    pub(super) simulated: bool,
    pub(super) lifetimes: Lifetimes,
    pub(super) sequence: Sequence,
    pub(super) overdue: Overdue,
    pub(super) host: Host,
    pub(super) gap: Option<Gap>,
    /// The finding, if a line since the last step could not be read.
    pub(super) unreadable: Option<Cause>,
    /// The finding, if a step has followed the stop.
    pub(super) after_stop: Option<Cause>,
}

impl Run {
    pub(super) fn new(follower: Follower, header: &Header) -> Self {
        Self {
            id: RunId::of(header),
            follower,
            interfaces: header.interfaces.len(),
            simulated: is_simulated(header),
            lifetimes: Lifetimes::of(header),
            sequence: Sequence::default(),
            overdue: Overdue::default(),
            host: Host::new(header),
            gap: None,
            unreadable: None,
            after_stop: None,
        }
    }

    /// Another run begins under the same header.
    pub(super) fn start_over(&mut self, ip: Ipv4Addr) -> Result<(), Error> {
        self.follower = Follower::new(self.follower.model.clone(), ip)?;
        (self.sequence, self.overdue) = Default::default();
        (self.gap, self.unreadable, self.after_stop) = (None, None, None);
        Ok(())
    }

    /// Checks the step's place in the run. If something is missing before it, gives the cause.
    pub(super) fn admit(
        &mut self,
        step: &Step,
        place: &Place,
        found: &mut Findings,
    ) -> Option<Cause> {
        let unread = self.unreadable.take();
        self.gap.take_if(|gap| !gap.is_open(step.t_us));
        let (rule, message) = self.sequence.advance(step)?;
        let finding = place.finding(rule, message).with_input(&step.input);
        let cause = found.deviations.push_under(unread, finding);
        let until = step.t_us + Gap::span_us(self.lifetimes);
        self.gap = Some(Gap::new(cause, until, self.sequence.started));
        Some(cause)
    }

    /// Checks what the host added to the step: its interface, and all that `host` covers.
    pub(super) fn check_host(&mut self, step: &Step, log: &mut Log) {
        if let Some(iface) = sequence::interface(&step.input)
            && usize::from(iface) >= self.interfaces
        {
            let finding = log.place.finding(
                Rule::Interface,
                format!("the header has no interface {iface}"),
            );
            let cause = log.found.deviations.push(finding.with_input(&step.input));
            self.gap = Some(Gap::new(
                cause,
                step.t_us + Gap::span_us(self.lifetimes),
                false,
            ));
        }
        self.host
            .check(step, &self.follower, self.gap.is_some(), log);
    }
}
