//! The trace of one run, kept in a state that can be audited.

use std::io;

use aodv_engine::{Engine, Params};
use aodv_trace::Header;

use crate::clock::Clock;
use crate::config::Rotation;
use crate::counters::{Counters, Fault};
use crate::host::Host;
use crate::storage::recorder::Recorder;

pub(super) struct Trace {
    pub(super) header: Header,
    /// `None` while no trace is written.
    pub(super) recorder: Option<Recorder>,
}

impl Trace {
    pub(super) fn begin(
        host: &Host,
        params: &Params,
        clock: &Clock,
        mut recorder: Option<Recorder>,
    ) -> Self {
        let software = format!("aodvd {}", env!("CARGO_PKG_VERSION"));
        let names = host.settings.interfaces.clone();
        let mut header = Header::new(software, host.mesh.address, names, params.entries());
        (header.wall_us, header.monotonic_us) = (clock.wall_us, clock.uptime_us);
        if let Some(recorder) = &mut recorder {
            recorder.begin(header.clone(), host.settings.rotation);
        }
        Self { header, recorder }
    }

    /// Call only when all `steps` that the engine has taken are recorded. Returns whether one was due.
    pub(super) fn snapshot_if_due(
        &mut self,
        engine: &Engine,
        steps: u64,
        rotation: Rotation,
    ) -> bool {
        if let Some(recorder) = &mut self.recorder
            && recorder.wants_snapshot(rotation)
        {
            let (mut header, mut snapshot) = (self.header.clone(), engine.snapshot());
            snapshot.n = steps;
            header.snapshot = Some(Box::new(snapshot));
            recorder.begin(header, rotation);
            return true;
        }
        false
    }

    /// Hands the steps that have waited to the writing thread.
    pub(super) fn flush(&mut self, counters: &Counters) {
        report(self.recorder.as_mut().map(Recorder::flush), counters);
    }

    /// Waits a short while for all to be written.
    pub(super) fn sync(&mut self, counters: &Counters) {
        report(self.recorder.as_mut().map(Recorder::sync), counters);
    }

    /// Has the next snapshot end a gap, however lately a write has failed.
    pub(super) fn end_gap(&mut self, counters: &Counters) {
        self.sync(counters);
        if let Some(recorder) = &mut self.recorder {
            recorder.retry_now();
        }
    }
}

fn report(result: Option<io::Result<()>>, counters: &Counters) {
    if let Some(Err(error)) = result {
        let text = format_args!("cannot write the trace, which will have a gap: {error}");
        counters.warn(Fault::Trace, text);
    }
}
