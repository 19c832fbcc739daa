//! ns-3's AODV as a live node, for the benchmarks and the tests of interoperation.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};

use crate::system::compiler::Ns3Program;
use crate::system::namespace::path_of;
use crate::{Node, Process};

const PROGRAM: Ns3Program = Ns3Program {
    name: "node",
    source: include_str!("../ns3/peer.cc"),
    optimization: "-O0",
    libraries: &["fd-net-device", "aodv", "internet", "network", "core"],
};

/// A compiled program that runs ns-3's AODV, in real time, on a node with no daemon.
#[derive(Debug)]
pub struct Ns3(File);

impl Ns3 {
    /// Compiles the program, in some seconds, unless the user's cache has it. Needs `g++` and `libns3-dev`.
    pub fn compile() -> Result<Self> {
        PROGRAM.executable().map(Self)
    }

    /// Hands the node's address to ns-3, and waits until ns-3 routes and answers pings.
    ///
    /// `arguments` are those of `ns3/peer.cc`, such as `--seconds=60`. Errors go to [`Node::log`].
    pub fn start(&self, node: &Node, arguments: &[&str]) -> Result<Process> {
        self.start_with_input(node, arguments, Stdio::null())
    }

    pub(crate) fn start_with_input(
        &self,
        node: &Node,
        arguments: &[&str],
        input: Stdio,
    ) -> Result<Process> {
        node.output(&["ip", "address", "flush", "dev", "wlan0"])?;
        let (greeting, stdout) = io::pipe()?;
        let process = node.spawn(
            Command::new(path_of(&self.0)?)
                .arg(format!("--addr={}", node.address()))
                // By default, one failed ARP silences a neighbour for 100 s.
                .arg("--ns3::ArpCache::DeadTimeout=1s")
                .args(arguments)
                .stdin(input)
                .stdout(stdout)
                .stderr(File::create(node.file("log"))?),
        )?;
        let greeting = BufReader::new(greeting).lines().next().transpose()?;
        ensure!(
            greeting.as_deref() == Some("ready"),
            "ns-3 did not start:\n{}",
            node.log()
        );
        Ok(process)
    }
}
