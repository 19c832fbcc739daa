//! One run of one daemon: it numbers the router's steps, fires its timers, installs its routes, and
//! tells it what the kernel saw. Under revision 1 it does only what release 0.1.0 did.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem;
use std::net::Ipv4Addr;

use aodv_findings::Error;
use aodv_trace::{
    Auth, Boot, Header, Input, Mark, Output, REVISION, RouteChange, SavedRoute, Start, Step, Timer,
};

use crate::config::Values;
use crate::judge::{Judge, RunResult};
use crate::kernel::Kernel;
use crate::replies::ReplyMeter;
use crate::router::Router;
use crate::time::{MS, SECOND};

/// More timers than a full node has, so that only one that is never cleared reaches it.
const MAX_TIMERS_AT_ONCE: u32 = 1_000_000;

/// How often the daemon reads the kernel's notes while there is data: as seldom as the protocol allows.
pub(crate) const POLL_INTERVAL: u64 = 500 * MS;

/// A packet may come back just because its route changed. So the daemon overlooks one for this long.
pub(crate) const NEW_ROUTE_GRACE: u64 = SECOND;

/// A relay looks for packets that come back only among those that have made this many hops.
pub(crate) const UNWATCHED_HOPS: usize = 9;

/// What a daemon's steps act on, and the simulation's time. The daemon's own clock starts at 0.
pub(crate) struct Context<'a> {
    pub(crate) judge: &'a mut Judge,
    pub(crate) kernel: &'a mut Kernel,
    pub(crate) now: u64,
}

pub(crate) struct Daemon {
    pub(crate) router: Router,
    header: Header,
    values: Values,
    /// The simulation's time when the daemon's clock was 0.
    epoch: u64,
    steps: u64,
    next_timer: Option<(u64, Timer)>,
    next_poll: Option<u64>,
    /// Every entry, valid or not, as a clean stop would save it.
    table: BTreeMap<Ipv4Addr, SavedRoute>,
    pub(crate) most_routes: usize,
    replies: ReplyMeter,
    /// The front of the engine's queue of released messages: the sender and stamp of each.
    released: VecDeque<(Ipv4Addr, Option<Auth>)>,
    /// The signed messages that have changed a route or drawn a message, for the caller to take.
    pub(crate) acted_on: Vec<(Ipv4Addr, Auth)>,
}

impl Daemon {
    pub(crate) fn start(
        context: &mut Context<'_>,
        (router, mut header): (Router, Header),
        values: Values,
        start: Start,
    ) -> RunResult<Self> {
        (header.wall_us, header.monotonic_us) = (context.now, context.now);
        // A daemon removes the routes that an earlier one left.
        *context.kernel = Kernel::default();
        context.judge.begin(&header)?;
        let mut daemon = Self {
            router,
            header,
            values,
            epoch: context.now,
            steps: 0,
            next_timer: None,
            next_poll: None,
            table: BTreeMap::new(),
            most_routes: 0,
            replies: ReplyMeter::default(),
            released: VecDeque::new(),
            acted_on: Vec::new(),
        };
        daemon.step(context, Input::Start(start), &mut Vec::new())?;
        Ok(daemon)
    }

    fn is_latest(&self) -> bool {
        self.header.revision == REVISION
    }

    pub(crate) fn clock(&self, now: u64) -> u64 {
        now - self.epoch
    }

    /// The machine was suspended for this long. Release 0.1.0 reads a clock that does not count that.
    pub(crate) fn slept(&mut self, duration: u64) {
        if !self.is_latest() {
            self.epoch += duration;
        }
    }

    pub(crate) fn next_deadline(&self) -> Option<u64> {
        let timer = self.next_timer.map(|(at, _)| self.epoch + at);
        timer.into_iter().chain(self.next_poll).min()
    }

    /// The kernel has forwarded a packet, or seen one come back.
    pub(crate) fn schedule_poll(&mut self, now: u64) {
        if self.is_latest() {
            let tick = self.epoch + (self.clock(now) + 1).next_multiple_of(POLL_INTERVAL);
            self.next_poll.get_or_insert(tick);
        }
    }

    pub(crate) fn is_quiet(&self, now: u64) -> Result<bool, Error> {
        Ok(self.clock(now) < self.router.quiet_until()?)
    }

    /// The next start, as the state file would have it.
    pub(crate) fn next_start(&self, now: u64, stopped: bool) -> Result<Start, Error> {
        let (seq, rreq_id) = self.router.numbers()?;
        let mut start = Start::new(Boot::Crash, 0, seq, rreq_id);
        if stopped && !self.is_quiet(now)? {
            start.boot = Boot::Clean;
            start.saved = match self.router.engine() {
                Some(engine) => engine.saved_routes(),
                None => self.table.values().copied().collect(),
            };
        }
        Ok(start)
    }

    /// Does all that is due, and then gives the input, if any.
    pub(crate) fn run(
        &mut self,
        context: &mut Context<'_>,
        input: Option<Input>,
    ) -> RunResult<Vec<Output>> {
        let mut out = Vec::new();
        self.fire_timers(context, &mut out)?;
        if self.next_poll.take_if(|at| *at <= context.now).is_some() {
            self.report_loops(context, &mut out)?;
            self.report_unwatched(context, &mut out)?;
        }
        if let Some(input) = input {
            self.give(context, input, &mut out)?;
        }
        Ok(out)
    }

