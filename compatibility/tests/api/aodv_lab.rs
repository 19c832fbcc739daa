//! The released API of `aodv_lab`. Written by `tools/rust-api`.

use serde_json::Value;
use std::fmt::Debug;
use std::io::Write;
use std::net::Ipv4Addr;
use std::net::UdpSocket;
use std::ops::Index;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;
use std::path::Path;
use std::path::PathBuf;
use std::process::Command;
use std::process::ExitCode;
use std::process::ExitStatus;
use std::process::Output;
use std::time::Duration;

use aodv_lab::{
    Audit, Capture, Delivery, Error, Flow, Frame, Lab, Loss, Node, Ping, Process, Result, Topology,
    acquire_privileges, find_program, main, printable, read_text, wait_for,
};

const _: fn(&Audit) -> bool = Audit::conforms;
const _: fn(&Audit) -> &str = Audit::report;
implements!(Audit: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

const _: fn(&Capture) -> Result<Vec<Frame>> = Capture::frames;
fn use_capture_write_pcap(this: &Capture, file: impl Write) -> Result<()> {
    Capture::write_pcap(this, file)
}
implements!(Capture: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug);

const _: fn(&Delivery) -> u32 = Delivery::sent;
const _: fn(&Delivery) -> Vec<u32> = Delivery::arrived;
const _: fn(&Delivery) -> Vec<u32> = Delivery::lost;
const _: fn(&Delivery) -> Duration = Delivery::longest_gap;
implements!(Delivery: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

const _: fn(Error) -> anyhow::Error = |it| it;

const _: fn(&Node, &Node, Duration, u32) -> Result<Flow> = Flow::start;
const _: fn(&Flow, usize) -> Result<()> = Flow::wait_for_delivery;
const _: fn(Flow) -> Delivery = Flow::complete;
const _: fn(Flow) -> Delivery = Flow::finish;
implements!(Flow: Send + Sync + Unpin + Debug);

fields!(Frame, Frame { time: Duration, outgoing: bool, bytes: Vec<u8> });
implements!(Frame: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

const _: fn() -> Result<()> = Lab::check;
const _: fn(&Topology) -> Result<Lab> = Lab::start;
const _: fn(&Topology) -> Result<Lab> = Lab::without_daemons;
fn use_lab_node<'this>(this: &'this Lab, name: &str) -> Result<&'this Node> {
    Lab::node(this, name)
}
const _: fn(&Lab) -> &[Node] = Lab::nodes;
const _: fn(&Lab, &str, &str) -> Result<()> = Lab::cut;
const _: fn(&Lab, &str, &str) -> Result<()> = Lab::link;
const _: fn(&Lab, &str, &str) -> Result<()> = Lab::one_way;
const _: fn(&Lab, &str, &str, Loss) -> Result<()> = Lab::set_loss;
const _: fn(&Lab, &str, bool) -> Result<()> = Lab::set_carrier;
const _: fn(&Lab, &str) -> Result<()> = Lab::plug;
fn use_lab_path<'a>(this: &'a Lab, from: &'a Node, to: Ipv4Addr) -> Result<Vec<&'a str>> {
    Lab::path(this, from, to)
}
const _: fn(&Lab) -> Result<Audit> = Lab::finish;
const _: fn(&Lab) -> Result<Audit> = Lab::audit;
const _: fn(&Lab, &Path) -> Result<()> = Lab::save;
implements!(Lab: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + Index<&'static str, Output = Node>);

const _: fn(f64, f64) -> Result<Loss> = Loss::percent;
const _: fn(Loss, &str) -> Result<Loss> = Loss::with;
implements!(Loss: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq);

const _: fn(&Node, &str) -> Result<Capture> = Node::capture;
const _: fn(&Node) -> Result<()> = Node::start;
const _: fn(&Node, &[&str]) -> Result<()> = Node::start_with;
const _: fn(&Node) -> Result<()> = Node::stop;
const _: fn(&Node) -> Result<()> = Node::kill;
const _: fn(&Node) -> Result<()> = Node::pause;
const _: fn(&Node) -> Result<()> = Node::resume;
const _: fn(&Node) -> Result<()> = Node::hang_up;
const _: fn(&Node) -> Option<u32> = Node::daemon_id;
const _: fn(&Node, &[&str]) -> Result<String> = Node::ctl;
const _: fn(&Node) -> PathBuf = Node::state_dir;
const _: fn(&Node) -> String = Node::log;
const _: fn(&Node) -> Vec<PathBuf> = Node::trace_files;
const _: fn(&Node) -> Result<Vec<Value>> = Node::trace;
const _: fn(&Node, &[&str], &[&str]) -> Result<()> = Node::launch;
const _: fn(&Node) -> Result<()> = Node::wait_until_ready;
const _: fn(&Node) -> &str = Node::name;
const _: fn(&Node) -> Ipv4Addr = Node::address;
fn use_node_enter<T: Send>(this: &Node, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    Node::enter(this, job)
}
const _: fn(&Node, u16) -> Result<UdpSocket> = Node::udp;
const _: fn(&Node, &mut Command) -> Result<Process> = Node::spawn;
const _: fn(&Node, &[&str]) -> Result<Output> = Node::run;
const _: fn(&Node, &[&str]) -> Result<String> = Node::output;
const _: fn(&Node, Ipv4Addr) -> Result<Option<(Ipv4Addr, String)>> = Node::kernel_route;
const _: fn(&Node, Ipv4Addr, usize) -> Result<Ping> = Node::ping;
implements!(Node: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug);

const _: fn(&Ping) -> bool = Ping::all_answered;
const _: fn(&Ping) -> &[Duration] = Ping::round_trips;
const _: fn(&Ping) -> &str = Ping::text;
implements!(Ping: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

const _: fn(&Process) -> u32 = Process::id;
const _: fn(&mut Process) -> Result<Option<ExitStatus>> = Process::status;
const _: fn(&mut Process, Duration) -> Result<ExitStatus> = Process::wait;
implements!(Process: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug);

const _: fn(Result<()>) -> anyhow::Result<()> = |it| it;

const _: fn(usize) -> Result<Topology> = Topology::chain;
const _: fn(usize) -> Result<Topology> = Topology::ring;
const _: fn(usize, usize) -> Result<Topology> = Topology::grid;
const _: fn(usize) -> Result<Topology> = Topology::clique;
const _: fn(&str) -> Result<Topology> = Topology::parse;
const _: fn(&Path) -> Result<Topology> = Topology::load;
const _: fn(Topology, &str) -> Topology = Topology::set;
const _: fn(Topology, &str) -> Result<Topology> = Topology::without_daemon;
implements!(Topology: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + Eq);

const _: fn() -> Result<()> = acquire_privileges;

const _: fn(&str) -> Result<PathBuf> = find_program;

const _: fn() -> ExitCode = main;

const _: fn(&str) -> String = printable;

const _: fn(&Path) -> Result<String> = read_text;

fn use_wait_for<T>(
    what: &str,
    limit: Duration,
    probe: impl FnMut() -> Result<Option<T>>,
) -> Result<T> {
    wait_for(what, limit, probe)
}
