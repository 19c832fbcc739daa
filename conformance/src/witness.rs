//! Watches an audit as it runs: shows its progress, and records what a page needs.

use std::hash::{BuildHasher, Hash};
use std::mem;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::time::Duration;

use aodv_model::Spec;
use aodv_trace::{Header, Step};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rustc_hash::FxBuildHasher;

use crate::auditor::Auditor;
use crate::capture::{Observer, Seen, Shown};
use crate::cli::Verdict;
use crate::html::{Clock, Page, Specification};
use crate::{Error, Options, Report};

/// By default it does nothing.
#[derive(Default)]
pub(crate) struct Witness {
    bar: Option<ProgressBar>,
    page: Option<Page>,
}

fn style(template: &str) -> ProgressStyle {
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    style.tick_chars("|/-\\ ").progress_chars("=> ")
}

impl Witness {
    /// Progress shows if standard error is a terminal, and is wiped when the witness is dropped.
    pub(crate) fn new(page: Option<Page>) -> Self {
        let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
        let bar = Some(bar).filter(|bar| !bar.is_hidden());
        let witness = Self { bar, page };
        witness.busy("reading");
        if let Some(bar) = &witness.bar {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        witness
    }

    /// Audits traces, and gives the specification too.
    pub(crate) fn audit(
        &mut self,
        paths: &[PathBuf],
        options: &Options,
    ) -> Result<(Report, Spec), Error> {
        let mut auditor = Auditor::new(options)?;
        mem::swap(self, &mut auditor.witness);
        let report = crate::audit_with(&mut auditor, paths);
        mem::swap(self, &mut auditor.witness);
        Ok((report?, auditor.spec))
    }

    /// Writes the page, if one was asked for.
    pub(crate) fn finish(
        mut self,
        outcome: Result<(&impl Verdict, Specification), &Error>,
    ) -> Result<(), Error> {
        let Some(page) = self.page.take() else {
            return Ok(());
        };
        self.busy("writing the page");
        match outcome {
            Ok((report, spec)) => page.write(report, spec),
            Err(error) => page.write_unjudged(error),
        }
    }

    /// Work of unknown length begins.
    fn busy(&self, doing: &str) {
        if let Some(bar) = &self.bar {
            bar.set_style(style(&format!("{{spinner}} {doing}, {{elapsed}}")));
        }
    }

    /// The audit proper begins: of this many lines of traces, or bytes of captures.
    pub(crate) fn expect(&self, total: u64) {
        if let Some(bar) = &self.bar {
            bar.reset();
            bar.set_length(total);
            bar.set_style(style(
                "{spinner} auditing [{bar:30}] {percent}%, {eta} left",
            ));
        }
    }

    pub(crate) fn header(&mut self, header: &Header) {
        if let Some(page) = &mut self.page {
            page.traces.header(header);
        }
    }

    /// `offset_us` sets the step on the clock that the runs of `group` share.
    pub(crate) fn step(
        &mut self,
        (node, run): (Ipv4Addr, u64),
        step: &Step,
        (offset_us, group): (i128, impl Hash),
    ) {
        if let Some(bar) = &self.bar {
            bar.inc(1);
        }
        if let Some(page) = &mut self.page {
            let group = FxBuildHasher.hash_one(group);
            page.traces
                .step(node, run, step, Clock { offset_us, group });
        }
    }
}

impl Observer for Witness {
    fn audit_traces(&mut self, paths: &[PathBuf], options: &Options) -> Result<Report, Error> {
        self.audit(paths, options).map(|(report, _)| report)
    }

    fn message(&mut self, seen: &Seen) {
        if let Some(page) = &mut self.page {
            let envelope = (seen.from, seen.to, seen.ttl);
            page.captures
                .frame(seen.t_us, (seen.file, seen.frame), envelope, seen.msg);
        }
    }

    fn wants_routes(&self) -> bool {
        self.page.is_some()
    }

    fn route(&mut self, shown: &Shown) {
        if let Some(page) = &mut self.page {
            let way = (shown.next_hop, shown.hop_count, shown.dest_seq);
            page.captures
                .inferred((shown.t_us, shown.until_us), (shown.node, shown.dest), way);
        }
    }

    fn progress(&mut self, done_bytes: u64, total_bytes: u64) {
        if let Some(bar) = &self.bar {
            if bar.length() != Some(total_bytes) {
                self.expect(total_bytes);
            }
            bar.set_position(done_bytes);
        }
    }
}
