//! One run of the engine on a host: turns what the kernel reports into steps, and carries them out.
//!
//! [`Node`] is the only caller of [`Engine::step`]. Inputs come from [`messages`], [`packets`],
//! [`timers`], [`traffic`], [`changes`] to the host, and the [`verdicts`] of `links`. For each step, [`routes`] go
//! into the kernel first, then [`outputs`] sends the messages, and then the step is recorded.
//! `service` says when a run starts and stops, and `host` holds its state in the kernel.

mod backlog;
mod changes;
mod doctor;
mod gateways;
mod held;
mod host_events;
mod ipv4;
mod loops;
mod map;
mod messages;
mod nat;
mod outputs;
mod pacing;
mod packets;
mod reception;
mod report;
mod routes;
mod timers;
mod trace;
mod traffic;
mod unlike_timers;
mod verdicts;

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::task::{Context, Poll};

use anyhow::Result;
use aodv_auth::Signer;
use aodv_engine::{Engine, Params};
use aodv_trace::{Boot, Input, Sent, Step};
use tracing::info;

use self::{changes::Changes, held::HeldPackets, reception::Reception, trace::Trace};
use self::{doctor::Waiting, gateways::WayOut, traffic::Traffic};
use self::{host_events::HostEvents, unlike_timers::UnlikeTimers};
use crate::admission::Quotas;
use crate::clock::Clock;
use crate::control::{api::Event, monitor::Monitor};
use crate::counters::Counters;
use crate::diagnosis::Diagnosis;
use crate::host::{Host, identity::LastRun, setup::Tun};
use crate::kernel::alarm::Alarm;
use crate::links::Links;
use crate::map::Maps;
use crate::storage::{recorder::Recorder, state::State};
use crate::text::list;

/// Reads from one source before the others get their turn.
const READS_PER_TURN: usize = 64;

/// A running node.
pub(crate) struct Node {
    engine: Engine,
    host: Host,
    links: Links,
    maps: Maps,
    traffic: Traffic,
    clock: Clock,
    alarm: Alarm,
    steps: Steps,
    quotas: Quotas,
    held: HeldPackets,
    changes: Changes,
    outbox: Outbox,
    state: State,
    trace: Trace,
    counters: Counters,
    monitor: Monitor,
    reception: Reception,
    host_events: HostEvents,
    unlike_timers: UnlikeTimers,
    diagnosis: Diagnosis,
    waiting: Waiting,
    way_out: WayOut,
    /// Holds the largest IP packet.
    buffer: Box<[u8]>,
}

/// The work between an input and its effects in the kernel.
#[derive(Default)]
struct Steps {
    /// How many the engine has taken in this run.
    taken: u64,
    /// Steps that the engine has taken and the kernel has yet to see.
    batch: Vec<Step>,
    /// The batch has released packets along a route that is not in the kernel yet.
    releasing: bool,
    /// Inputs that arose while a step was carried out, and are given once it is done.
    queued: VecDeque<Input>,
}

/// Control messages on their way out.
struct Outbox {
    signer: Signer,
    /// Relayed RREQs, by the time they leave.
    jittered: VecDeque<(u64, Sent)>,
}

impl Node {
    /// Takes the recorder only if it succeeds.
    pub(crate) fn start(
        host: Host,
        params: Params,
        mut state: State,
        counters: Counters,
        monitor: Monitor,
        recorder: &mut Option<Recorder>,
    ) -> Result<Self> {
        let (clock, signer) = (Clock::start(), Signer::new(getrandom::u64()?));
        // Even with no key, since a reload may bring one. 52 bits stay exact in a trace's JSON.
        let nonce = getrandom::u64()? >> 12;
        let seed = getrandom::u64()?;
        let alarm = Alarm::new()?;
        let mut start = state.begin(clock.uptime_us)?;
        start.nonce = nonce;
        let mut node = Self {
            trace: Trace::begin(&host, &params, &clock, recorder.take()),
            engine: Engine::new(params, host.mesh.address, host.interfaces.len() as u8),
            links: Links::new(clock, counters.clone()),
            maps: Maps::new(host.mesh.address, seed),
            traffic: Traffic::new(clock),
            alarm,
            steps: Steps::default(),
            quotas: Quotas::default(),
            held: HeldPackets::default(),
            changes: Changes::default(),
            outbox: Outbox {
                signer,
                jittered: VecDeque::new(),
            },
            reception: Reception::default(),
            host_events: HostEvents::default(),
            unlike_timers: UnlikeTimers::default(),
            diagnosis: Diagnosis::new(&host, counters.clone()),
            waiting: Waiting::default(),
            way_out: WayOut::default(),
            buffer: vec![0; 1 << 16].into(),
            host,
            clock,
            state,
            counters,
            monitor,
        };
        node.queue_changes();
        node.handle(Input::Start(start));
        node.trace.sync(&node.counters);
        node.report_start();
        Ok(node)
    }

