//! Starts a node when the host can route, stops it when its address goes, and waits in between.

mod reload;
mod requests;

use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::mpsc;
use tracing::{info, warn};

use super::{log::Log, supervisor};
use crate::config::{Options, Settings};
use crate::control::api::Event;
use crate::control::monitor::Monitor;
use crate::control::server::{Query, Server};
use crate::counters::{Counters, Fault};
use crate::diagnosis::interfaces;
use crate::host::readiness::{DeviceWatcher, Readiness};
use crate::host::{Claim, Host, identity::LastRun, setup};
use crate::kernel;

use crate::node::Node;
use crate::problem::Problem;

use crate::storage::{marker::Marker, recorder::Recorder, state::State, store::Store};

/// The wait after a failed start, unless the host changes sooner.
const RETRY: Duration = Duration::from_secs(5);
/// How often a daemon that is awake gives back the memory that a burst has taken.
const RELEASE_INTERVAL: Duration = Duration::from_secs(5);

// Fields drop in order. The socket goes last: whoever waits for that finds the host as it was.
pub(super) struct Daemon {
    node: Option<Node>,
    wait: Wait,
    /// Kept between runs, so that packets for the mesh never fall to a default route.
    tun: Option<setup::Tun>,
    /// The node has it during a run.
    recorder: Option<Recorder>,
    store: Arc<Store>,
    options: Options,
    settings: Settings,
    counters: Counters,
    monitor: Monitor,
    log: Log,
    started: Instant,
    released_memory: Instant,
    /// This process has had a run.
    has_run: bool,
    last_run: LastRun,
    /// The problems that have been logged, and have not cleared since.
    reported: Vec<String>,
    server: Server,
}

/// The state between two runs: why none can start, and what prompts another try.
#[derive(Default)]
struct Wait {
    watcher: Option<DeviceWatcher>,
    reason: Vec<String>,
    /// What may lie behind that.
    causes: Vec<Problem>,
    retry: Option<Instant>,
}

impl Daemon {
    /// Every check for another running daemon comes before any change to the host.
    pub(super) fn start(
        options: Options,
        settings: Settings,
    ) -> Result<(Self, mpsc::Receiver<Query>)> {
        let log = Log::start(settings.log);
        setup::raw(true)?;
        if kernel::lacks_randomness() {
            warn!(
                "waiting for the kernel to gather random numbers; a seed or a hardware source would speed this up"
            );
        }

        let store = Arc::new(Store::open(&settings.state_dir)?);
        let (server, queries) = Server::claim(&settings.socket)?;
        let mut daemon = Self {
            node: None,
            wait: Wait::default(),
            tun: None,
            recorder: open_trace(&settings)?,
            started: Instant::now(),
            released_memory: Instant::now(),
            has_run: false,
            last_run: LastRun::default(),
            reported: Vec::new(),
            store,
            options,
            settings,
            counters: Counters::default(),
            monitor: Monitor::new(),
            log,
            server,
        };
        daemon.begin_run()?;
        if daemon.node.is_none() {
            // Fails now for a missing capability or TUN driver, which no wait would cure.
            daemon.tun = Some(setup::tun(&daemon.settings.tun)?);
        }
        Ok((daemon, queries))
    }

    /// Starts a node if the host is ready for one, and else notes what it lacks.
    fn begin_run(&mut self) -> Result<()> {
        self.wait.retry = None;
        let watcher = match &mut self.wait.watcher {
            Some(watcher) => watcher,
            none => none.insert(DeviceWatcher::new()?),
        };
        let (devices, mesh) = match watcher.check(&self.settings, &self.last_run)? {
            Readiness::Ready(devices, mesh) => (devices, mesh),
            Readiness::Waiting(why) => {
                self.wait.reason = vec![why];
                self.wait.causes = interfaces::check_named(&self.settings.interfaces);
                return Ok(());
            }
        };
        let claim = Claim::new(devices)?;
        let tun = self
            .tun
            .take()
            .map_or_else(|| setup::tun(&self.settings.tun), Ok)?;
        if !self.wait.reason.is_empty() {
            setup::discard_packets(&tun);
        }
        let host = Host::new(claim, tun, mesh, self.settings.clone(), self.store.clone())?;
        let params = host.params_by(&self.settings)?;
        let marker = Marker::new(&self.settings.socket, &kernel::sysctl::boot_id());
        let ran_before = self.has_run || host.found_leftovers || marker.exists();
        let state = State::new(self.store.clone()).ran_before(ran_before);

        let node = self.node.insert(Node::start(
            host,
            params,
            state,
            self.counters.clone(),
            self.monitor.clone(),
            &mut self.recorder,
        )?);
        // This opens the last sockets, which takes milliseconds. No first packet should wait for that.
        node.run_timers();
        if let Some(why) = self.settings.unproved() {
            warn!("these timers are not proved free of loops: {why}");
        }
        self.has_run = true;
        marker.remove();
        self.wait = Wait::default();
        self.show_status();
        self.server.publish()
    }

