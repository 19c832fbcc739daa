//! One run of the engine on a host: turns what the kernel reports into steps, and carries them out.

mod changes;
mod congestion;
mod messages;
mod outputs;
mod packets;
mod probes;
mod radio;
mod report;
mod routes;
mod timers;
mod trace;

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::task::{Context, Poll};

use anyhow::Result;
use aodv_auth::Signer;
use aodv_engine::{Engine, Params};
use aodv_trace::{Boot, Header, Input, Link, Sent, Step};
use tracing::info;

use crate::clock::Clock;
use crate::control::{api::Event, monitor::Monitor};
use crate::counters::Counters;
use crate::daemon::Outlets;
use crate::host::{Host, setup::Tun};
use crate::recent::Recent;
use crate::storage::{recorder::Recorder, state::State};
use crate::text::list;

/// Reads from one source before the others get their turn.
const TURN: usize = 64;

/// A running node.
pub(crate) struct Node {
    engine: Engine,
    host: Host,
    clock: Clock,
    state: State,
    boot: Boot,
    header: Header,
    recorder: Option<Recorder>,
    counters: Counters,
    monitor: Monitor,
    signer: Signer,
    steps: u64,
    /// Steps that the engine has taken and the kernel has yet to see.
    batch: Vec<Step>,
    /// The batch has released packets along a route that is not in the kernel yet.
    releasing: bool,
    /// The packets that the engine holds, and so bounds, by its name for them.
    held: BTreeMap<u64, packets::Held>,
    packets: u64,
    probes: BTreeMap<Link, probes::Probe>,
    /// Neighbours whose ARP entries may fail on our account.
    addressed: Recent<Link>,
    congestion: congestion::Congestion,
    radios: radio::Radios,
    changes: changes::Changes,
    hearing: messages::Hearing,
    /// News of links and networks, found while carrying out a step and due as the next inputs.
    verdicts: VecDeque<Input>,
    /// Relayed RREQs, by the time they leave.
    jittered: VecDeque<(u64, Sent)>,
    /// Holds the largest IP packet.
    buffer: Box<[u8]>,
}

impl Node {
    /// Takes the recorder only if it succeeds.
    pub(crate) fn start(
        host: Host,
        params: Params,
        mut state: State,
        Outlets { counters, monitor }: Outlets,
        recorder: &mut Option<Recorder>,
    ) -> Result<Self> {
        let (clock, signer) = (Clock::start(), Signer::new(getrandom::u64()?));
        // Even with no key, since a reload may bring one.
        let nonce = getrandom::u64()? >> 12;
        let mut start = state.begin(clock.uptime_us)?;
        start.nonce = nonce;
        let mut node = Self {
            header: trace::header(&host, &params, &clock),
            engine: Engine::new(params, host.mesh.address, host.interfaces.len() as u8),
            boot: start.boot,
            recorder: recorder.take(),
            steps: 0,
            batch: Vec::new(),
            releasing: false,
            held: BTreeMap::new(),
            packets: 0,
            probes: BTreeMap::new(),
            addressed: Recent::new(),
            congestion: congestion::Congestion::new(),
            radios: radio::Radios::default(),
            changes: changes::Changes::default(),
            hearing: messages::Hearing::default(),
            verdicts: VecDeque::new(),
            jittered: VecDeque::new(),
            buffer: vec![0; 1 << 16].into(),
            host,
            clock,
            state,
            counters,
            monitor,
            signer,
        };
        node.begin_trace();
        node.queue_changes();
        node.handle(Input::Start(start));
        node.with_recorder(Recorder::sync);
        node.introduce();
        Ok(node)
    }

