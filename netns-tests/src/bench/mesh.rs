//! A lab that one subject routes.

use std::fmt;
use std::fs::{self, File};
use std::path::{self, Path};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Error, Result};

use super::peers::{self, BABEL_CONFIG};
use super::plan::Plan;
use super::proxy::Proxy;
use super::subject::{Peer, Subject};
use crate::system::namespace::set_sysctl;
use crate::system::process::command;
use crate::{Flow, Lab, Node, Process, Topology, wait_for};

/// Longer than any peer has been seen to need, to converge or to heal.
pub(super) const PEER_PATIENCE: Duration = Duration::from_secs(180);

/// The sysctls of a router. aodvd sets them itself; the peers do not.
const ROUTER_SYSCTLS: [(&str, &str); 4] = [
    ("ipv4/ip_forward", "1"),
    ("ipv4/conf/all/send_redirects", "0"),
    ("ipv4/conf/wlan0/send_redirects", "0"),
    ("ipv4/conf/wlan0/accept_redirects", "0"),
];

/// Turns on IPv6, which Babel needs, without the chatter that would count as Babel's traffic.
const BABEL_SYSCTLS: [(&str, &str); 3] = [
    ("ipv6/conf/wlan0/accept_dad", "0"),
    ("ipv6/conf/wlan0/router_solicitations", "0"),
    ("ipv6/conf/wlan0/disable_ipv6", "0"),
];

/// The lab worked, and the subject did not do its job.
#[derive(Debug)]
pub(super) struct Failure(pub(super) Subject, pub(super) String);

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.1)
    }
}

impl std::error::Error for Failure {}

pub(super) struct Mesh {
    pub(super) subject: Subject,
    /// A peer's process on each node.
    routers: Vec<Process>,
    /// With ns-3, the way into each node.
    pub(super) proxies: Vec<Proxy>,
    pub(super) lab: Lab,
}

impl Mesh {
    /// Starts the subject on a connected, built-in shape. Waits for Babel to converge.
    pub(super) fn start(plan: &Plan, subject: Subject, topology: Topology) -> Result<Self> {
        let mut mesh = Self::launch(plan, subject, topology)?;
        if subject == Subject::Peer(Peer::Static) {
            mesh.add_static_routes()?;
        } else if subject.speaks_babel() {
            mesh.wait_for_routes()?;
        }
        Ok(mesh)
    }

    /// Starts the subject's routers. There are no routes yet, not even static ones.
    pub(super) fn launch(plan: &Plan, subject: Subject, mut topology: Topology) -> Result<Self> {
        let lab = if let Subject::Peer(_) = subject {
            Lab::without_daemons(&topology)?
        } else {
            topology.untraced = subject == Subject::Untraced;
            topology.program = plan
                .options
                .aodvd
                .as_ref()
                .map(path::absolute)
                .transpose()?;
            Lab::start(&topology.set_all(&plan.options.set))?
        };
        let mut mesh = Self {
            subject,
            routers: Vec::new(),
            proxies: Vec::new(),
            lab,
        };
        match subject {
            Subject::Aodvd | Subject::Untraced => {}
            Subject::Peer(Peer::Static) => {
                for node in mesh.lab.nodes() {
                    set_sysctls(node, &ROUTER_SYSCTLS)?;
                }
            }
            Subject::Peer(Peer::Ns3) => {
                let ns3 = plan.peers.ns3.as_ref().context("ns-3 is not compiled")?;
                for node in mesh.lab.nodes() {
                    let (process, proxy) = Proxy::start(ns3, node)?;
                    mesh.routers.push(process);
                    mesh.proxies.push(proxy);
                }
            }
            Subject::Peer(_) => mesh.start_babel()?,
        }
        Ok(mesh)
    }

    fn add_static_routes(&self) -> Result<()> {
        let scripts = peers::static_routes(&self.lab.topology)?;
        for (node, script) in self.lab.nodes().iter().zip(scripts) {
            node.namespace.output(&["ip", "-batch", "-"], &script)?;
        }
        Ok(())
    }

    fn start_babel(&mut self) -> Result<()> {
        for node in self.lab.nodes() {
            set_sysctls(node, &ROUTER_SYSCTLS)?;
            set_sysctls(node, &BABEL_SYSCTLS)?;
            let (words, configuration) = peers::babel(self.subject, node.address());
            node.enter(|| Ok(fs::write(BABEL_CONFIG, configuration)?))?;
            let log = File::create(node.file("log"))?;
            let mut daemon = command(words)?;
            self.routers
                .push(node.spawn(daemon.stdout(log.try_clone()?).stderr(log))?);
        }
        Ok(())
    }

    fn wait_for_routes(&mut self) -> Result<()> {
        let mut waiting: Vec<usize> = (0..self.routers.len()).collect();
        let converged = wait_for("routes between all nodes", PEER_PATIENCE, || {
            self.check_routers()?;
            while let Some(&node) = waiting.last() {
                if self.lab.nodes()[node].host_routes()? + 1 < self.routers.len() {
                    return Ok(None);
                }
                waiting.pop();
            }
            Ok(Some(()))
        });
        converged.map_err(|error| self.failure(error))
    }

    fn check_routers(&mut self) -> Result<()> {
        for (router, node) in self.routers.iter_mut().zip(self.lab.nodes()) {
            if let Some(status) = router.status()? {
                let reason = format!("{}'s router ended ({status}):\n{}", node.name(), node.log());
                return Err(Failure(self.subject, reason).into());
            }
        }
        Ok(())
    }

    /// Gives Babel four more hellos, by which to judge its links.
    pub(super) fn settle(&self) {
        if self.subject.speaks_babel() {
            sleep(4 * self.subject.hello_interval());
        }
    }

    /// A flow between nodes, by position. No two flows of a mesh may end at the same node.
    pub(super) fn flow(
        &self,
        (from, to): (usize, usize),
        interval: Duration,
        count: u32,
    ) -> Result<Flow> {
        let nodes = self.lab.nodes();
        if self.proxies.is_empty() {
            Flow::start(&nodes[from], &nodes[to], interval, count)
        } else {
            self.proxies[from].flow(&self.proxies[to], interval, count)
        }
    }

    /// The process that routes on each node.
    pub(super) fn processes(&self) -> Vec<u32> {
        let own = self.lab.nodes().iter().filter_map(Node::daemon_id);
        own.chain(self.routers.iter().map(Process::id)).collect()
    }

    pub(super) fn failure(&self, reason: impl fmt::Display) -> Error {
        Failure(self.subject, reason.to_string()).into()
    }

    /// Fails if a router has died, or if aodvd's traces do not conform.
    pub(super) fn finish(self) -> Result<()> {
        self.finish_and_keep(None)
    }

    /// Like `finish`, and saves the traces and logs whatever the outcome.
    pub(super) fn finish_and_keep(mut self, directory: Option<&Path>) -> Result<()> {
        let outcome = self.stop_and_audit();
        directory.map_or(Ok(()), |directory| self.lab.save(directory))?;
        outcome
    }

    fn stop_and_audit(&mut self) -> Result<()> {
        self.check_routers()?;
        if self.subject == Subject::Aodvd {
            let audit = self.lab.finish()?;
            if !audit.conforms() {
                return Err(self.failure(audit.report()));
            }
        }
        Ok(())
    }
}

fn set_sysctls(node: &Node, settings: &[(&str, &str)]) -> Result<()> {
    node.enter(|| {
        settings.iter().try_for_each(|(name, value)| {
            set_sysctl(name, value).with_context(|| format!("cannot set net/{name}"))
        })
    })
}