    fn report_start(&self) {
        let (software, address) = (&self.trace.header.software, self.address());
        let (prefixes, names) = (
            list(&self.host.mesh.prefixes),
            list(&self.trace.header.interfaces),
        );
        info!("{software} routes {prefixes} as {address} on {names}");
        self.monitor.publish(Event::Run {
            address,
            state: "started".into(),
        });
        let quiet_us = self.engine.quiet_until().saturating_sub(self.clock.now());
        if quiet_us > 0 {
            let cause = if self.state.boot() == Some(Boot::Fresh) {
                "there is no saved state and the system has just booted"
            } else {
                "the last run did not save its table"
            };
            let seconds = quiet_us as f64 / 1e6;
            info!("{cause}: finding no routes for {seconds:.1} s (RFC 3561, 6.13)");
        }
    }

    /// Tells the neighbours, saves the table, and undoes all changes to the host but the TUN.
    pub(crate) fn stop(mut self) -> (Result<()>, Tun, Option<Recorder>) {
        self.end_wait_for_survey(self.clock.now(), true);
        self.flush_jittered();
        self.send_paced(u64::MAX);
        self.discard_waiting();
        // Without this stop in the trace, the audit would not believe the clean start after it.
        self.trace.end_gap(&self.counters);
        self.snapshot_if_due();
        let now = self.clock.now();
        self.take(now, Input::Stop);
        self.carry_out(now);
        self.trace.sync(&self.counters);
        let (engine, address) = (&self.engine, self.address());
        // A quiet node's table lacks what it lost in the crash.
        let routes = (now >= engine.quiet_until()).then(|| engine.saved_routes());
        let saved = self.state.close(engine.seq(), engine.rreq_id(), routes);
        info!("stopped routing as {address}");
        self.monitor.publish(Event::Run {
            address,
            state: "stopped".into(),
        });
        (saved, self.host.tun, self.trace.recorder)
    }

    /// Goes on in another trace, or in none.
    pub(crate) fn record_to(&mut self, recorder: Option<Recorder>) {
        self.trace.recorder = recorder;
        self.snapshot_if_due();
    }

    fn snapshot_if_due(&mut self) {
        let rotation = self.host.settings.rotation;
        if self
            .trace
            .snapshot_if_due(&self.engine, self.steps.taken, rotation)
        {
            self.host_events.repeat_overrides |= !self.host.overrides.problems.is_empty();
        }
    }

    pub(crate) fn address(&self) -> Ipv4Addr {
        self.host.mesh.address
    }

    pub(crate) fn last_run(&self) -> LastRun {
        self.host.last_run.clone()
    }

    pub(crate) fn lost_address(&self) -> Option<Ipv4Addr> {
        self.host.address_lost.then(|| self.address())
    }

    pub(crate) fn problems(&self) -> Vec<String> {
        let diagnosed = self.diagnosed().into_iter().map(|p| p.to_string());
        self.host
            .problems
            .iter()
            .cloned()
            .chain(diagnosed)
            .collect()
    }

    pub(crate) fn poll_readable(&self, context: &mut Context<'_>) -> Poll<()> {
        let host = &self.host;
        let ports = host.interfaces.iter().filter_map(|i| i.socket.as_ref());
        let arps = host
            .interfaces
            .iter()
            .filter_map(|i| Some(&i.arp.as_ref()?.socket));
        let ready = self.alarm.poll_rung(context).is_ready()
            || self.links.is_readable(context)
            || host.events.poll_read_ready(context).is_ready()
            || host.firewall.events.poll_read_ready(context).is_ready()
            || self.diagnosis.poll_readable(context).is_ready()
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
        let mut more = (0..READS_PER_TURN).all(|_| self.read_events());
        let failed = |error| self.counters.read_failed("nftables", error);
        more |= (0..READS_PER_TURN).all(|_| self.host.read_firewall(failed));
        self.follow_host();
        if self.host.address_lost {
            return false;
        }
        for iface in 0..self.host.interfaces.len() as u8 {
            more |= (0..READS_PER_TURN).all(|_| self.read_message(iface));
            more |= (0..READS_PER_TURN).all(|_| self.links.read_arp(&mut self.host, iface));
            let now = self.clock.now();
            more |=
                (0..READS_PER_TURN).all(|_| self.links.read_measurement(&self.host, now, iface));
        }
        more |= (0..READS_PER_TURN).all(|_| self.read_packet());
        let now = self.clock.now();
        more | (0..READS_PER_TURN).all(|_| self.diagnosis.read(&self.host, now))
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
        if effects.unhandled {
            self.counters.unhandled(&input);
        }
        self.release_packets(now, &effects.out);
        self.steps.taken += 1;
        let step = Step::new(self.steps.taken, now, input, effects.out, effects.routes);
        self.steps.batch.push(step);
    }

    /// Carries out the batch, and the steps that follow from it at once.
    ///
    /// Once a route is in the kernel, new packets overtake those still in the
    /// TUN. So the TUN is emptied just before, and again just after, ahead of
    /// all other work, for any packet that came in between.
    fn finish(&mut self, now: u64) {
        if self.steps.releasing {
            self.drain_tun(now);
            let steps = self.install_batch();
            self.drain_tun(now);
            self.complete(now, &steps);
        }
        self.carry_out(now);
        while let Some(input) = self.steps.queued.pop_front() {
            self.take(now, input);
            self.carry_out(now);
        }
        self.snapshot_if_due();
    }
}