    fn introduce(&self) {
        let (software, address) = (&self.header.software, self.address());
        let (prefixes, names) = (
            list(&self.host.mesh.prefixes),
            list(&self.header.interfaces),
        );
        info!("{software} routes {prefixes} as {address} on {names}");
        self.monitor.publish(Event::Run {
            address,
            state: "started".into(),
        });
        let quiet_us = self.engine.quiet_until().saturating_sub(self.clock.now());
        if quiet_us > 0 {
            let cause = match self.boot {
                Boot::Fresh => "there is no saved state and the system has just booted",
                _ => "the last run did not save its table",
            };
            let seconds = quiet_us as f64 / 1e6;
            info!("{cause}: finding no routes for {seconds:.1} s (RFC 3561, 6.13)");
        }
    }

    /// Tells the neighbours, saves the table, and gives the host back but for the TUN.
    pub(crate) fn stop(mut self) -> (Result<()>, Tun, Option<Recorder>) {
        self.send_jittered(u64::MAX);
        self.end_gap();
        let now = self.clock.now();
        self.take(now, Input::Stop);
        self.carry_out(now);
        self.with_recorder(Recorder::sync);
        let (engine, address) = (&self.engine, self.address());
        // A quiet node's table lacks what it lost in the crash.
        let routes = (now >= engine.quiet_until()).then(|| engine.saved_routes());
        let saved = self.state.close(engine.seq(), engine.rreq_id(), routes);
        info!("stopped routing as {address}");
        self.monitor.publish(Event::Run {
            address,
            state: "stopped".into(),
        });
        (saved, self.host.tun, self.recorder)
    }

    pub(crate) fn address(&self) -> Ipv4Addr {
        self.host.mesh.address
    }

    pub(crate) fn lost_address(&self) -> Option<Ipv4Addr> {
        self.host.address_lost.then(|| self.address())
    }

    pub(crate) fn problems(&self) -> &[String] {
        &self.host.problems
    }

    pub(crate) fn poll_readable(&self, context: &mut Context<'_>) -> Poll<()> {
        let host = &self.host;
        let ports = host.interfaces.iter().filter_map(|i| i.socket.as_ref());
        let arps = host
            .interfaces
            .iter()
            .filter_map(|i| Some(&i.arp.as_ref()?.socket));
        let ready = host.events.poll_read_ready(context).is_ready()
            || host.tun.poll_read_ready(context).is_ready()
            || ports
                .chain(arps)
                .any(|socket| socket.poll_read_ready(context).is_ready());
        if ready {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }

    /// Gives each source a turn. Returns whether one of them has more.
    pub(crate) fn read(&mut self) -> bool {
        let mut more = (0..TURN).all(|_| self.read_events());
        self.follow_host();
        if self.host.address_lost {
            return false;
        }
        for iface in 0..self.host.interfaces.len() as u8 {
            more |= (0..TURN).all(|_| self.read_message(iface));
            more |= (0..TURN).all(|_| self.read_arp(iface));
        }
        more | (0..TURN).all(|_| self.read_packet())
    }

    /// Runs one input to its end.
    fn handle(&mut self, input: Input) {
        let now = self.clock.now();
        self.take(now, input);
        self.finish(now);
    }

    /// Gives the engine an input, after the timers that are due.
    fn take(&mut self, now: u64, input: Input) {
        self.fire_timers(now);
        self.step(now, input);
    }

    fn step(&mut self, now: u64, input: Input) {
        let effects = self.engine.step(now, &input);
        self.release_packets(&effects.out);
        self.steps += 1;
        let step = Step::new(self.steps, now, input, effects.out, effects.routes);
        self.batch.push(step);
    }

    /// Carries out the batch, and the steps that follow from it at once.
    ///
    /// Once a route is in the kernel, new packets overtake those still in the
    /// TUN. So the TUN is emptied just before, and again just after, ahead of
    /// all other work, for any packet that came in between.
    fn finish(&mut self, now: u64) {
        if self.releasing {
            self.drain_tun(now);
            let steps = self.install_batch();
            self.drain_tun(now);
            self.complete(now, &steps);
        }
        self.carry_out(now);
        while let Some(verdict) = self.verdicts.pop_front() {
            self.take(now, verdict);
            self.carry_out(now);
        }
        self.snapshot_if_due();
    }
}
