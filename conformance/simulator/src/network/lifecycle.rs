//! How daemons start, stop, die, stall and go on.

use std::mem;
use std::net::Ipv4Addr;

use aodv_auth::Signer;
use aodv_trace::{Boot, Input, Link, Start};
use aodv_wire::SeqNo;

use super::Network;
use super::event::{Event, Hops};
use super::node::State;
use crate::address::address;
use crate::daemon::{Context, Daemon};
use crate::fault::Fault;
use crate::judge::RunResult;
use crate::kernel::Kernel;
use crate::time::{MS, SECOND};

/// The daemon reserves this many numbers at a time, and a crash skips the rest.
const NUMBER_BLOCK: u64 = 65_536;

impl Network<'_> {
    pub(super) fn power_on(&mut self) {
        // The numbers for one destination must lie within 2^31 of each other. The routers of one
        // network share its number, and a node that loses its own goes back to 0.
        let forgets = self.scenario.has(Fault::LostNumbers) || self.scenario.has(Fault::LostState);
        let shared = match (forgets, self.scenario.sites.is_empty()) {
            (true, _) => Some(self.random.between(0, 1000) as u32),
            (false, false) => Some(self.random.number()),
            (false, true) => None,
        };
        for node in 0..self.nodes.len() {
            let seq = SeqNo::new(shared.unwrap_or_else(|| self.random.number()));
            let start = Start::new(
                Boot::Fresh,
                self.long_uptime(node),
                seq,
                self.random.number(),
            );
            self.events.after(0, Event::Boot(node, start));
        }
    }

    /// An uptime with which a start with no state is not quiet.
    pub(super) fn long_uptime(&self, node: usize) -> u64 {
        self.scenario.config(node).values.delete_period * MS
    }

    pub(super) fn boot(&mut self, node: usize, mut start: Start) -> RunResult<()> {
        start.nonce = self.random.between(0, 1 << 52);
        let (now, config) = (self.events.now, self.scenario.config(node));
        let identity = (address(node), self.radio.interfaces[node]);
        let router = self
            .factory
            .make(self.scenario.revisions[node], &config.params, identity)?;
        let state = &mut self.nodes[node];
        let mut context = Context {
            judge: self.judge,
            kernel: &mut state.kernel,
            now,
        };
        state.daemon = Some(Daemon::start(&mut context, router, config.values, start)?);
        (state.state, state.since) = (State::Running, now);
        state.runs += 1;
        state.signer = Some(Signer::new(self.random.between(0, u64::MAX)));
        self.schedule_wake(node);
        for iface in 0..self.radio.interfaces[node] {
            self.measure(node, Link::new(Ipv4Addr::BROADCAST, iface))?;
        }
        self.attach_site(node)
    }

    /// Ends a running daemon, cleanly or not. Gives the start that its state file then makes.
    pub(super) fn end_daemon(
        &mut self,
        node: usize,
        next: State,
        clean: bool,
    ) -> RunResult<Option<Start>> {
        if clean {
            self.give(node, Input::Stop)?;
        }
        let (now, state) = (self.events.now, &mut self.nodes[node]);
        let Some(daemon) = state.daemon.take() else {
            return Ok(None);
        };
        (state.state, state.since) = (next, now);
        state.held.clear();
        self.judge.daemon_ended(address(node))?;
        if next == State::Off {
            self.clear_routes(node)?;
        }
        let mut start = daemon.next_start(now, clean)?;
        if !clean {
            let skipped = self.random.between(0, NUMBER_BLOCK) as u32;
            start.seq = SeqNo::new(start.seq.get().wrapping_add(skipped));
            start.rreq_id = start.rreq_id.wrapping_add(skipped);
        }
        Ok(Some(start))
    }

    pub(super) fn clear_routes(&mut self, node: usize) -> RunResult<()> {
        self.nodes[node].kernel = Kernel::default();
        self.judge.routes_cleared(address(node))
    }

    /// Stalls a running daemon, or suspends its machine.
    pub(super) fn pause(&mut self, node: usize, how: State, duration: u64) {
        let state = &mut self.nodes[node];
        (state.state, state.since) = (how, self.events.now);
        self.judge
            .excuses
            .frozen
            .insert(address(node), state.kernel.next_hops());
        self.events.after(duration, Event::Resume(node));
    }

    pub(super) fn resume(&mut self, node: usize) -> RunResult<()> {
        let (now, state) = (self.events.now, &mut self.nodes[node]);
        if let (State::Suspended, Some(daemon)) = (state.state, &mut state.daemon) {
            daemon.slept(now - state.since);
            state.kernel.slept(now - state.since);
        }
        (state.state, state.since) = (State::Running, now);
        let backlog = mem::take(&mut state.backlog);
        self.run_daemon(node, None, Hops::default())?;
        self.judge.excuses.frozen.remove(&address(node));
        // The daemon drops a message that has waited for longer than lifetimes allow for.
        let longest_wait = (self.scenario.config(node).values.net_traversal_time * MS).max(SECOND);
        for (at, input) in backlog {
            if now - at <= longest_wait || !matches!(input, Input::Message(_)) {
                self.give(node, input)?;
            }
        }
        Ok(())
    }
}
