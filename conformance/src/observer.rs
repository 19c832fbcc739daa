//! Watches an audit as it runs: shows its progress, and records what a page needs.

use std::net::Ipv4Addr;

use aodv_capture::{InferredRoute, Transmission};
use aodv_findings::Error;
use aodv_replay::Clock;
use aodv_terminal::Progress;
use aodv_trace::{Header, Step};

use crate::html::{Page, Subject};

pub(crate) struct Observer {
    progress: Progress,
    page: Option<Page>,
}

impl Observer {
    pub(crate) fn new(page: Option<Page>) -> Self {
        let progress = Progress::on_terminal();
        progress.status(|| "reading".to_owned());
        Self { progress, page }
    }

    /// Writes the page, if one was asked for, and wipes the progress line.
    pub(crate) fn finish(self, outcome: Result<Subject, &Error>) -> Result<(), Error> {
        let Some(page) = self.page else {
            return Ok(());
        };
        self.progress.status(|| "writing the page".to_owned());
        match outcome {
            Ok(subject) => page.write(&subject),
            Err(error) => page.write_unjudged(error),
        }
    }
}

impl aodv_replay::Observer for Observer {
    fn begin(&mut self, lines: u64) {
        self.progress.begin("auditing", lines);
    }

    fn header(&mut self, header: &Header) {
        if let Some(page) = &mut self.page {
            page.traces.header(header);
        }
    }

    fn step(&mut self, node: Ipv4Addr, run: u64, step: &Step, clock: Clock) {
        self.progress.advance();
        if let Some(page) = &mut self.page {
            page.traces.step(node, run, step, clock);
        }
    }
}

impl aodv_capture::Observer for Observer {
    fn message(&mut self, sent: &Transmission) {
        if let Some(page) = &mut self.page {
            page.captures.frame(sent);
        }
    }

    fn wants_routes(&self) -> bool {
        self.page.is_some()
    }

    fn route(&mut self, route: &InferredRoute) {
        if let Some(page) = &mut self.page {
            page.captures.inferred(route);
        }
    }

    fn progress(&mut self, done_bytes: u64, total_bytes: u64) {
        match done_bytes {
            0 => self.progress.begin("auditing", total_bytes),
            _ => self.progress.set_done(done_bytes),
        }
    }
}
