//! One machine of a lab, and running programs on it.

use std::net::{Ipv4Addr, UdpSocket};
use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::Mutex;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::system::namespace::Namespace;
use crate::system::process::{Process, command};
use crate::topology::Topology;

/// One machine of a [`Lab`](crate::Lab): a network stack, and perhaps a daemon.
#[derive(Debug)]
pub struct Node {
    name: String,
    address: Ipv4Addr,
    pub(crate) namespace: Namespace,
    /// What the topology adds to the daemon's command line.
    pub(crate) arguments: Vec<String>,
    pub(crate) program: String,
    pub(crate) traced: bool,
    pub(crate) environment: Vec<(&'static str, &'static str)>,
    /// The lab's files, as seen from outside.
    pub(crate) files: PathBuf,
    pub(crate) daemon: Mutex<Option<Process>>,
}

impl Node {
    pub(crate) fn new(topology: &Topology, node: usize, namespace: Namespace) -> Result<Self> {
        let plan = &topology.nodes[node];
        // The daemon cannot tell that a TAP device is a radio. A setting of the user's comes later, and wins.
        let mut radios = topology.radio.stations.keys();
        let wireless = radios.any(|&port| topology.ports[port].node == node);
        let wireless = wireless.then(|| "--set=wireless=true".to_owned());
        let options = wireless
            .iter()
            .chain(&topology.options)
            .chain(&plan.options);
        let program = topology.program.as_deref();
        let ports = topology
            .ports
            .iter()
            .filter(|port| port.node == node && port.mesh);
        Ok(Self {
            name: plan.name.clone(),
            address: topology.ports[topology.port(&plan.name)?].address,
            arguments: options
                .cloned()
                .chain(ports.map(|port| port.name.clone()))
                .collect(),
            program: program.map_or("aodvd".into(), |path| path.display().to_string()),
            traced: !topology.untraced,
            environment: topology.environment.clone(),
            files: namespace.files()?,
            namespace,
            daemon: Mutex::default(),
        })
    }

    /// Its name in the topology.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The address of its first interface.
    pub fn address(&self) -> Ipv4Addr {
        self.address
    }

    /// Runs `job` on a thread inside the node.
    ///
    /// A socket opened there stays the node's, whichever thread uses it later.
    /// Start programs with [`spawn`](Self::spawn), so that they end with the lab.
    pub fn enter<T: Send>(&self, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.namespace.enter(job)
    }

    /// Opens a UDP socket on the node. Port 0 is any free port.
    pub fn udp(&self, port: u16) -> Result<UdpSocket> {
        self.enter(|| Ok(UdpSocket::bind((Ipv4Addr::UNSPECIFIED, port))?))
    }

    /// Starts a program on the node.
    pub fn spawn(&self, command: &mut Command) -> Result<Process> {
        self.namespace.spawn(command).map(Process)
    }

    /// Runs a program on the node to its end, whatever its exit status.
    pub fn run(&self, words: &[&str]) -> Result<Output> {
        self.namespace.run(&mut command(words)?, "")
    }

    /// Runs a program that must succeed, and returns its standard output.
    pub fn output(&self, words: &[&str]) -> Result<String> {
        self.namespace
            .output(words, "")
            .with_context(|| format!("on node {}", self.name))
    }

    /// The next hop and the interface of the kernel's host route to `destination`.
    pub fn kernel_route(&self, destination: Ipv4Addr) -> Result<Option<(Ipv4Addr, String)>> {
        let listed =
            self.output(&["ip", "-json", "route", "show", &format!("{destination}/32")])?;
        let routes: Vec<Value> = serde_json::from_str(&listed)?;
        let Some(route) = routes.first() else {
            return Ok(None);
        };
        let next_hop = route["gateway"]
            .as_str()
            .map_or(Ok(destination), str::parse)?;
        let interface = route["dev"].as_str().unwrap_or_default();
        Ok(Some((next_hop, interface.to_owned())))
    }
}
