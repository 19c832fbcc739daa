//! Shows `diagnosis` what the node sees, acts on what it finds, and answers those who wait for that.

use std::mem;

use aodv_trace::{Input, RouteChange, Step};
use tokio::sync::oneshot;

use super::Node;
use crate::clock::MS;
use crate::control::api::{Discovery, Doctor, Reply};
use crate::diagnosis::{host_cures, interfaces};
use crate::problem::{Kind, Problem};

/// For how long `aodvctl doctor` waits to learn where packets vanish, and how many may wait.
const PATIENCE: u64 = 2500 * MS;
const MAX_WAITING: usize = 32;

/// Clients of the control socket whose answers are not ready.
#[derive(Default)]
pub(super) struct Waiting {
    /// Each with the time at which it is answered anyway.
    doctors: Vec<(u64, oneshot::Sender<Reply>)>,
    /// Searches that have found a route, which the kernel has yet to get.
    pub(super) found: Vec<(Discovery, oneshot::Sender<Reply>)>,
    /// The engine has been told that the node cannot relay.
    refusing: bool,
}

impl Waiting {
    pub(super) fn deadline(&self) -> Option<u64> {
        let found = (!self.found.is_empty()).then_some(0);
        found.or(self.doctors.first().map(|&(at, _)| at))
    }
}

impl Node {
    pub(crate) fn doctor(&mut self, answer: oneshot::Sender<Reply>) {
        let now = self.clock.now();
        self.diagnosis.look_now(now);
        self.diagnosis.host_changed();
        self.waiting.doctors.push((now + PATIENCE, answer));
    }

    /// Call when the steps so far are carried out.
    pub(super) fn diagnose(&mut self, now: u64) {
        let active = self.traffic.deadline().is_some();
        self.diagnosis.run_timers(&self.host, now, active);
        if self.diagnosis.survey_is_due(now, active) {
            let found = self.survey();
            self.diagnosis.set_survey(now, found);
        }
        self.look_for_way_out();
        let on = self.diagnosis.can_relay(&self.host);
        if mem::replace(&mut self.waiting.refusing, !on) == on {
            self.steps.queued.push_back(Input::relaying(on));
            self.finish(now);
        }
        for (discovery, answer) in mem::take(&mut self.waiting.found) {
            // The client may have left.
            let _ = answer.send(Reply::Discovery(self.confirm(discovery)));
        }
        let doctors = &mut self.waiting.doctors;
        let ready = !self.diagnosis.is_searching() || doctors.len() > MAX_WAITING;
        let due: Vec<_> = doctors
            .extract_if(.., |(at, _)| ready || *at <= now)
            .collect();
        for (_, answer) in due {
            let problems = self.all_problems(now);
            let _ = answer.send(Reply::Doctor(Doctor { problems }));
        }
    }

    pub(super) fn look_for_twins(&mut self, step: &Step) {
        let twins = &mut self.diagnosis.twins;
        let Some((node, seq)) = twins.step(&self.host, step) else {
            return;
        };
        let newer = |entry| {
            let RouteChange::Valid(route) = entry else {
                return false;
            };
            route.dest == node && route.dest_seq.is_some_and(|known| known.is_newer_than(seq))
        };
        if self.engine.routes().any(newer) {
            twins.went_back(step.t_us, node);
        } else {
            twins.forget_number(node);
        }
    }

    fn survey(&self) -> Vec<Problem> {
        let devices = self.host.interfaces.iter().map(|i| &i.device);
        let mut problems = interfaces::check(devices, self.reception.is_silent());
        let most = usize::from(self.engine.params().max_routes());
        if self.engine.routes().count() >= most {
            let text = format!(
                "the table is full with {most} entries, so this node learns and relays no further route"
            );
            problems.push(Problem::new(Kind::TableFull, text).cure("raise max_routes"));
        }
        problems
    }

    /// A route is found only if the kernel would send by it.
    fn confirm(&mut self, found: Discovery) -> Discovery {
        let dest = found.dest;
        let link = self.engine.next_hop(self.way_to(dest));
        let why = match link.map(|link| self.host.passes_over(dest, link)) {
            Some(None) => return found,
            Some(Some(problem)) => format!("the mesh has a route, but {problem}"),
            None => "the route was lost at once".into(),
        };
        Discovery::new(dest, Err(why), found.elapsed_ms)
    }

    /// What stands until it is cured, but for what `host` has in words of its own.
    pub(super) fn diagnosed(&self) -> Vec<Problem> {
        let mut problems = self.host.overrides.problems.clone();
        let timers = self.unlike_timers.problems.iter();
        problems.extend(timers.map(|text| match text.split_once("; ") {
            Some((text, cure)) => Problem::new(Kind::NeighborTimers, text).cure(cure),
            None => Problem::new(Kind::NeighborTimers, text),
        }));
        problems.extend(self.diagnosis.problems(&self.host));
        problems
    }

    pub(super) fn all_problems(&self, now: u64) -> Vec<Problem> {
        let names = &self.host.settings.interfaces;
        let cure = |text: &String| host_cures::for_host(text.clone(), names);
        let mut problems: Vec<_> = self.host.problems.iter().map(cure).collect();
        problems.extend(self.diagnosed());
        problems.extend(super::backlog::problem(&self.engine, now));
        let quiet_s = self
            .engine
            .quiet_until()
            .saturating_sub(now)
            .div_ceil(1000 * MS);
        if quiet_s > 0 {
            let text = "this node started without its table, so it finds and relays no routes yet";
            problems.push(Problem::new(Kind::Quiet, text).cure(format!("wait for {quiet_s} s")));
        }
        // These are symptoms, which a cause explains better.
        if problems.is_empty() {
            let silence = self
                .reception
                .silence_hint()
                .filter(|_| self.reception.is_silent());
            problems.extend(silence.map(|text| Problem::new(Kind::NoNeighbor, text)));
            problems.extend(self.missing_gateway());
            let errors = self.counters.recent_errors().into_iter();
            problems.extend(errors.map(|text| Problem::new(Kind::Error, text)));
        }
        problems
    }
}
