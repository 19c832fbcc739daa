//! The plain medium: one bridge, and an nftables filter on pairs of its ports.
//!
//! Frames are dropped inside the bridge, so a sender sees no error and no
//! change of carrier.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use nix::ifaddrs::getifaddrs;
use nix::net::if_::InterfaceFlags;

use super::delay::{DelayLine, Quality};
use crate::system::namespace::Namespace;
use crate::system::wait::{PATIENCE, wait_for};
use crate::topology::loss::Loss;
use crate::topology::shaping::Shaping;
use crate::topology::{Port, Topology};

/// The chain runs before br_netfilter (priority 0), which would let ARP bypass it.
const TABLE: &str = "
table bridge air {
    map links { type ifname . ifname : verdict; }
    chain forward {
        type filter hook forward priority -200; policy drop;
        iifname . oifname vmap @links
    }
}";

/// Linux delays a carrier change by a second if both ends of a veth have the same index.
const FIRST_INDEX: usize = 10_000;

/// Changes per transaction: a user namespace cannot enlarge netlink's buffer.
const BATCH: usize = 100;

/// Each takes a thread and two sockets for each direction.
const MAX_SHAPED_LINKS: usize = 256;

/// A sending port, a receiving port, and their loss; `None` is no link.
pub(crate) type Change = (usize, usize, Option<Loss>);

#[derive(Debug)]
pub(crate) struct Medium {
    pub(crate) namespace: Namespace,
    filter: Mutex<Filter>,
    /// Locked after `filter`.
    lines: Mutex<BTreeMap<(usize, usize), DelayLine>>,
}

/// What the filter holds.
#[derive(Clone, Debug, Default)]
struct Filter {
    links: BTreeMap<(usize, usize), Loss>,
    /// The bridge drops the frames of these links, and a `DelayLine` carries them.
    shapings: BTreeMap<(usize, usize), Shaping>,
    chains: BTreeSet<String>,
}

impl Medium {
    /// A medium with no links, and with each port's far end in its node. Radios must be there
    /// already, and are brought up with the rest.
    pub(crate) fn new(
        namespace: Namespace,
        topology: &Topology,
        nodes: &[Namespace],
    ) -> Result<Self> {
        let ports = &topology.ports;
        namespace
            .output(&["nft", "-f", "-"], TABLE)
            .context("cannot filter a bridge; the kernel needs nf_tables with bridge support")?;
        let mut script = String::from("link add air up type bridge mcast_snooping 0\n");
        for (number, port) in ports.iter().enumerate() {
            if !topology.radio.has(number) {
                script += &veth(number, port, &nodes[port.node])?;
            }
        }
        namespace.output(&["ip", "-batch", "-"], &script)?;
        for (node, namespace) in nodes.iter().enumerate() {
            configure(namespace, ports.iter().filter(|port| port.node == node))?;
        }
        for namespace in nodes.iter().chain([&namespace]) {
            wait_for("the links to come up", PATIENCE, || {
                namespace.enter(all_running)
            })?;
        }
        Ok(Self {
            namespace,
            filter: Mutex::default(),
            lines: Mutex::default(),
        })
    }

    pub(crate) fn plug(&self, number: usize, port: &Port, node: &Namespace) -> Result<()> {
        self.namespace
            .output(&["ip", "-batch", "-"], &veth(number, port, node)?)?;
        configure(node, [port].into_iter())?;
        self.reopen_lines(number)?;
        wait_for("the link to come up", PATIENCE, || {
            self.namespace.enter(all_running)
        })
    }

    pub(crate) fn set_carrier(&self, port: usize, on: bool) -> Result<()> {
        let state = if on { "up" } else { "down" };
        self.namespace
            .output(&["ip", "link", "set", &format!("p{port}"), state], "")
            .map(drop)
    }

    /// Applies the changes. The two directions of a link change at one instant.
    pub(crate) fn apply(&self, changes: &[Change]) -> Result<()> {
        let mut filter = self.filter.lock().unwrap_or_else(PoisonError::into_inner);
        for batch in changes.chunks(BATCH) {
            let mut next = filter.clone();
            let mut script = String::new();
            for &change in batch {
                next.change(change, &mut script)?;
            }
            self.namespace.output(&["nft", "-f", "-"], &script)?;
            *filter = next;
        }
        self.follow_delays(&filter)
    }

