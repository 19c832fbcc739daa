//! The audit of one node, by itself.

mod follower;
mod gap;
mod host;
mod journal;
mod mismatch;
mod restart;
mod run;
mod sequence;
mod snapshot;
mod timers;

use std::net::Ipv4Addr;
use std::sync::Arc;

use aodv_findings::{Cause, Error, Finding, Findings, Place, Rule};
use aodv_trace::{Boot, Header, Input, Start, Step};
pub(crate) use follower::Workspace;
use follower::{Follower, Outcome};
use host::Log;
pub(crate) use host::is_simulated;
use restart::Ended;
use run::Run;
use timers::{Lateness, early, missed};

use crate::binding::{MAX_TIME_US, Model};
use crate::sums::Sums;

/// Which of a node's recorded entries a step has put in doubt, and why.
#[derive(Default)]
pub(crate) struct Doubts {
    pub(crate) all: Option<Cause>,
    pub(crate) some: Option<(Cause, Vec<Ipv4Addr>)>,
    /// The step is outside any run, and was not replayed.
    pub(crate) skipped: bool,
    /// The trace lacks steps just before it.
    pub(crate) follows_gap: bool,
}

pub(crate) struct Node {
    /// The latest step.
    pub(crate) place: Place,
    /// The first fault that may have kept a sent message out of the trace.
    pub(crate) hides_sends: Option<Cause>,
    /// The trace lacks steps through no fault: before a snapshot, of an untraced run, or after its end.
    pub(crate) has_unrecorded_steps: bool,
    pub(crate) sums: Sums,
    run: Option<Run>,
    previous: Option<Ended>,
    lateness: Lateness,
    tolerance_us: u64,
}

impl Node {
    pub(crate) fn new(place: Place, tolerance_us: u64) -> Self {
        Self {
            place,
            hides_sends: None,
            has_unrecorded_steps: false,
            sums: Sums::default(),
            run: None,
            previous: None,
            lateness: Lateness::default(),
            tolerance_us,
        }
    }

    pub(crate) fn begin(&mut self, model: Arc<Model>, header: &Header) -> Result<(), Error> {
        let follower = Follower::new(model, header.node)?;
        self.run = Some(Run::new(follower, header));
        Ok(())
    }

    /// Ends the run, if one is open.
    pub(crate) fn end(&mut self, found: &mut Findings) -> Result<(), Error> {
        let Some(run) = self.run.take() else {
            return Ok(());
        };
        let Run {
            follower, sequence, ..
        } = run;
        run.host.finish(&mut Log {
            place: &self.place,
            sums: &mut self.sums,
            found,
        });
        let gap = run.gap.map(|gap| gap.cause).or(run.unreadable);
        if run.overdue.is_abandoned(sequence.t_us)
            && let Some((at, timer)) = follower.model.next_timer(&follower.states()[0])?
        {
            let finding = missed(&self.place, timer, at);
            found.deviations.push_under(gap, finding);
        }
        let stopped = sequence.stopped;
        if sequence.steps > 0 {
            self.previous = Some(Ended {
                id: run.id,
                simulated: run.simulated,
                last_n: sequence.n,
                last_us: sequence.t_us,
                follower,
                stopped,
                gap,
            });
        }
        Ok(())
    }

    pub(crate) fn next_deadline(&self) -> Option<u64> {
        self.run.as_ref()?.follower.states()[0].next_deadline()
    }

    /// Whether the address is in an attached network that the node offers.
    pub(crate) fn offers(&self, dest: Ipv4Addr) -> bool {
        self.run.as_ref().is_some_and(|Run { follower, .. }| {
            follower
                .states()
                .iter()
                .any(|state| follower.model.offers(state, dest))
        })
    }

    pub(crate) fn late_timers(&self) -> Option<Finding> {
        self.lateness.warning()
    }

    pub(crate) fn worst_lateness_us(&self) -> u64 {
        self.lateness.worst_us()
    }

    /// The cause of the gap that the node is recovering from.
    pub(crate) fn gap(&self) -> Option<Cause> {
        Some(self.run.as_ref()?.gap.as_ref()?.cause)
    }

    pub(crate) fn unreadable(&mut self, line: u64, why: &str, found: &mut Findings) {
        let mut place = self.place.clone();
        (place.at, place.line) = (place.at.saturating_add(1), Some(line));
        let finding = place.finding(Rule::UnreadableLine, format!("line {line}: {why}"));
        if let Some(run) = &mut self.run {
            let cause = found.deviations.push_under(run.unreadable, finding);
            run.unreadable = Some(cause);
            self.hides_sends.get_or_insert(cause);
        }
    }

