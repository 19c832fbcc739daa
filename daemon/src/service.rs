//! The aodvd process: its event loop, signals, reloads, log, and reports to systemd.
//!
//! [`run`] is the only loop, on one thread. Its [`Daemon`] waits until the host can route and then
//! starts a `node`. That is one *run*, which lasts while the node's address and parameters hold. What
//! must outlive a run is kept here: the control socket, the counters, the TUN device and the trace.

mod clean_up;
mod daemon;
mod log;
mod panic;
mod supervisor;

use std::future::{pending, poll_fn};
use std::time::Instant;

use anyhow::Result;
use tokio::signal::unix::{SignalKind, signal};

pub(crate) use self::clean_up::clean_up;
use self::daemon::Daemon;
pub(crate) use self::panic::exit_code_after_panic;
use self::supervisor::Supervisor;
use crate::config::{Options, Settings};

pub(crate) fn run(options: Options, settings: Settings) -> Result<()> {
    if cfg!(panic = "abort") {
        panic::clean_up_without_unwinding();
    }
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
    // With a handler, a trace that reaches `ulimit -f` fails its write instead of killing us.
    let _file_too_large = signal(SignalKind::from_raw(nix::libc::SIGXFSZ))?;

    let (mut daemon, mut queries) = Daemon::start(options, settings)?;
    let mut supervisor = Supervisor::new();
    supervisor::ready();
    loop {
        daemon.run_due();
        supervisor.feed_watchdog();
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
