//! The event loop.

use std::future::{pending, poll_fn};
use std::time::Instant;

use anyhow::Result;
use tokio::signal::unix::{SignalKind, signal};

use crate::cli::Options;
use crate::daemon::Daemon;
use crate::settings::Settings;
use crate::supervisor::{self, Supervisor};

pub(crate) fn run(options: Options, settings: Settings) -> Result<()> {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime
        .enable_all()
        .build()?
        .block_on(serve(options, settings))
}

async fn serve(options: Options, settings: Settings) -> Result<()> {
    // First, so that no signal ends the process with the host half changed.
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hangup = signal(SignalKind::hangup())?;
    // With a handler, a trace that reaches `ulimit -f` is a failed write and not our death.
    let _file_too_large = signal(SignalKind::from_raw(nix::libc::SIGXFSZ))?;

    let (mut daemon, mut queries) = Daemon::start(options, settings)?;
    let mut supervisor = Supervisor::new();
    supervisor::ready();
    loop {
        daemon.settle();
        supervisor.show_life();
        let deadline = daemon
            .next_deadline()
            .into_iter()
            .chain(supervisor.deadline());
        tokio::select! {
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            // The outcome is in the log.
            _ = hangup.recv() => drop(daemon.reload()),
            Some(query) = queries.recv() => daemon.answer(query),
            () = sleep_until(deadline.min()) => {}
            () = poll_fn(|context| daemon.poll_readable(context)) => {
                if daemon.read() {
                    // Lets the runtime see what else is ready during a flood.
                    tokio::task::yield_now().await;
                }
            }
        }
    }
    supervisor::stopping();
    daemon.stop()
}

async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => pending().await,
    }
}