    /// Shows the judge the engine's whole state, as the daemon does when it rotates its trace.
    pub(crate) fn write_snapshot(&self, judge: &mut Judge) -> RunResult<()> {
        let Some(engine) = self.router.engine() else {
            return Ok(());
        };
        let mut header = self.header.clone();
        header.snapshot.insert(Box::new(engine.snapshot())).n = self.steps;
        judge.begin(&header)
    }

    fn give(
        &mut self,
        context: &mut Context<'_>,
        input: Input,
        out: &mut Vec<Output>,
    ) -> RunResult<()> {
        self.fire_timers(context, out)?;
        self.step(context, input, out)
    }

    fn fire_timers(&mut self, context: &mut Context<'_>, out: &mut Vec<Output>) -> RunResult<()> {
        let (clock, mut reported) = (self.clock(context.now), None);
        for _ in 0..MAX_TIMERS_AT_ONCE {
            let Some((_, timer)) = self.next_timer.filter(|&(at, _)| at <= clock) else {
                return Ok(());
            };
            let used = match timer {
                _ if reported.replace(timer) == Some(timer) => None,
                Timer::Route { dest } if context.kernel.lookup(dest).is_some() => {
                    self.used(context, Some(dest))
                }
                Timer::Hello => self.used(context, None),
                _ => None,
            };
            self.step(context, used.unwrap_or(Input::Timer { timer }), out)?;
        }
        Err(format!("{}: timers keep firing at one instant", self.header.node).into())
    }

    /// The last use of a route, or of any, if it is recent enough to matter.
    fn used(&self, context: &Context<'_>, dest: Option<Ipv4Addr>) -> Option<Input> {
        let at = context.kernel.last_use(dest)?;
        let at_us = self.clock(at);
        (at + self.values.active_route_timeout * MS > context.now)
            .then_some(Input::Used { dest, at_us })
    }

    fn report_loops(&mut self, context: &mut Context<'_>, out: &mut Vec<Output>) -> RunResult<()> {
        for dest in mem::take(&mut context.kernel.looped) {
            let route = context.kernel.lookup(dest);
            if route.is_some_and(|(_, route)| route.changed + NEW_ROUTE_GRACE <= context.now) {
                self.give(context, Input::looped(dest), out)?;
            }
        }
        Ok(())
    }

    /// Gives `used` for the latest route of each next hop that got data and is not watched, and
    /// for each route that is due for review.
    fn report_unwatched(
        &mut self,
        context: &mut Context<'_>,
        out: &mut Vec<Output>,
    ) -> RunResult<()> {
        let marks = self
            .router
            .engine()
            .into_iter()
            .flat_map(|engine| engine.marks());
        let mut watched: BTreeSet<_> = marks
            .filter_map(|(link, mark, _)| (mark == Mark::Watch).then_some(link))
            .collect();
        let mut dests = Vec::from_iter(mem::take(&mut context.kernel.recently_used));
        dests.sort_by_key(|&dest| context.kernel.last_use(Some(dest)));
        for dest in dests.into_iter().rev() {
            if let Some((_, route)) = context.kernel.lookup(dest)
                && let Some(used) = self.used(context, Some(dest))
                && (watched.insert(route.link) || self.is_review_due(dest, context.now))
            {
                self.step(context, used, out)?;
            }
        }
        Ok(())
    }

    fn is_review_due(&self, dest: Ipv4Addr, now: u64) -> bool {
        let engine = self.router.engine();
        engine.is_some_and(|engine| engine.is_review_due(dest, self.clock(now)))
    }

    /// The sender and stamp of the message that this input brings or releases.
    fn signed_message(&mut self, input: &Input) -> Option<(Ipv4Addr, Auth)> {
        match input {
            Input::Message(received) => Some((received.from, received.auth?)),
            Input::Timer {
                timer: Timer::Release,
            } => {
                // Only a snapshot shows the queue, and one serves for all that is in it.
                if self.released.is_empty() {
                    let queue = self.router.engine()?.snapshot().released.into_iter();
                    self.released
                        .extend(queue.map(|(_, held)| (held.from, held.auth)));
                }
                let (from, auth) = self.released.pop_front()?;
                Some((from, auth?))
            }
            _ => None,
        }
    }

    /// One step, whatever timers are due. Its outputs are added to `all`.
    pub(crate) fn step(
        &mut self,
        context: &mut Context<'_>,
        input: Input,
        all: &mut Vec<Output>,
    ) -> RunResult<()> {
        self.steps += 1;
        let t_us = self.clock(context.now);
        let signed = self.signed_message(&input);
        let (out, routes) = self.router.step(t_us, &input)?;
        self.next_timer = self.router.next_timer()?;
        let step = Step::new(self.steps, t_us, input, out, routes);
        if !step.routes.is_empty() || step.sends().next().is_some() {
            self.acted_on.extend(signed);
        }
        for change in &step.routes {
            context.kernel.apply(context.now, change);
            self.remember(change);
        }
        let node = self.header.node;
        context.judge.step(node, &step)?;
        if context.judge.promised_revision == self.header.revision {
            self.replies.check(context.judge, node, &self.values, &step);
        }
        all.extend(step.out);
        Ok(())
    }

    fn remember(&mut self, change: &RouteChange) {
        if let RouteChange::Valid(route) | RouteChange::Invalid(route) = change {
            let mut saved =
                SavedRoute::new(route.dest, route.dest_seq, route.hop_count, route.next_hop);
            saved.prefix_size = route.prefix_size;
            self.table.insert(route.dest, saved);
            self.most_routes = self.most_routes.max(self.table.len());
        } else {
            self.table.remove(&change.dest());
        }
    }
}
