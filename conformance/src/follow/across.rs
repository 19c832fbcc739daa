//! The checks of `--follow` that span nodes.
//!
//! Files grow at different speeds, so their latest tables can show a loop that never was. Only the
//! messages can put the steps in order, and that needs a look ahead. So the files are audited
//! together now and then, as they stand, on a thread of their own.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::{Duration, Instant};

use aodv_findings::{Error, Finding, Report, Rule};
use aodv_replay::{Auditor, Options};
use aodv_trace::Input;

use super::console::Console;
use crate::output::complain;

/// The least time between two audits.
const MIN_REST: Duration = Duration::from_secs(1);

/// The rest is also this many times as long as the audit took, which bounds its share of a core.
const REST_FACTOR: u32 = 9;

/// The most findings remembered as shown. After that, some may be shown again.
const MAX_SHOWN: usize = 1 << 16;

/// An audit's result, and how long it took.
type Outcome = (Result<Report, Error>, Duration);

pub(super) struct Across {
    options: Options,
    running: Option<Receiver<Outcome>>,
    /// The files have grown since the latest audit began.
    stale: bool,
    rest_until: Instant,
    /// The rule, node and destination of what has been printed.
    shown: BTreeSet<(String, Ipv4Addr, Option<Ipv4Addr>)>,
    /// Why the latest audit failed. A rotation can fail one, so only a repeated error is told.
    error: Option<(String, bool)>,
}

impl Across {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            running: None,
            stale: false,
            rest_until: Instant::now(),
            shown: BTreeSet::new(),
            error: None,
        }
    }

    /// Prints what an audit has found, if one has ended, and says whether to start the next.
    pub(super) fn is_due(&mut self, files_grew: bool, console: &mut Console) -> bool {
        self.stale |= files_grew;
        self.collect(Instant::now(), console);
        self.stale && self.running.is_none() && Instant::now() >= self.rest_until
    }

    /// `traces` has the files of each. One trace alone needs no such audit.
    pub(super) fn start(&mut self, traces: Vec<Vec<PathBuf>>) {
        self.stale = false;
        if traces.len() < 2 {
            return;
        }
        let (options, (sender, receiver)) = (self.options.clone(), channel());
        let audit = move || {
            let began = Instant::now();
            let report =
                Auditor::new(&options).and_then(|mut a| a.audit(&traces.concat(), &mut ()));
            // If nobody waits for it any more, the program is about to end.
            let _ = sender.send((report, began.elapsed()));
        };
        // The specification is interpreted by recursion, so this needs a main thread's stack.
        match thread::Builder::new().stack_size(8 << 20).spawn(audit) {
            Ok(_) => self.running = Some(receiver),
            Err(error) => self.fail(error.to_string()),
        }
    }

    /// Audits the files as they stand at the end, unless that takes beyond `deadline`.
    pub(super) fn finish(
        &mut self,
        traces: Vec<Vec<PathBuf>>,
        deadline: Instant,
        console: &mut Console,
    ) {
        self.collect(deadline, console);
        if self.stale && self.running.is_none() {
            self.start(traces);
            self.collect(deadline, console);
        }
        if self.running.is_some() {
            complain("the latest steps were not checked for loops: there was no time");
        } else if let Some((error, false)) = &self.error {
            complain(format_args!("loops are not checked: {error}"));
        }
    }

    fn collect(&mut self, deadline: Instant, console: &mut Console) {
        let Some(running) = &self.running else { return };
        let outcome = running.recv_timeout(deadline.saturating_duration_since(Instant::now()));
        let (result, took) = match outcome {
            Ok(outcome) => outcome,
            Err(RecvTimeoutError::Timeout) => return,
            Err(RecvTimeoutError::Disconnected) => (Err(Error::new("the audit died")), MIN_REST),
        };
        self.running = None;
        self.rest_until = Instant::now() + MIN_REST.max(REST_FACTOR * took);
        match result {
            Ok(report) => self.show(&report, console),
            Err(error) => self.fail(error.to_string()),
        }
    }

    fn fail(&mut self, error: String) {
        match &mut self.error {
            Some((last, told)) if *last == error => {
                if !std::mem::replace(told, true) {
                    complain(format_args!("loops are not checked: {error}"));
                }
            }
            _ => (self.error, self.stale) = (Some((error, false)), true),
        }
    }

    fn show(&mut self, report: &Report, console: &mut Console) {
        if self.shown.len() >= MAX_SHOWN {
            self.shown.clear();
        }
        let is_new = |finding: &&Finding| {
            let key = (finding.rule().to_owned(), finding.node(), finding.about);
            self.shown.insert(key)
        };
        let new = report.findings().iter().filter(spans_nodes).filter(is_new);
        console.tell(&new.cloned().collect::<Vec<_>>(), &[]);
        (console.unseen, self.error) = (report.unseen().clone(), None);
    }
}

/// A `looped` input is a `loop` too, but the audit of its own file has shown that.
fn spans_nodes(finding: &&Finding) -> bool {
    let input = finding.step().and_then(|step| step.input.as_ref());
    matches!(finding.rule, Rule::Loop | Rule::UnlikeTimers)
        && !matches!(input, Some(Input::Looped { .. }))
}
