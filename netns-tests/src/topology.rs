//! Which nodes there are, and who hears whom.

mod file;
pub(crate) mod loss;
pub(crate) mod radio;
pub(crate) mod shaping;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::text::read_text;
use crate::topology::loss::Loss;
use crate::topology::radio::RadioPlan;
use crate::topology::shaping::Shaping;

/// A Linux bridge takes 1,023 ports.
const MAX_INTERFACES: usize = 1000;
const MAX_LINKS: usize = 50_000;
const FIRST_INTERFACE: &str = "wlan0";

/// The plan of a mesh.
///
/// In the built-in shapes the nodes are A, B, ... Z, AA, AB, ... and have the
/// addresses 10.0.0.1/16, 10.0.0.2/16, ... on an interface `wlan0`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Topology {
    pub(crate) nodes: Vec<NodePlan>,
    /// Every interface of every node. Links refer to them by position.
    pub(crate) ports: Vec<Port>,
    /// Keyed by sending and receiving port: a two-way link is two entries.
    pub(crate) links: BTreeMap<(usize, usize), Loss>,
    /// Of those links that have a delay or a rate limit.
    pub(crate) shapings: BTreeMap<(usize, usize), Shaping>,
    /// The ports that are on the radio channel. They have no links.
    pub(crate) radio: RadioPlan,
    /// The daemon, if it is not the `aodvd` that comes with the lab.
    pub(crate) program: Option<PathBuf>,
    /// Arguments for every daemon.
    pub(crate) options: Vec<String>,
    /// The daemons write no trace, so nothing can be audited.
    pub(crate) untraced: bool,
    /// Variables for the daemons' environment.
    pub(crate) environment: Vec<(&'static str, &'static str)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct NodePlan {
    pub(crate) name: String,
    pub(crate) daemon: bool,
    pub(crate) options: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Port {
    pub(crate) node: usize,
    pub(crate) name: String,
    pub(crate) address: Ipv4Addr,
    pub(crate) prefix: u8,
    /// Whether the daemon routes on it.
    pub(crate) mesh: bool,
}

impl Topology {
    /// Nodes in a row.
    pub fn chain(nodes: usize) -> Result<Self> {
        Self::shape(nodes, |a, b| b == a + 1)
    }

    /// A chain whose ends hear each other.
    pub fn ring(nodes: usize) -> Result<Self> {
        Self::shape(nodes, |a, b| b == a + 1 || b - a + 1 == nodes)
    }

    /// Rows of nodes, each hearing those beside, above and below it.
    pub fn grid(width: usize, height: usize) -> Result<Self> {
        Self::shape(width.saturating_mul(height), |a, b| {
            b == a + width || (b == a + 1 && b % width != 0)
        })
    }

    /// Nodes that all hear each other.
    pub fn clique(nodes: usize) -> Result<Self> {
        Self::shape(nodes, |_, _| true)
    }

    /// Parses the text of a topology file. An error starts with `LINE:COLUMN:`.
    pub fn parse(text: &str) -> Result<Self> {
        file::parse(text)
    }

    /// Makes `chain:N`, `ring:N`, `clique:N` or `grid:WxH`, or else reads that file.
    pub fn load(name: &Path) -> Result<Self> {
        let number = |text: &str| {
            let hint = || format!("expected a size as in ring:7 or grid:5x5, found `{text}`");
            text.parse::<usize>().ok().with_context(hint)
        };
        match name.to_str().and_then(|name| name.split_once(':')) {
            Some(("chain", size)) => Self::chain(number(size)?),
            Some(("ring", size)) => Self::ring(number(size)?),
            Some(("clique", size)) => Self::clique(number(size)?),
            Some(("grid", size)) => {
                let (width, height) = size.split_once('x').unwrap_or((size, size));
                Self::grid(number(width)?, number(height)?)
            }
            _ if !name.exists() => bail!(
                "`{}` is neither a file nor chain:N, ring:N, clique:N or grid:WxH",
                name.display()
            ),
            _ => Self::parse(&read_text(name)?)
                .map_err(|error| anyhow::anyhow!("{}:{error}", name.display())),
        }
    }

    /// Gives every daemon a setting, `KEY=VALUE`, or an option such as `--prefix=10.0.0.0/8`.
    #[must_use]
    pub fn set(mut self, setting: &str) -> Self {
        self.options.push(option(setting));
        self
    }

    /// Like `set`, for each of them.
    pub(crate) fn set_all(self, settings: &[String]) -> Self {
        settings
            .iter()
            .fold(self, |plan, setting| plan.set(setting))
    }

    /// Leaves a node's daemon unstarted, so that something else can play it.
    pub fn without_daemon(mut self, name: &str) -> Result<Self> {
        let node = self.node(name)?;
        self.nodes[node].daemon = false;
        Ok(self)
    }

    /// `linked` is asked about each pair once, the lower position first.
    pub(crate) fn shape(nodes: usize, linked: impl Fn(usize, usize) -> bool) -> Result<Self> {
        ensure!(
            (1..=MAX_INTERFACES).contains(&nodes),
            "a lab has from 1 to {MAX_INTERFACES} nodes, not {nodes}"
        );
        let mut topology = Self::default();
        for b in 0..nodes {
            topology.add_node(&letters(b))?;
            for a in (0..b).filter(|&a| linked(a, b)) {
                topology.add_link(a, b, Loss::default())?;
                topology.add_link(b, a, Loss::default())?;
            }
        }
        Ok(topology)
    }

    /// For each port, the neighbour that is one hop nearer to `to`, if there is a way.
    pub(crate) fn next_hops(&self, to: usize) -> Vec<Option<usize>> {
        let mut next = vec![None; self.ports.len()];
        let mut reached = VecDeque::from([to]);
        while let Some(near) = reached.pop_front() {
            for (&(_, far), _) in self.links.range((near, 0)..(near + 1, 0)) {
                if far != to && next[far].is_none() && self.links.contains_key(&(far, near)) {
                    next[far] = Some(near);
                    reached.push_back(far);
                }
            }
        }
        next
    }

    /// Adds a node, and returns its first port.
    fn add_node(&mut self, name: &str) -> Result<usize> {
        check_name(name)?;
        ensure!(self.node(name).is_err(), "there is already a node {name}");
        let node = self.nodes.len();
        self.nodes.push(NodePlan {
            name: name.to_owned(),
            daemon: true,
            options: Vec::new(),
        });
        self.add_port(Port {
            node,
            name: FIRST_INTERFACE.to_owned(),
            address: Ipv4Addr::new(10, 0, (node / 250) as u8, (node % 250 + 1) as u8),
            prefix: 16,
            mesh: true,
        })
    }

    fn add_port(&mut self, port: Port) -> Result<usize> {
        ensure!(
            self.ports.len() < MAX_INTERFACES,
            "a lab has at most {MAX_INTERFACES} interfaces"
        );
        self.ports.push(port);
        Ok(self.ports.len() - 1)
    }

    fn add_link(&mut self, from: usize, to: usize, loss: Loss) -> Result<()> {
        ensure!(
            self.links.len() < 2 * MAX_LINKS,
            "a lab has at most {MAX_LINKS} links"
        );
        let earlier = self.links.insert((from, to), loss);
        ensure!(earlier.is_none(), "this link is already there");
        Ok(())
    }

    pub(crate) fn node(&self, name: &str) -> Result<usize> {
        let found = self.nodes.iter().position(|node| node.name == name);
        found.with_context(|| format!("there is no node `{name}`"))
    }

    /// The port that `NODE` or `NODE:INTERFACE` names.
    pub(crate) fn port(&self, end: &str) -> Result<usize> {
        let (name, interface) = end.split_once(':').unwrap_or((end, FIRST_INTERFACE));
        let node = self.node(name)?;
        let mut ports = self.ports.iter();
        let found = ports.position(|port| port.node == node && port.name == interface);
        found.with_context(|| format!("node {name} has no interface `{interface}`"))
    }

    /// The ports at the two ends of a link.
    fn ends(&self, from: &str, to: &str) -> Result<(usize, usize)> {
        let (a, b) = (self.port(from)?, self.port(to)?);
        ensure!(
            self.ports[a].node != self.ports[b].node,
            "a link needs two different nodes"
        );
        Ok((a, b))
    }

    /// Like `ends`, for a plain link.
    pub(crate) fn plain_ends(&self, from: &str, to: &str) -> Result<(usize, usize)> {
        let (a, b) = self.ends(from, to)?;
        for (end, port) in [(from, a), (to, b)] {
            ensure!(
                !self.radio.has(port),
                "{end} is a radio, which has path losses and no plain links"
            );
        }
        Ok((a, b))
    }

    /// Like `ends`, for two radios.
    pub(crate) fn radio_ends(&self, from: &str, to: &str) -> Result<(usize, usize)> {
        let ends = (self.radio_port(from)?, self.radio_port(to)?);
        ensure!(ends.0 != ends.1, "a path needs two different radios");
        Ok(ends)
    }

    pub(crate) fn radio_port(&self, end: &str) -> Result<usize> {
        let port = self.port(end)?;
        ensure!(self.radio.has(port), "{end} is not a radio");
        Ok(port)
    }
}

/// The daemon's argument for a setting or an option.
fn option(word: &str) -> String {
    if word.starts_with("--") {
        word.to_owned()
    } else {
        format!("--set={word}")
    }
}

/// Names become file and interface names, and words in scripts for `ip`.
fn check_name(name: &str) -> Result<()> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    ensure!(
        name.len() <= 15
            && name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(allowed),
        "`{name}` is not a name: use up to 15 of a-z, A-Z, 0-9, and - or _ after the first"
    );
    Ok(())
}

/// A, B, ... Z, AA, AB, ...
fn letters(position: usize) -> String {
    let mut name = match position / 26 {
        0 => String::new(),
        rest => letters(rest - 1),
    };
    name.push(char::from(b'A' + (position % 26) as u8));
    name
}
