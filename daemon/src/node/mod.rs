//! The engine on a host: turns what the kernel reports into steps, and carries them out.

mod inputs;
mod outputs;
mod probes;
mod radio;
mod report;
mod timers;

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use anyhow::Result;
use aodv_engine::Engine;
use aodv_trace::{Boot, Header, Input, Link, Sent, Step};
use tracing::info;

use crate::clock::Clock;
use crate::counters::Counters;
use crate::host::Host;
use crate::packet::DataPacket;
use crate::storage::{recorder::Recorder, state::State, store::Store};
use crate::text::list;

/// A running node.
pub(crate) struct Node {
    engine: Engine,
    host: Host,
    clock: Clock,
    state: State,
    boot: Boot,
    recorder: Option<Recorder>,
    counters: Counters,
    steps: u64,
    /// Steps that the engine has taken and the kernel has yet to see.
    batch: Vec<Step>,
    /// The batch has released packets along a route that is not in the kernel yet.
    releasing: bool,
    /// The packets that the engine holds, and so bounds, by its name for them.
    held: BTreeMap<u64, DataPacket>,
    packets: u64,
    probes: BTreeMap<Link, probes::Probe>,
    radios: radio::Radios,
    /// Verdicts on links, found while carrying out a step and due as the next inputs.
    verdicts: VecDeque<Input>,
    /// Relayed RREQs, by the time they leave.
    jittered: VecDeque<(u64, Sent)>,
    /// Holds the largest IP packet.
    buffer: Box<[u8]>,
}

impl Node {
    pub(crate) fn start(host: Host, store: Rc<Store>, recorder: Option<Recorder>) -> Result<Self> {
        let clock = Clock::start();
        let (mut state, start) = State::load(store, clock.uptime_us);
        state.reserve(start.seq, start.rreq_id)?;
        let interfaces = u8::try_from(host.interfaces.len())?;
        let mut node = Self {
            engine: Engine::new(host.settings.params.clone(), host.mesh.address, interfaces),
            boot: start.boot,
            counters: Counters::new(),
            steps: 0,
            batch: Vec::new(),
            releasing: false,
            held: BTreeMap::new(),
            packets: 0,
            probes: BTreeMap::new(),
            radios: radio::Radios::default(),
            verdicts: VecDeque::new(),
            jittered: VecDeque::new(),
            buffer: vec![0; 1 << 16].into(),
            host,
            clock,
            state,
            recorder,
        };
        node.announce()?;
        node.handle(Input::Start(start));
        let quiet_us = node.engine.quiet_until().saturating_sub(node.clock.now());
        if quiet_us > 0 {
            let cause = match node.boot {
                Boot::Fresh => "there is no saved state and the system has just booted",
                _ => "the last run did not save its table",
            };
            let seconds = quiet_us as f64 / 1e6;
            info!("{cause}: finding no routes for {seconds:.1} s (RFC 3561, 6.13)");
        }
        Ok(node)
    }

    /// Says who we are, in the log and in the trace.
    fn announce(&mut self) -> Result<()> {
        let software = format!("aodvd {}", env!("CARGO_PKG_VERSION"));
        let names = self.host.interfaces.iter().map(|i| i.link.name.clone());
        let (names, mesh) = (names.collect::<Vec<_>>(), &self.host.mesh);
        let (prefixes, address) = (list(&mesh.prefixes), mesh.address);
        info!(
            "{software} routes {prefixes} as {address} on {}",
            list(&names)
        );
        if let Some(recorder) = &mut self.recorder {
            let mut header = Header::new(software, address, names, self.engine.params().entries());
            header.wall_us = self.clock.wall_us;
            header.monotonic_us = self.clock.monotonic_us;
            recorder.begin(&header)?;
        }
        Ok(())
    }

    /// Tells the neighbours, saves the table, and gives the host back.
    pub(crate) fn stop(mut self) -> Result<()> {
        self.send_jittered(u64::MAX);
        let now = self.clock.now();
        self.take(now, Input::Stop);
        self.carry_out(now);
        self.flush_trace();
        let engine = &self.engine;
        // A quiet node's table lacks what it lost in the crash.
        let routes = (now >= engine.quiet_until()).then(|| engine.saved_routes());
        self.state.close(engine.seq(), engine.rreq_id(), routes)?;
        info!("stopped");
        Ok(())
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
    }

    /// Call before sleeping.
    pub(crate) fn flush_trace(&mut self) {
        self.with_recorder(Recorder::flush);
    }

    fn with_recorder(&mut self, write: impl FnOnce(&mut Recorder) -> std::io::Result<()>) {
        if let Some(Err(error)) = self.recorder.as_mut().map(write) {
            let text = format_args!("cannot write the trace, which will have a gap: {error}");
            self.counters.warn("errors", "trace", text);
        }
    }
}
