//! One line of progress on standard error.

use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::printable;

const REDRAW: Duration = Duration::from_millis(200);
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// A line that is redrawn in place while standard error is a terminal, and wiped when dropped.
#[derive(Debug)]
pub struct Progress {
    /// `None` where standard error is no terminal.
    bar: Option<ProgressBar>,
    /// When the last status went to a log, if logs get any.
    logged: Option<Mutex<Instant>>,
}

impl Progress {
    /// Shows nothing where standard error is no terminal.
    pub fn on_terminal() -> Self {
        let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
        Self {
            bar: Some(bar).filter(|bar| !bar.is_hidden()),
            logged: None,
        }
    }

    /// Where standard error is no terminal, writes the status as a line every ten seconds.
    pub fn on_terminal_or_log() -> Self {
        Self {
            logged: Some(Mutex::new(Instant::now())),
            ..Self::on_terminal()
        }
    }

    /// Says what is under way, for work of unknown length. `text` is called only if it will show.
    pub fn status(&self, text: impl FnOnce() -> String) {
        if self.bar.is_some() {
            self.show("{spinner} {msg}, {elapsed}", &text());
        } else if let Some(logged) = &self.logged {
            let mut logged = logged.lock().unwrap_or_else(PoisonError::into_inner);
            if logged.elapsed() >= LOG_INTERVAL {
                *logged = Instant::now();
                let _ = writeln!(io::stderr(), "{}", printable(&text()));
            }
        }
    }

    /// Starts a bar for `total` units of work.
    pub fn begin(&self, doing: &str, total: u64) {
        if let Some(bar) = &self.bar {
            bar.reset();
            bar.set_length(total);
            self.show("{spinner} {msg} [{bar:30}] {percent}%, {eta} left", doing);
        }
    }

    /// This many units are done in all.
    pub fn set_done(&self, units: u64) {
        if let Some(bar) = &self.bar {
            bar.set_position(units);
        }
    }

    /// One more unit is done.
    pub fn advance(&self) {
        if let Some(bar) = &self.bar {
            bar.inc(1);
        }
    }

    /// Runs `print` with the line out of its way.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    fn show(&self, template: &str, text: &str) {
        let Some(bar) = &self.bar else { return };
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        bar.set_style(style.tick_chars("|/-\\ ").progress_chars("=> "));
        if bar.message().is_empty() {
            bar.enable_steady_tick(REDRAW);
        }
        bar.set_message(printable(text));
    }
}
