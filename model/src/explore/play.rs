//! Following a scenario's schedule.
//!
//! `schedule` picks each move, and `chart` draws the run. `words` goes the other way, and writes
//! the schedule for a run that a search found.

mod chart;
mod schedule;
mod words;

use crate::error::{Error, Result, Span};
use crate::explore::network::Network;
use crate::explore::scenario::Excerpt;
use crate::lang::check::Checker;
use crate::lang::program::View;
use crate::spec::Spec;
pub(crate) use schedule::{Path, Player};

impl Spec {
    /// What `node@name` would read.
    pub(crate) fn view_named(&self, name: &Excerpt) -> Result<View> {
        let view = self.run_with_source(&name.source, |file, _| {
            let span = Span {
                file,
                start: name.range.start as u32,
                end: name.range.end as u32,
            };
            Checker::new(&self.program.names).view_named(name.as_str(), span)
        });
        Ok(view?.0)
    }
}

impl Network<'_> {
    /// Adds to an error the last steps that led to it.
    pub(crate) fn explain(&self, error: Error, path: &Path) -> Error {
        let last = (1..)
            .zip(path.transitions())
            .skip(path.steps.len().saturating_sub(40));
        let rows = last.map(|(number, (state, taken, _))| {
            Ok(self.chart_row(number, &self.line(state, taken)?))
        });
        match rows.collect::<Result<String>>() {
            Ok(rows) if !rows.is_empty() => error.with_note(format!(
                "The steps before it:\n{}{rows}",
                self.chart_heading()
            )),
            _ => error,
        }
    }
}