    pub(crate) fn step(
        &mut self,
        step: &Step,
        work: &mut Workspace,
        found: &mut Findings,
    ) -> Result<Doubts, Error> {
        (self.place.at, self.place.t_us) = (step.n, step.t_us);
        let mut doubts = Doubts::default();
        let run = self.run.as_mut();
        let run = run.ok_or_else(|| Error::new("a step comes before any header"))?;
        let place = &self.place;
        let finding = |rule, message: &str| place.finding(rule, message).with_input(&step.input);
        if matches!(step.input, Input::Start(_)) && step.n == 1 && run.sequence.steps > 0 {
            let fault = finding(Rule::Order, "a run starts with no header");
            doubts.all = Some(found.deviations.push_under(run.unreadable, fault));
            run.start_over(place.node)?;
        } else if run.sequence.stopped {
            let fault = finding(Rule::Order, "a step follows the stop");
            run.after_stop = Some(found.deviations.push_under(run.after_stop, fault));
            self.hides_sends = self.hides_sends.or(run.after_stop);
            doubts.skipped = true;
            return Ok(doubts);
        }
        if step.t_us > MAX_TIME_US {
            let fault = finding(Rule::Time, "its time is beyond any clock");
            run.unreadable = Some(found.deviations.push_under(run.unreadable, fault));
            doubts.skipped = true;
            return Ok(doubts);
        }
        doubts.follows_gap = run.sequence.skips_to(step.n);
        doubts.all = run.admit(step, place, found).or(doubts.all);
        let sums = &mut self.sums;
        run.check_host(step, &mut Log { place, sums, found });
        let outcome = run.follower.step(step, run.gap.as_ref(), work)?;
        self.judge(step, outcome, &mut doubts, found);
        self.hides_sends = self.hides_sends.or(doubts.all);
        if let Input::Start(start) = &step.input {
            doubts.follows_gap |= self.ran_untraced_before(start)?;
            self.check_restart(start, found)?;
        }
        Ok(doubts)
    }

    fn judge(&mut self, step: &Step, outcome: Outcome, doubts: &mut Doubts, found: &mut Findings) {
        let Some(run) = &mut self.run else { return };
        let place = &self.place;
        let gap = run.gap.as_ref().filter(|gap| gap.explains(&outcome));
        let gap = gap.map(|gap| gap.cause);
        let mut file = |finding: Finding| {
            let finding = finding.with_input(&step.input);
            found.deviations.push_under(gap, finding)
        };
        let mut fired = None;
        match outcome {
            Outcome::Conforms(deadline) => fired = deadline,
            Outcome::Missed(timer, at) => doubts.all = Some(file(missed(place, timer, at))),
            Outcome::Early(deadline) => doubts.all = Some(file(early(place, deadline))),
            Outcome::Differs(mismatch) => {
                let mut finding = if mismatch.outputs_differ {
                    place.finding(Rule::Output, "the outputs are not the model's")
                } else {
                    place.finding(Rule::Route, "the route changes are not the model's")
                };
                (finding.about, finding.spec) = (mismatch.dests.first().copied(), mismatch.spec);
                let cause = file(finding.with_differences(mismatch.differences));
                if mismatch.outputs_differ {
                    self.hides_sends.get_or_insert(cause);
                    run.host.doubt_outputs(step);
                }
                doubts.some = Some((cause, mismatch.dests));
            }
        }
        if let Some(at) = fired.filter(|&at| step.t_us - at > self.tolerance_us) {
            self.lateness.add(step.t_us - at, place);
        }
        let next = run.follower.states()[0].next_deadline();
        run.overdue.note(step.t_us, fired, next);
        if let Some(gap) = &mut run.gap {
            gap.learn(step);
        }
    }

    pub(crate) fn ran_untraced_before(&self, start: &Start) -> Result<bool, Error> {
        let previous = self.previous.as_ref();
        previous.map_or(Ok(false), |run| run.is_followed_by_untraced_steps(start))
    }

    fn check_restart(&mut self, start: &Start, found: &mut Findings) -> Result<(), Error> {
        if self.ran_untraced_before(start)? {
            (self.previous, self.has_unrecorded_steps) = (None, true);
            let message = "the own number shows that the node ran with no trace before this start";
            let warning = self.place.finding(Rule::Restart, message);
            found.warnings.push(warning);
        }
        let Some(previous) = self.previous.take() else {
            return Ok(());
        };
        let Some((why, about)) = previous.objection(start)? else {
            return Ok(());
        };
        // A node that has lost its numbers starts from zero after a quiet period (RFC 3561, 6.13).
        let lost = start.boot == Boot::Crash && (start.seq.get(), start.rreq_id) == (0, 0);
        if start.boot == Boot::Fresh || lost {
            let message = format!("{why}: the node kept no state");
            found
                .warnings
                .push(self.place.finding(Rule::Restart, message).with_about(about));
        } else {
            let finding = self.place.finding(Rule::Restart, why).with_about(about);
            found.deviations.push_under(previous.gap, finding);
        }
        Ok(())
    }
}