    /// For one direction. With no delay and no rate limit, the link goes back to the bridge.
    pub(crate) fn shape(
        &self,
        from: usize,
        to: usize,
        change: impl Fn(&mut Shaping),
    ) -> Result<()> {
        let mut filter = self.filter.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut next, mut script) = (filter.clone(), String::new());
        let loss = next.links.get(&(from, to)).copied();
        next.change((from, to, None), &mut script)?;
        change(next.shapings.entry((from, to)).or_default());
        next.shapings
            .retain(|_, shaping| *shaping != Shaping::default());
        ensure!(
            next.shapings.len() <= 2 * MAX_SHAPED_LINKS,
            "at most {MAX_SHAPED_LINKS} links have a delay or a rate limit"
        );
        next.change((from, to, loss), &mut script)?;
        // The line first: for an instant a frame may then arrive twice, but none is lost.
        self.follow_delays(&next)?;
        self.namespace.output(&["nft", "-f", "-"], &script)?;
        *filter = next;
        Ok(())
    }

    /// A line's sockets do not outlive the port that they were bound to.
    fn reopen_lines(&self, port: usize) -> Result<()> {
        let filter = self.filter.lock().unwrap_or_else(PoisonError::into_inner);
        let mut lines = self.lines.lock().unwrap_or_else(PoisonError::into_inner);
        lines.retain(|&(from, to), _| from != port && to != port);
        drop(lines);
        self.follow_delays(&filter)
    }

    fn follow_delays(&self, filter: &Filter) -> Result<()> {
        let mut lines = self.lines.lock().unwrap_or_else(PoisonError::into_inner);
        lines.retain(|link, _| filter.shapings.contains_key(link));
        for (&(from, to), &shaping) in &filter.shapings {
            let loss = filter.links.get(&(from, to)).copied();
            let quality = Quality { shaping, loss };
            if let Some(line) = lines.get(&(from, to)) {
                line.set(quality);
                continue;
            }
            // As the bridge does, leave out what is addressed to another port.
            let own = mac(to);
            let is_for_receiver = move |mac: [u8; 6]| mac == own || mac[..4] != own[..4];
            let ports = (&*format!("p{from}"), &*format!("p{to}"));
            let open = || DelayLine::open(ports, quality, is_for_receiver);
            lines.insert((from, to), self.namespace.enter(open)?);
        }
        Ok(())
    }
}

impl Filter {
    fn change(&mut self, (from, to, loss): Change, script: &mut String) -> Result<()> {
        let key = format!("\"p{from}\" . \"p{to}\"");
        let bridged = !self.shapings.contains_key(&(from, to));
        if self.links.remove(&(from, to)).is_some() && bridged {
            writeln!(script, "delete element bridge air links {{ {key} }}")?;
        }
        self.links.extend(loss.map(|loss| ((from, to), loss)));
        if let Some(loss) = loss.filter(|_| bridged) {
            let chain = self.chain(loss, script)?;
            writeln!(
                script,
                "add element bridge air links {{ {key} : goto {chain} }}"
            )?;
        }
        Ok(())
    }

    /// Names the chain that loses this much, and adds it if it is new.
    fn chain(&mut self, loss: Loss, script: &mut String) -> Result<String> {
        let chain = format!("lose_{}_{}", loss.broadcast, loss.unicast);
        if !self.chains.insert(chain.clone()) {
            return Ok(chain);
        }
        writeln!(script, "add chain bridge air {chain}")?;
        for (group_bit, share) in [(1, loss.broadcast), (0, loss.unicast)] {
            let chance = match share {
                0 => continue,
                Loss::WHOLE => String::new(),
                _ => format!("numgen random mod {} < {share}", Loss::WHOLE),
            };
            writeln!(
                script,
                "add rule bridge air {chain} \
                 ether daddr & 01:00:00:00:00:00 == 0{group_bit}:00:00:00:00:00 {chance} drop"
            )?;
        }
        writeln!(script, "add rule bridge air {chain} accept")?;
        Ok(chain)
    }
}

/// The link-layer address of the node's end of a port.
fn mac(port: usize) -> [u8; 6] {
    let [high, low] = (port as u16 + 1).to_be_bytes();
    [2, 0, 0, 0, high, low]
}

/// The command for `ip` that joins a port of the bridge to its interface in a node.
fn veth(number: usize, port: &Port, node: &Namespace) -> Result<String> {
    let address = mac(number).map(|byte| format!("{byte:02x}")).join(":");
    Ok(format!(
        "link add name p{number} index {} master air up type veth \
         peer name {} address {address} netns {}\n",
        FIRST_INDEX + number,
        port.name,
        node.net_path()?.display(),
    ))
}

fn configure<'a>(node: &Namespace, ports: impl Iterator<Item = &'a Port>) -> Result<()> {
    let mut script = String::from("link set lo up\n");
    for Port {
        name,
        address,
        prefix,
        ..
    } in ports
    {
        writeln!(
            script,
            "address add {address}/{prefix} broadcast + dev {name}"
        )?;
        writeln!(script, "link set dev {name} up")?;
    }
    node.output(&["ip", "-batch", "-"], &script).map(drop)
}

fn all_running() -> Result<Option<()>> {
    let ready = InterfaceFlags::IFF_RUNNING | InterfaceFlags::IFF_LOOPBACK;
    let mut up = getifaddrs()?.filter(|link| link.flags.contains(InterfaceFlags::IFF_UP));
    Ok(up.all(|link| link.flags.intersects(ready)).then_some(()))
}
