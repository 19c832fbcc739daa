//! What the tests share.

mod audit;
mod compile;
mod host;
mod ns3;
mod peer;
mod tcp;
mod trace;
mod wire;

use std::net::Ipv4Addr;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

pub use anyhow::{Context, ensure};
pub use aodv_lab::{Capture, Flow, Lab, Loss, Node, Result, Topology};
pub use aodv_wire::{Extension, Message, Rerr, Rrep, Rreq, SeqNo, Unreachable};
pub use audit::Report;
pub use compile::compile_preload;
pub use host::*;
pub use ns3::start_ns3;
pub use peer::Peer;
pub use tcp::{Connection, Dialed};
pub use trace::{Step, Trace, wait_for_step};
pub use wire::{Packet, Wire, tshark, wait_for_silence};

pub const LAB: &str = env!("CARGO_BIN_EXE_aodv-lab");

/// In the mesh's prefix, and no node's.
pub const ABSENT: Ipv4Addr = Ipv4Addr::new(10, 0, 99, 1);

/// The limit of every wait: far longer than anything takes, so that only a fault reaches it.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// DELETE_PERIOD under [`quick`].
pub const QUICK_DELETE_PERIOD: Duration = ms(5000);

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// A third of the default route timers. NET_TRAVERSAL_TIME becomes 400 ms.
pub fn quick(topology: Topology) -> Topology {
    topology
        .set("active_route_timeout=1000")
        .set("hello_interval=250")
        .set("net_diameter=5")
}

/// A topology from statements separated by `;`.
pub fn plan(statements: &str) -> Result<Topology> {
    Topology::parse(&format!("topology 2\n{}", statements.replace(';', "\n")))
}

/// Runs `test` on a new mesh, then demands a clean audit. A failure keeps the traces.
pub fn mesh(topology: Topology, test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    unaudited(topology, |lab| {
        test(lab)?;
        let audit = lab.finish()?;
        ensure!(audit.conforms(), "the audit failed:\n{}", audit.report());
        Ok(())
    })
}

/// Like [`mesh`], for a test that judges the audit itself.
pub fn unaudited(topology: Topology, test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    let lab = Lab::start(&topology)?;
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| test(&lab)));
    if !matches!(outcome, Ok(Ok(()))) {
        let directory = tempfile::Builder::new()
            .prefix("aodv-failure-")
            .tempdir()?
            .keep();
        lab.save(&directory)?;
        eprintln!("The traces and logs are in {}", directory.display());
    }
    outcome.unwrap_or_else(|cause| panic::resume_unwind(cause))
}

pub fn wait_for<T>(what: &str, probe: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    aodv_lab::wait_for(what, PATIENCE, probe)
}

pub fn wait_until(what: &str, mut holds: impl FnMut() -> Result<bool>) -> Result<()> {
    wait_for(what, || Ok(holds()?.then_some(())))
}

/// Receives a datagram. On a socket with a timeout, another test's child can interrupt that.
pub fn receive(socket: &std::net::UdpSocket, buffer: &mut [u8]) -> std::io::Result<usize> {
    loop {
        match socket.recv(buffer) {
            Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

/// One ping, which must be answered.
pub fn ping(lab: &Lab, from: &str, to: &str) -> Result<()> {
    let ping = lab[from].ping(lab[to].address(), 1)?;
    ensure!(ping.all_answered(), "{from} to {to}:\n{}", ping.text());
    wait_for_route(lab, from, to)
}

/// A daemon releases its held packets before it installs the route, so a reply may come first.
pub fn wait_for_route(lab: &Lab, from: &str, to: &str) -> Result<()> {
    let node = &lab[from];
    wait_until("the source's route", || {
        Ok(node.daemon_id().is_none() || node.kernel_route(lab[to].address())?.is_some())
    })
}

/// Starts 100 packets a second, and returns once they arrive.
pub fn flow(lab: &Lab, from: &str, to: &str) -> Result<Flow> {
    let flow = Flow::start(&lab[from], &lab[to], ms(10), 30_000)?;
    flow.wait_for_delivery(10)?;
    wait_for_route(lab, from, to)?;
    Ok(flow)
}

/// The kernels' path, as in `ABC`.
pub fn path(lab: &Lab, from: &str, to: &str) -> Result<String> {
    Ok(lab.path(&lab[from], lab[to].address())?.concat())
}

pub fn ip(node: &Node, command: &str) -> Result<String> {
    node.output(
        &["ip"]
            .into_iter()
            .chain(command.split(' '))
            .collect::<Vec<_>>(),
    )
}

/// A counter of the node's kernel, such as `TcpExt` `TCPSynRetrans`.
pub fn kernel_counter(node: &Node, group: &str, name: &str) -> Result<u64> {
    let text = node.output(&["cat", "/proc/net/snmp", "/proc/net/netstat"])?;
    let rows = text.lines().map(str::split_whitespace);
    let mut rows = rows.filter(|row| row.clone().next() == Some(&format!("{group}:")));
    let (names, values) = rows.next().zip(rows.next()).context("no such group")?;
    let (_, value) = names
        .zip(values)
        .find(|pair| pair.0 == name)
        .context("no such counter")?;
    Ok(value.parse()?)
}

/// The `index`th of many addresses that no node has.
pub fn absent_address(index: u32) -> Ipv4Addr {
    Ipv4Addr::new(10, 0, 100 + (index / 250) as u8, 1 + (index % 250) as u8)
}

/// Asserts that no second holds more than `limit` of these instants.
#[track_caller]
pub fn assert_rate(times: &[Duration], limit: usize) {
    for window in times.windows(limit + 1) {
        assert!(
            window[limit] - window[0] >= ms(1000),
            "over {limit} in a second: {window:?}"
        );
    }
}

/// Copies the programs to where any user can run them, and returns the lab's path.
pub fn install(directory: &Path) -> Result<PathBuf> {
    // Not `fs::copy`: another thread's fork could inherit the open file, and running it would
    // then fail with ETXTBSY.
    let mut copy = std::process::Command::new("install");
    for program in ["aodvd", "aodvctl", "aodv-audit"] {
        copy.arg(aodv_lab::find_program(program)?);
    }
    ensure!(
        copy.arg(LAB).arg(directory).status()?.success(),
        "cannot copy the programs"
    );
    fs::set_permissions(
        directory,
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )?;
    Ok(directory.join("aodv-lab"))
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
