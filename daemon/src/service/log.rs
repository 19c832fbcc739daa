//! The log on stderr, in the form that suits what reads it.

use std::fmt;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;

use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::time::{FormatTime, SystemTime};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{Registry, prelude::*, reload};

/// The handle by which a reload changes the log's level.
pub(super) struct Log(reload::Handle<LevelFilter, Registry>);

impl Log {
    pub(super) fn start(level: Level) -> Self {
        let (filter, handle) = reload::Layer::new(LevelFilter::from(level));
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(io::stderr)
            // Reporting a closed stderr on stderr would panic.
            .log_internal_errors(false)
            .event_format(Style::detect());
        tracing_subscriber::registry()
            .with(filter)
            .with(lines)
            .init();
        Self(handle)
    }

    pub(super) fn set_level(&self, level: Level) {
        // It fails only once the subscriber is gone, and that lasts as long as the process.
        let _ = self.0.reload(level);
    }
}

enum Style {
    /// The journal adds the time, and reads the priority from a prefix.
    Journal,
    Colour,
    Plain,
}

impl Style {
    fn detect() -> Self {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        if variable("JOURNAL_STREAM").is_some_and(|stream| Some(stream) == stderr_identity()) {
            Self::Journal
        } else if io::stderr().is_terminal() && variable("NO_COLOR").is_none() {
            Self::Colour
        } else {
            Self::Plain
        }
    }
}

/// The device and inode of stderr, in the form of `JOURNAL_STREAM`. That the variable is set proves
/// nothing: it stays set when stderr is redirected.
fn stderr_identity() -> Option<String> {
    let file = std::fs::File::from(io::stderr().as_fd().try_clone_to_owned().ok()?);
    let metadata = file.metadata().ok()?;
    Some(format!("{}:{}", metadata.dev(), metadata.ino()))
}

impl<S, N> FormatEvent<S, N> for Style
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let level = *event.metadata().level();
        let (priority, colour) = match level {
            Level::ERROR => (3, 31),
            Level::WARN => (4, 33),
            Level::INFO => (6, 32),
            _ => (7, 34),
        };
        if !matches!(self, Self::Journal) {
            SystemTime.format_time(&mut out)?;
        }
        match self {
            Self::Journal => write!(out, "<{priority}>")?,
            Self::Colour => write!(out, " \x1b[{colour}m{level:>5}\x1b[0m ")?,
            Self::Plain => write!(out, " {level:>5} ")?,
        }
        let mut text = String::new();
        context.format_fields(Writer::new(&mut text), event)?;
        writeln!(out, "{}", aodv_terminal::printable(&text))
    }
}
