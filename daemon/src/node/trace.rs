//! Keeps the trace in a state that can be audited.

use std::io;

use aodv_engine::Params;
use aodv_trace::Header;

use super::Node;
use crate::clock::Clock;
use crate::host::Host;
use crate::storage::recorder::Recorder;

pub(super) fn header(host: &Host, params: &Params, clock: &Clock) -> Header {
    let software = format!("aodvd {}", env!("CARGO_PKG_VERSION"));
    let names = host.settings.interfaces.clone();
    let mut header = Header::new(software, host.mesh.address, names, params.entries());
    (header.wall_us, header.monotonic_us) = (clock.wall_us, clock.monotonic_us);
    header
}

impl Node {
    pub(super) fn begin_trace(&mut self) {
        if let Some(recorder) = &mut self.recorder {
            recorder.begin(self.header.clone(), self.host.settings.rotation);
        }
    }

    /// Goes on in another trace, or in none.
    pub(crate) fn record_to(&mut self, recorder: Option<Recorder>) {
        self.recorder = recorder;
        self.snapshot_if_due();
    }

    /// Call only when every step that the engine has taken is recorded.
    pub(super) fn snapshot_if_due(&mut self) {
        let rotation = self.host.settings.rotation;
        if let Some(recorder) = &mut self.recorder
            && recorder.wants_snapshot(rotation)
        {
            let (mut header, mut snapshot) = (self.header.clone(), self.engine.snapshot());
            snapshot.n = self.steps;
            header.snapshot = Some(Box::new(snapshot));
            recorder.begin(header, rotation);
        }
    }

    /// Without its stop in the trace, the clean start after this run would look false.
    pub(super) fn end_gap(&mut self) {
        self.with_recorder(|recorder| {
            let result = recorder.sync();
            recorder.hurry();
            result
        });
        self.snapshot_if_due();
    }

    pub(super) fn with_recorder(&mut self, write: impl FnOnce(&mut Recorder) -> io::Result<()>) {
        if let Some(Err(error)) = self.recorder.as_mut().map(write) {
            let text = format_args!("cannot write the trace, which will have a gap: {error}");
            self.counters.warn("errors", "trace", text);
        }
    }
}
