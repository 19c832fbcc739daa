//! A running mesh: its nodes, their daemons, and the medium between them.

mod daemon;
mod delay;
mod links;
pub(crate) mod medium;
pub(crate) mod node;
pub(crate) mod radio;

use std::fs::{self, File};
use std::io;
use std::net::Ipv4Addr;
use std::ops::Index;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::Signal;

use crate::lab::medium::Medium;
use crate::lab::node::Node;
use crate::lab::radio::Radio;
use crate::system::namespace::{FILES, Namespace};
use crate::system::privilege::check_tun;
use crate::system::process::command;
use crate::system::programs::find_program;
use crate::topology::Topology;

/// A running mesh. Dropping it, or the end of the process, removes all of it.
///
/// The ends of a link are written `NODE`, or `NODE:INTERFACE` for an interface
/// other than the first. `lab["A"]` is [`node`](Self::node), but panics.
#[derive(Debug)]
pub struct Lab {
    nodes: Vec<Node>,
    radio: Option<Radio>,
    pub(crate) medium: Medium,
    pub(crate) topology: Topology,
}

/// What `aodv-audit` made of a lab's traces.
#[derive(Clone, Debug)]
pub struct Audit {
    conforms: bool,
    report: String,
}

impl Lab {
    /// Checks that the programs and the device that daemons need are there.
    pub fn check() -> Result<()> {
        for program in ["ip", "nft", "aodvd", "aodvctl", "aodv-audit"] {
            find_program(program)?;
        }
        check_tun()
    }

    /// Builds the mesh, and waits until its daemons are ready to route.
    pub fn start(topology: &Topology) -> Result<Self> {
        Self::check()?;
        let lab = Self::without_daemons(topology)?;
        let planned = lab.nodes.iter().zip(&topology.nodes);
        let routers: Vec<_> = planned.filter(|(_, plan)| plan.daemon).collect();
        // In groups, so that no daemon waits behind hundreds of others.
        for group in routers.chunks(16) {
            group
                .iter()
                .try_for_each(|(node, _)| node.launch(&[], &[]))?;
            group
                .iter()
                .try_for_each(|(node, _)| node.wait_until_ready())?;
        }
        Ok(lab)
    }

    /// Builds the mesh, and starts nothing on it.
    pub fn without_daemons(topology: &Topology) -> Result<Self> {
        ensure!(!topology.nodes.is_empty(), "the topology has no node");
        // Each node holds two descriptors, so the usual soft limit allows only about 500 nodes.
        let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
        setrlimit(Resource::RLIMIT_NOFILE, most, most)?;

        let first = Namespace::first()?;
        let namespaces = topology.nodes.iter().map(|_| first.sibling());
        let namespaces = namespaces.collect::<Result<Vec<_>>>()?;
        let has_radio = !topology.radio.stations.is_empty();
        let radio = has_radio.then(|| Radio::start(&first, topology, &namespaces));
        let radio = radio.transpose()?;
        let medium = Medium::new(first, topology, &namespaces)?;
        let links = topology
            .links
            .iter()
            .map(|(&(a, b), &loss)| (a, b, Some(loss)));
        medium.apply(&links.collect::<Vec<_>>())?;
        for (&(a, b), &planned) in &topology.shapings {
            medium.shape(a, b, |shaping| *shaping = planned)?;
        }
        let nodes = namespaces.into_iter().enumerate();
        let nodes = nodes.map(|(node, namespace)| Node::new(topology, node, namespace));
        Ok(Self {
            nodes: nodes.collect::<Result<_>>()?,
            radio,
            medium,
            topology: topology.clone(),
        })
    }

    /// The node of this name.
    pub fn node(&self, name: &str) -> Result<&Node> {
        Ok(&self.nodes[self.topology.node(name)?])
    }

    /// Every node, in the topology's order.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The nodes that the kernels' routes lead through, `from` included.
    ///
    /// The list ends at `to`, at a node with no route, or at the second visit to a node.
    pub fn path<'a>(&'a self, from: &'a Node, to: Ipv4Addr) -> Result<Vec<&'a str>> {
        let (mut here, mut path) = (from, vec![from.name()]);
        while let Some((next_hop, _)) = here.kernel_route(to)? {
            let mut ports = self.topology.ports.iter();
            let Some(port) = ports.find(|port| port.address == next_hop) else {
                break;
            };
            here = &self.nodes[port.node];
            let looped = path.contains(&here.name());
            path.push(here.name());
            if looped {
                break;
            }
        }
        Ok(path)
    }

    /// Stops every daemon, and audits the traces.
    ///
    /// Fails if a daemon had died or does not exit 0, or if the audit cannot judge.
    pub fn finish(&self) -> Result<Audit> {
        let running = self.nodes.iter().filter(|node| node.daemon_id().is_some());
        let running: Vec<_> = running.collect();
        running
            .iter()
            .try_for_each(|node| node.signal(Signal::SIGTERM))?;
        running
            .iter()
            .try_for_each(|node| node.wait_until_stopped())?;
        self.audit()
    }

    /// Audits the traces as far as they go.
    pub fn audit(&self) -> Result<Audit> {
        let files: Vec<_> = self.nodes.iter().flat_map(Node::trace_files).collect();
        let traces: Vec<_> = files.iter().filter_map(|file| file.file_name()).collect();
        ensure!(
            !traces.is_empty(),
            "no daemon has run, so there is nothing to audit"
        );
        let mut audit = command(&["aodv-audit"])?;
        let done = self
            .medium
            .namespace
            .run(audit.args(traces).current_dir(FILES), "")?;
        let report = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
        ensure!(
            matches!(done.status.code(), Some(0 | 1)),
            "aodv-audit could not judge ({}):\n{report}",
            done.status
        );
        let conforms = done.status.success();
        Ok(Audit { conforms, report })
    }

    /// Copies each node's trace and log into `directory`. Overwrites nothing.
    pub fn save(&self, directory: &Path) -> Result<()> {
        fs::create_dir_all(directory)
            .with_context(|| format!("cannot make {}", directory.display()))?;
        for node in &self.nodes {
            for file in node.trace_files().into_iter().chain([node.file("log")]) {
                let (Ok(mut source), Some(name)) = (File::open(&file), file.file_name()) else {
                    continue;
                };
                let target = directory.join(name);
                File::create_new(&target)
                    .and_then(|mut copy| io::copy(&mut source, &mut copy))
                    .with_context(|| format!("cannot write {}", target.display()))?;
            }
        }
        Ok(())
    }
}

impl Index<&str> for Lab {
    type Output = Node;

    fn index(&self, name: &str) -> &Node {
        self.node(name).unwrap_or_else(|error| panic!("{error}"))
    }
}

impl Audit {
    /// Whether every step of every trace was what the model prescribes.
    pub fn conforms(&self) -> bool {
        self.conforms
    }

    /// What `aodv-audit` printed.
    pub fn report(&self) -> &str {
        &self.report
    }
}