    /// Once the daemon is up, no failure of the host ends it.
    fn try_run(&mut self) {
        if let Err(error) = self.begin_run() {
            self.wait.reason = vec![format!("{error:#}")];
            self.wait.retry = Some(Instant::now() + RETRY);
        }
    }

    fn end_run(&mut self) -> Result<()> {
        let Some(node) = self.node.take() else {
            return Ok(());
        };
        self.last_run = node.last_run();
        let (saved, tun, recorder) = node.stop();
        (self.tun, self.recorder) = (Some(tun), recorder);
        saved
    }

    /// Ends a run that another will follow. If its table is not saved, that one starts quiet.
    fn interrupt_run(&mut self) {
        if let Err(error) = self.end_run() {
            self.counters.warn(Fault::State, format_args!("{error:#}"));
        }
    }

    pub(super) fn stop(mut self) -> Result<()> {
        self.end_run()
    }

    /// Does all that is due. Call before sleeping.
    pub(super) fn run_due(&mut self) {
        if let Some(address) = self.node.as_ref().and_then(Node::lost_address) {
            warn!("the address {address} is gone");
            self.interrupt_run();
            self.try_run();
        }
        match &mut self.node {
            Some(node) => node.run_timers(),
            None if self.wait.retry.is_some_and(|at| at <= Instant::now()) => self.try_run(),
            None => {}
        }
        self.report_problems();
        if self.released_memory.elapsed() >= RELEASE_INTERVAL {
            self.released_memory = Instant::now();
            kernel::sys::release_free_memory();
        }
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        self.node
            .as_ref()
            .map_or(self.wait.retry, Node::next_deadline)
    }

    pub(super) fn poll_readable(&self, context: &mut Context<'_>) -> Poll<()> {
        match (&self.node, &self.wait.watcher) {
            (Some(node), _) => node.poll_readable(context),
            (None, Some(watcher)) => watcher.poll_changed(context),
            (None, None) => Poll::Pending,
        }
    }

    /// Returns whether there is more to read.
    pub(super) fn read(&mut self) -> bool {
        if let Some(node) = &mut self.node {
            return node.read();
        }
        self.try_run();
        true
    }

    fn problems(&self) -> Vec<String> {
        let waiting = || {
            let causes = self.wait.causes.iter().map(Problem::to_string);
            self.wait.reason.iter().cloned().chain(causes).collect()
        };
        self.node.as_ref().map_or_else(waiting, Node::problems)
    }

    fn report_problems(&mut self) {
        let new = self.problems();
        if new == self.reported {
            return;
        }
        let old = std::mem::replace(&mut self.reported, new);
        let publish = |text: &String, cleared| {
            let text = text.clone();
            self.monitor.publish(Event::Problem { text, cleared });
        };
        for problem in old.iter().filter(|p| !self.reported.contains(p)) {
            info!("no longer so: {problem}");
            publish(problem, true);
        }
        let waiting = if self.node.is_none() { "waiting: " } else { "" };
        for problem in self.reported.iter().filter(|p| !old.contains(p)) {
            warn!("{waiting}{problem}");
            publish(problem, false);
        }
        self.show_status();
    }

    fn show_status(&self) {
        let problems = self.problems().join("; ");
        supervisor::status(&match &self.node {
            Some(node) if problems.is_empty() => format!("routing as {}", node.address()),
            Some(node) => format!("routing as {}, but {problems}", node.address()),
            None => format!("waiting: {problems}"),
        });
    }
}

fn open_trace(settings: &Settings) -> Result<Option<Recorder>> {
    settings.trace.as_deref().map(Recorder::open).transpose()
}
