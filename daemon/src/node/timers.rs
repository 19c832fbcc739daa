//! Deadlines: the engine's, and those of the links, jitter, the host and the trace.

use std::time::Instant;

use aodv_trace::{Input, Timer};

use super::Node;
use crate::clock::MS;
use crate::counters::Fault;
use crate::storage::recorder::Recorder;

impl Node {
    /// When the trace must be written. All other deadlines ring the alarm, which `poll_readable` hears.
    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        self.trace.recorder.as_ref().and_then(Recorder::deadline)
    }

    /// An idle node has no deadline, and never wakes.
    fn set_alarm(&self) {
        let engine = self.engine.next_timer().map(|(at, _)| at);
        let jitter = self.outbox.jittered.front().map(|(at, _)| *at);
        let links = self
            .links
            .deadline(&self.host, self.clock.now(), engine.is_none());
        let earliest = [engine, jitter, links, self.changes.deadline()]
            .into_iter()
            .chain([self.host_events.deadline(), self.unlike_timers.deadline()])
            .chain([self.diagnosis.deadline(), self.waiting.deadline()])
            .flatten()
            .chain(self.maps.mapper.deadline())
            .chain(self.traffic.deadline())
            .chain(self.host.uplink.deadline())
            .chain(self.held.pacing.deadline())
            .min();
        // The run must end, or the host converge, at once.
        let earliest = if self.host.address_lost || self.host.stale {
            Some(0)
        } else {
            earliest
        };
        if let Err(error) = self.alarm.set(earliest.map(|at| self.clock.uptime(at))) {
            let text = format_args!("cannot set a timer: {error}");
            self.counters.warn(Fault::Host, text);
        }
    }

    /// Call before sleeping.
    pub(crate) fn run_timers(&mut self) {
        self.host.look_around();
        self.host.stale |= self.host.uplink.run(self.clock.now());
        self.follow_host();
        let now = self.clock.now();
        self.send_jittered(now);
        self.send_paced(now);

        self.repeat_changes(now);
        let idle = self.engine.next_timer().is_none();
        let verdicts = self.links.run_timers(&mut self.host, now, idle);
        self.queue_verdicts(verdicts);
        self.fire_timers(now);
        self.finish(now);
        self.end_wait_for_survey(now, false);
        self.look_at_traffic(now);
        self.finish(now);
        // Last, so that it sees the routes and the failed sends of all the steps above.
        self.queue_host_events(now);
        self.finish(now);
        self.unlike_timers
            .update(now, self.engine.params().timers());
        self.diagnose(now);
        self.run_maps();
        self.reserve_numbers();
        self.trace.flush(&self.counters);
        self.set_alarm();
    }

    /// Before each timer fires, the engine is told once of any data that may put it off.
    pub(super) fn fire_timers(&mut self, now: u64) {
        let mut asked = None;
        while let Some((_, timer)) = self.engine.next_timer().filter(|&(at, _)| at <= now) {
            let first_sight = asked.replace(timer) != Some(timer);
            let used = first_sight.then(|| self.last_use(now, timer)).flatten();
            self.step(now, used.unwrap_or(Input::Timer { timer }));
        }
    }

    /// A `Used` input, if the kernel has lately carried data that bears on this timer.
    fn last_use(&mut self, now: u64, timer: Timer) -> Option<Input> {
        let dest = match timer {
            Timer::Route { dest } if self.engine.next_hop(dest).is_some() => Some(dest),
            Timer::Hello => None,
            Timer::Route { .. }
            | Timer::Discovery { .. }
            | Timer::Gateway
            | Timer::RreqGate
            | Timer::RerrGate
            | Timer::Mark { .. }
            | Timer::Challenge { .. }
            | Timer::Request { .. }
            | Timer::Release => return None,
            _ => {
                self.counters.unhandled(&timer);
                return None;
            }
        };
        let network = dest.map(|dest| self.host.network(dest));
        let idle_us = self.host.usage.idle_us(network).unwrap_or_else(|error| {
            let text = format_args!("cannot read route use from nftables: {error}");
            self.counters.warn(Fault::Nftables, text);
            None
        })?;
        let at_us = self.traffic.ages.dates()(idle_us)?.min(now);
        let timeout = u64::from(self.engine.params().active_route_timeout()) * MS;
        self.links.active(at_us);
        (at_us + timeout > now).then_some(Input::Used { dest, at_us })
    }
}
