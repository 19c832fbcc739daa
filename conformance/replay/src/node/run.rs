//! One run of a node, from its header on.

use std::net::Ipv4Addr;

use aodv_findings::{Cause, Error, Findings, Place, Rule};
use aodv_trace::{Header, Step};

use super::follower::Follower;
use super::gap::Gap;
use super::refusals::Refusals;
use super::sequence::{self, Sequence};
use super::snapshot::RunName;
use super::timers::Backlog;

pub(super) struct Run {
    pub(super) name: RunName,
    pub(super) follower: Follower,
    interfaces: usize,
    gap_span_us: u64,
    pub(super) sequence: Sequence,
    pub(super) backlog: Backlog,
    pub(super) refusals: Refusals,
    pub(super) gap: Option<Gap>,
    /// A line since the last step could not be read.
    pub(super) unread: Option<Cause>,
    /// A step has followed the stop.
    pub(super) overrun: Option<Cause>,
}

impl Run {
    pub(super) fn new(follower: Follower, header: &Header) -> Self {
        Self {
            name: RunName::of(header),
            follower,
            interfaces: header.interfaces.len(),
            gap_span_us: Gap::span_us(header),
            sequence: Sequence::default(),
            backlog: Backlog::default(),
            refusals: Refusals::default(),
            gap: None,
            unread: None,
            overrun: None,
        }
    }

    /// Another run begins under the same header.
    pub(super) fn start_over(&mut self, ip: Ipv4Addr) -> Result<(), Error> {
        self.follower = Follower::new(self.follower.model.clone(), ip)?;
        (self.sequence, self.backlog) = Default::default();
        (self.gap, self.unread, self.overrun) = (None, None, None);
        Ok(())
    }

    /// Checks the step's place in the run. If something is missing before it, gives the cause.
    pub(super) fn admit(
        &mut self,
        step: &Step,
        place: &Place,
        found: &mut Findings,
    ) -> Option<Cause> {
        let unread = self.unread.take();
        self.gap.take_if(|gap| !gap.is_open(step.t_us));
        let (rule, message) = self.sequence.advance(step)?;
        let finding = place.finding(rule, message).with_input(&step.input);
        let cause = found.deviations.push_under(unread, finding);
        let until = step.t_us + self.gap_span_us;
        self.gap = Some(Gap::new(cause, until, self.sequence.started));
        Some(cause)
    }

    /// Checks what the host added to the step: its interface, and the kernel's refusals.
    pub(super) fn check_host(&mut self, step: &Step, place: &Place, found: &mut Findings) {
        if let Some(iface) = sequence::interface(&step.input)
            && usize::from(iface) >= self.interfaces
        {
            let finding = place.finding(
                Rule::Interface,
                format!("the header has no interface {iface}"),
            );
            let cause = found.deviations.push(finding.with_input(&step.input));
            self.gap = Some(Gap::new(cause, step.t_us + self.gap_span_us, false));
        }
        self.refusals.note(step, place, found);
    }
}
