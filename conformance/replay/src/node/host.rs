//! What a trace says of the host around the engine: what it failed to do, and whether its inputs
//! make sense. The specification takes any input, so these checks stand beside it.

mod refusals;
mod sends;
mod usage;
mod verdicts;

use aodv_findings::{Finding, Findings, Place, Rule, json};
use aodv_trace::{Header, HostEvent, Input, Step};
use refusals::Refusals;
use sends::FailedSends;
use verdicts::Verdicts;

use super::follower::Follower;
use crate::lifetimes::Lifetimes;
use crate::sums::{Level, Sums};

/// How a header's `software` begins if the simulator wrote it.
const SIMULATOR: &str = "aodv-audit simulate";

/// Whether the run had no real host. The simulator can invent neighbours and verdicts at random.
pub(crate) fn is_simulated(header: &Header) -> bool {
    header.software.starts_with(SIMULATOR)
}

/// Where the checks file what they find at a step.
pub(super) struct Log<'a> {
    pub(super) place: &'a Place,
    pub(super) sums: &'a mut Sums,
    pub(super) found: &'a mut Findings,
}

impl Log<'_> {
    fn finding(&self, step: &Step, rule: Rule, message: String) -> Finding {
        self.place.finding(rule, message).with_input(&step.input)
    }

    fn add(&mut self, level: Level, finding: Finding) {
        self.sums.add(level, finding, self.found);
    }
}

/// The checks of one run's host.
pub(super) struct Host {
    lifetimes: Lifetimes,
    refusals: Refusals,
    sends: FailedSends,
    verdicts: Option<Verdicts>,
}

impl Host {
    pub(super) fn new(header: &Header) -> Self {
        Self {
            lifetimes: Lifetimes::of(header),
            refusals: Refusals::default(),
            sends: FailedSends::default(),
            verdicts: (!is_simulated(header)).then(Verdicts::default),
        }
    }

    /// `follower` is as before the step. With `in_gap`, it may not know the daemon's state.
    pub(super) fn check(&mut self, step: &Step, follower: &Follower, in_gap: bool, log: &mut Log) {
        self.refusals.note(step, log.place, log.found);
        self.sends.note(step, log);
        if let Some(verdicts) = &mut self.verdicts {
            if in_gap {
                *verdicts = Verdicts::default();
            }
            verdicts.note(step, follower.states()[0].next_deadline(), log);
        }
        #[deny(clippy::wildcard_enum_match_arm)]
        match &step.input {
            Input::Used { dest, at_us } => {
                usage::check_time(step, *at_us, log);
                if let Some(dest) = dest.filter(|_| !in_gap) {
                    usage::check_revival(step, dest, follower, self.lifetimes, log);
                }
            }
            Input::Host { event, .. } => self.report(step, event, log),
            Input::Start(_)
            | Input::Message(_)
            | Input::Packet(_)
            | Input::LinkFailed { .. }
            | Input::LinkOk { .. }
            | Input::InterfaceDown { .. }
            | Input::Attach { .. }
            | Input::Detach { .. }
            | Input::Timer { .. }
            | Input::Stop
            | Input::Cost { .. }
            | Input::Relaying { .. }
            | Input::GatewayRole { .. }
            | Input::GatewayNeeded
            | Input::GatewayRefused
            | Input::Looped { .. } => {}
            _ => {}
        }
    }

    /// The step's outputs are not the model's, which is one finding already.
    pub(super) fn doubt_outputs(&mut self, step: &Step) {
        if let Some(verdicts) = &mut self.verdicts {
            verdicts.forget_probes_of(step);
        }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn report(&mut self, step: &Step, event: &HostEvent, log: &mut Log) {
        match event {
            HostEvent::SendFailed {
                iface,
                to,
                error,
                count,
                ..
            } => {
                let message = format!("the kernel did not send a message to {to}: {}", json(error));
                let finding = log.finding(step, Rule::SendFailed, message);
                self.sends.failed((*iface, error, *count), finding, log);
            }
            HostEvent::RouteLost { dest, .. } => {
                let message = format!("the kernel lost the route to {dest}, and it was put back");
                let warning = log.finding(step, Rule::RouteLost, message);
                log.add(Level::Warning, warning.with_about(Some(*dest)));
            }
            HostEvent::RouteOverridden {
                dest, next_hop, by, ..
            } => {
                let way = next_hop.map_or("to no neighbour".to_owned(), |hop| format!("to {hop}"));
                let message = format!("the kernel sends packets for {dest} {way}, by {}", json(by));
                let finding = log.finding(step, Rule::RouteOverridden, message);
                log.add(Level::Finding, finding.with_about(Some(*dest)));
            }
            HostEvent::MessageRefused {
                from,
                reason,
                count,
                ..
            } => {
                let reason = json(reason);
                let message = format!("the host refused a message from {from} as {reason}");
                let warning = log.finding(step, Rule::MessageRefused, message);
                (log.sums).add_many(Level::Warning, &reason, *count, warning, log.found);
            }
            HostEvent::OverrideEnded { .. } => {}
            _ => {}
        }
    }

    /// The run is over, so nothing more can excuse what is held back.
    pub(super) fn finish(self, log: &mut Log) {
        self.refusals.flush(log.found);
        self.sends.finish(log);
        if let Some(verdicts) = self.verdicts {
            verdicts.finish(log);
        }
    }
}
