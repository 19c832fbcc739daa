//! What the daemon and the kernel do for an engine: number its steps, note route use, fire timers.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_engine::{Engine, Params};
use aodv_trace::{Auth, Header, Input, Output, RouteChange, Start, Step, Timer};
use rustc_hash::FxHashSet;

use super::judge::{Judge, Outcome};

/// More timers than a full node has, so that only one that is never cleared reaches it.
const MAX_TIMERS_AT_ONCE: u32 = 1_000_000;

/// One run of one node. Its methods take the simulation's time; the engine's starts at 0.
pub(super) struct Host {
    pub(super) engine: Engine,
    header: Header,
    started: u64,
    steps: u64,
    /// Use that the engine has not been told of, by route; under `None`, the latest of any data.
    unreported: BTreeMap<Option<Ipv4Addr>, u64>,
    /// The destinations in the table, and the most that there have been.
    dests: FxHashSet<Ipv4Addr>,
    pub(super) most_routes: usize,
    /// The front of the engine's queue of released messages: the sender and stamp of each.
    released: VecDeque<(Ipv4Addr, Option<Auth>)>,
    /// The signed messages that have changed a route or drawn a message, for the caller to take.
    pub(super) heeded: Vec<(Ipv4Addr, Auth)>,
}

impl Host {
    pub(super) fn start(
        judge: &mut Judge,
        now: u64,
        params: &Params,
        (address, interfaces): (Ipv4Addr, u8),
        start: Start,
    ) -> Outcome<Self> {
        let software = concat!("aodv-audit simulate ", env!("CARGO_PKG_VERSION"));
        let names = (0..interfaces).map(|iface| format!("sim{iface}")).collect();
        let mut header = Header::new(software.to_owned(), address, names, params.entries());
        (header.wall_us, header.monotonic_us) = (now, now);
        judge.begin(&header)?;
        let mut host = Self {
            engine: Engine::new(params.clone(), address, interfaces),
            header,
            started: now,
            steps: 0,
            unreported: BTreeMap::new(),
            dests: FxHashSet::default(),
            most_routes: 0,
            released: VecDeque::new(),
            heeded: Vec::new(),
        };
        host.give(judge, now, Input::Start(start))?;
        Ok(host)
    }

    /// The engine's time.
    pub(super) fn clock(&self, now: u64) -> u64 {
        now - self.started
    }

    pub(super) fn next_deadline(&self) -> Option<u64> {
        Some(self.started + self.engine.next_timer()?.0)
    }

    /// The kernel sent data along the route to `dest`, or, for `None`, received some.
    pub(super) fn note_use(&mut self, now: u64, dest: Option<Ipv4Addr>) {
        self.unreported.insert(None, self.clock(now));
        self.unreported.insert(dest, self.clock(now));
    }

    /// Fires the timers that are due, and then gives the input, if any.
    pub(super) fn run(
        &mut self,
        judge: &mut Judge,
        now: u64,
        input: Option<Input>,
    ) -> Outcome<Vec<Output>> {
        let mut out = Vec::new();
        for _ in 0..MAX_TIMERS_AT_ONCE {
            let due = self
                .engine
                .next_timer()
                .filter(|&(at, _)| at <= self.clock(now));
            let Some((_, timer)) = due else {
                if let Some(input) = input {
                    out.extend(self.give(judge, now, input)?);
                }
                return Ok(out);
            };
            let next = self.use_before(timer).unwrap_or(Input::Timer { timer });
            out.extend(self.give(judge, now, next)?);
        }
        Err(format!("{}: timers keep firing at one instant", self.header.node).into())
    }

    /// Shows the judge the engine's whole state, as the daemon does when it rotates its trace.
    pub(super) fn show_state(&self, judge: &mut Judge) -> Outcome<()> {
        let mut header = self.header.clone();
        header.snapshot.insert(Box::new(self.engine.snapshot())).n = self.steps;
        judge.begin(&header)
    }

    fn use_before(&mut self, timer: Timer) -> Option<Input> {
        let dest = match timer {
            Timer::Route { dest } => Some(dest),
            Timer::Hello => None,
            _ => return None,
        };
        let at_us = self.unreported.remove(&dest)?;
        Some(Input::Used { dest, at_us })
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
                    let queue = self.engine.snapshot().released.into_iter();
                    self.released
                        .extend(queue.map(|(_, held)| (held.from, held.auth)));
                }
                let (from, auth) = self.released.pop_front()?;
                Some((from, auth?))
            }
            _ => None,
        }
    }

    fn give(&mut self, judge: &mut Judge, now: u64, input: Input) -> Outcome<Vec<Output>> {
        self.steps += 1;
        let t_us = self.clock(now);
        let signed = self.signed_message(&input);
        let effects = self.engine.step(t_us, &input);
        if !effects.routes.is_empty()
            || effects.out.iter().any(|out| matches!(out, Output::Send(_)))
        {
            self.heeded.extend(signed);
        }
        for change in &effects.routes {
            match change {
                RouteChange::Deleted { dest } => self.dests.remove(dest),
                _ => self.dests.insert(change.dest()),
            };
        }
        self.most_routes = self.most_routes.max(self.dests.len());
        let step = Step::new(self.steps, t_us, input, effects.out, effects.routes);
        judge.step(self.header.node, &step)?;
        Ok(step.out)
    }
}
