//! ns-3's AODV as a live node. It has an IP stack of its own, so traffic enters by a proxy.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::net::Ipv4Addr;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixDatagram;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::flow::PAYLOAD;
use crate::namespace::path_of;
use crate::process::command;
use crate::wait::PATIENCE;
use crate::{Flow, Node, Process};

const SOURCE: &str = include_str!("../../ns3/peer.cc");
/// Debian's pkg-config files for ns-3 are broken, so the libraries are named here.
const LIBRARIES: [&str; 5] = ["fd-net-device", "aodv", "internet", "network", "core"];
const ECHO_PORT: u16 = 7;
const PROXY_PORT: u16 = 9;

/// The compiled program. It has no name, so nothing is left of it however we end.
pub(super) struct Ns3(File);

/// Sends and receives UDP as one node.
pub(super) struct Proxy {
    address: Ipv4Addr,
    socket: UnixDatagram,
}

impl Ns3 {
    pub(super) fn compile() -> Result<Self> {
        let directory = tempfile::tempdir()?;
        fs::write(directory.path().join("peer.cc"), SOURCE)?;
        let done = command(&["g++", "-std=c++20", "peer.cc", "-o", "peer"])?
            .args(LIBRARIES.map(|name| format!("-lns3-{name}")))
            .current_dir(&directory)
            .output()?;
        let complaint = String::from_utf8_lossy(&done.stderr);
        ensure!(
            done.status.success(),
            "its node does not compile; install libns3-dev ({})",
            complaint.lines().next().unwrap_or_default()
        );
        Ok(Self(File::open(directory.path().join("peer"))?))
    }

    /// Hands the node's address to ns-3, and waits until that routes.
    pub(super) fn start(&self, node: &Node) -> Result<(Process, Proxy)> {
        node.output(&["ip", "address", "flush", "dev", "wlan0"])?;
        let (socket, far_end) = UnixDatagram::pair()?;
        let (greeting, stdout) = io::pipe()?;
        let address = node.address();
        let process = node.spawn(
            Command::new(path_of(&self.0)?)
                .args([&format!("--addr={address}"), "--proxy", "--seconds=4000"])
                // By default, one failed ARP silences a neighbour for 100 s.
                .arg("--ns3::ArpCache::DeadTimeout=1s")
                .stdin(OwnedFd::from(far_end))
                .stdout(stdout)
                .stderr(File::create(node.file("log"))?),
        )?;
        let greeting = BufReader::new(greeting).lines().next().transpose()?;
        ensure!(
            greeting.as_deref() == Some("ready"),
            "ns-3 did not start:\n{}",
            node.log()
        );
        Ok((process, Proxy { address, socket }))
    }
}

impl Proxy {
    pub(super) fn flow(&self, to: &Self, interval: Duration, count: u32) -> Result<Flow> {
        let (socket, address) = (self.socket.try_clone()?, to.address);
        let send =
            move |payload: &[u8]| drop(socket.send(&addressed(address, PROXY_PORT, payload)));
        Flow::through(send, to.socket.try_clone()?.into(), interval, count)
    }

    /// The time that a UDP echo takes.
    pub(super) fn echo(&self, to: &Self) -> io::Result<Duration> {
        let mut payload = [0; PAYLOAD];
        self.socket.set_read_timeout(Some(PATIENCE))?;
        let start = Instant::now();
        self.socket
            .send(&addressed(to.address, ECHO_PORT, &payload))?;
        self.socket.recv(&mut payload)?;
        Ok(start.elapsed())
    }
}

fn addressed(address: Ipv4Addr, port: u16, payload: &[u8]) -> Vec<u8> {
    [&address.octets()[..], &port.to_be_bytes(), payload].concat()
}
