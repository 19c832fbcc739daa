//! The daemon's life: the start, the event loop and the stop.

use std::future::{pending, poll_fn};
use std::rc::Rc;
use std::time::Instant;

use anyhow::{Context, Result};
use tokio::signal::unix::{SignalKind, signal};
use tracing::{Level, info};

use crate::cli::Options;
use crate::control::server::Server;
use crate::host::{Claim, Host, setup};
use crate::kernel::{links, netlink::Rtnl};
use crate::mesh::Mesh;
use crate::node::Node;
use crate::settings::Settings;
use crate::storage::{recorder::Recorder, store::Store};

pub(crate) fn run(options: Options, settings: Settings) -> Result<()> {
    start_logging(settings.log);
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime
        .enable_all()
        .build()?
        .block_on(serve(options, settings))
}

fn start_logging(level: Level) {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(level)
        .with_target(false)
        // Reporting a closed stderr on stderr would panic.
        .log_internal_errors(false)
        .init();
}

async fn serve(options: Options, settings: Settings) -> Result<()> {
    // First, so that no signal ends the process with the host half changed.
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hangup = signal(SignalKind::hangup())?;
    // With a handler, a trace that reaches `ulimit -f` is a failed write and not our death.
    let _file_too_large = signal(SignalKind::from_raw(nix::libc::SIGXFSZ))?;

    let (mut server, mut node) = start(&options, settings)?;
    loop {
        node.run_timers();
        node.flush_trace();
        tokio::select! {
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            _ = hangup.recv() => info!("SIGHUP changes nothing; SIGTERM stops the daemon"),
            query = server.next() => query.answer(|request| node.report(request)),
            () = sleep_until(node.next_deadline()) => {}
            () = poll_fn(|context| node.poll_readable(context)) => {
                if node.read() {
                    // Lets the runtime see what else is ready during a flood.
                    tokio::task::yield_now().await;
                }
            }
        }
    }
    // The socket goes last: whoever waits for that finds the host as it was.
    node.stop()
}

/// Whatever can show that another daemon is running comes before any change to the host.
fn start(options: &Options, mut settings: Settings) -> Result<(Server, Node)> {
    let all = Rtnl::connect().and_then(|mut rtnl| links::all(&mut rtnl));
    let all = all.context("cannot list the interfaces")?;
    let links = setup::find(&all, &options.interfaces)?;
    let mesh = Mesh::new(&links, &options.prefixes)?;
    settings.fit_mtu(links.iter().map(|link| link.mtu).min().unwrap_or(0))?;

    let claim = Claim::new(links)?;
    let store = Rc::new(Store::open(&options.state_dir)?);
    let mut server = Server::claim(&options.socket)?;
    let recorder = options.trace.as_deref().map(Recorder::open).transpose()?;

    let host = Host::new(claim, mesh, settings, store.clone())?;
    let mut node = Node::start(host, store, recorder)?;
    node.flush_trace();
    server.publish()?;
    Ok((server, node))
}

async fn sleep_until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
        None => pending().await,
    }
}
