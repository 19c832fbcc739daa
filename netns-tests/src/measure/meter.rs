//! Readings of what a process and a mesh use.

use std::collections::BTreeMap;
use std::fs;
use std::net::Ipv4Addr;
use std::path::Path;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::lab::Lab;
use crate::lab::node::Node;

/// Counts every frame but data, which is UDP over IPv4 to any port but AODV's and Babel's.
const COUNTERS: &str = "
table bridge tally {
    counter overhead {}
    counter address_resolution {}
    chain sent {
        type filter hook prerouting priority -300;
        ether type ip udp dport != { 654, 6696 } accept
        counter name overhead
        ether type arp counter name address_resolution
    }
}";

/// nftables' byte counters leave this header out.
const ETHERNET_HEADER: u64 = 14;

/// What a process holds, and has done so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Usage {
    pub(crate) resident_kib: u64,
    pub(crate) peak_kib: u64,
    pub(crate) anonymous_kib: u64,
    pub(crate) descriptors: u64,
    /// Voluntary context switches, of all its threads.
    pub(crate) wake_ups: u64,
}

impl Usage {
    pub(crate) fn of(process: u32) -> Result<Self> {
        let directory = Path::new("/proc").join(process.to_string());
        let read = || {
            // Exact, where the figures in `status` can be off by many pages.
            let memory = fs::read_to_string(directory.join("smaps_rollup"))?;
            let mut wake_ups = 0;
            for thread in fs::read_dir(directory.join("task"))? {
                // A thread that has just ended has nothing to add.
                if let Ok(status) = fs::read_to_string(thread?.path().join("status")) {
                    wake_ups += field(&status, "voluntary_ctxt_switches")?;
                }
            }
            anyhow::Ok(Self {
                resident_kib: field(&memory, "Rss")?,
                peak_kib: field(&fs::read_to_string(directory.join("status"))?, "VmHWM")?,
                anonymous_kib: field(&memory, "Anonymous")?,
                descriptors: fs::read_dir(directory.join("fd"))?.count() as u64,
                wake_ups,
            })
        };
        read().with_context(|| format!("cannot measure process {process}"))
    }
}

/// The number on the line `NAME: NUMBER ...`.
fn field(text: &str, name: &str) -> Result<u64> {
    let value = |line: &str| {
        let rest = line.strip_prefix(name)?.strip_prefix(':')?;
        rest.split_whitespace().next()?.parse().ok()
    };
    let found = text.lines().find_map(value);
    found.with_context(|| format!("the kernel reports no {name}"))
}

/// Counts the frames that nodes send and that carry no data. A broadcast counts once.
pub(crate) struct Overhead<'a>(&'a Lab);

impl<'a> Overhead<'a> {
    pub(crate) fn count(lab: &'a Lab) -> Result<Self> {
        lab.medium.namespace.output(&["nft", "-f", "-"], COUNTERS)?;
        Ok(Self(lab))
    }

    pub(crate) fn bytes(&self) -> Result<u64> {
        self.counter("overhead")
    }

    pub(crate) fn arp_bytes(&self) -> Result<u64> {
        self.counter("address_resolution")
    }

    fn counter(&self, name: &str) -> Result<u64> {
        let words = ["nft", "-j", "list", "counter", "bridge", "tally", name];
        let listed: Value = serde_json::from_str(&self.0.medium.namespace.output(&words, "")?)?;
        let counter = &listed["nftables"][1]["counter"];
        let (bytes, packets) = (counter["bytes"].as_u64().zip(counter["packets"].as_u64()))
            .context("nft lists no counter")?;
        Ok(bytes + packets * ETHERNET_HEADER)
    }
}

impl Node {
    /// A table of the node's own `/proc/net`.
    fn proc_net(&self, name: &str) -> Result<String> {
        self.enter(|| Ok(fs::read_to_string(format!("/proc/thread-self/net/{name}"))?))
    }

    /// The frames that `wlan0` has sent.
    pub(crate) fn frames_sent(&self) -> Result<u64> {
        let table = self.proc_net("dev")?;
        let mut rows = table.lines();
        let row = rows.find_map(|row| row.trim_start().strip_prefix("wlan0:"));
        let sent = row.and_then(|row| row.split_whitespace().nth(9)?.parse().ok());
        sent.context("the kernel has no counters for wlan0")
    }

    /// The routes to single addresses that lead out of `wlan0`.
    pub(crate) fn host_routes(&self) -> Result<usize> {
        Ok(self.next_hops()?.len())
    }

    /// The next hop of each of those routes.
    pub(crate) fn next_hops(&self) -> Result<BTreeMap<Ipv4Addr, Ipv4Addr>> {
        let address = |hex: &str| Some(u32::from_str_radix(hex, 16).ok()?.to_ne_bytes().into());
        let table = self.proc_net("route")?;
        let routes =
            table
                .lines()
                .filter_map(|row| match row.split_whitespace().collect::<Vec<_>>()[..] {
                    ["wlan0", to, "00000000", _, _, _, _, "FFFFFFFF", ..] => {
                        address(to).zip(address(to))
                    }
                    ["wlan0", to, via, _, _, _, _, "FFFFFFFF", ..] => address(to).zip(address(via)),
                    _ => None,
                });
        Ok(routes.collect())
    }

    pub(crate) fn has_unread_datagrams(&self, port: u16) -> Result<bool> {
        let port = format!(":{port:04X}");
        let has_queue = |row: &str| {
            let mut columns = row.split_whitespace();
            columns.nth(1).is_some_and(|local| local.ends_with(&port))
                && columns
                    .nth(2)
                    .is_some_and(|queues| !queues.ends_with(":00000000"))
        };
        Ok(self.proc_net("udp")?.lines().any(has_queue))
    }

    /// The packets that ran out of hops here. The kernel counts them as `InHdrErrors`.
    pub(crate) fn expired_packets(&self) -> Result<u64> {
        let table = self.proc_net("snmp")?;
        let mut rows = table.lines().map(str::split_whitespace);
        let value = rows.next().zip(rows.next()).and_then(|(names, values)| {
            let (_, value) = names.zip(values).find(|(name, _)| *name == "InHdrErrors")?;
            value.parse().ok()
        });
        value.context("the kernel reports no InHdrErrors")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::namespace::set_sysctl;
    use crate::system::wait::PATIENCE;
    use crate::{Topology, wait_for};

    #[test]
    fn a_packet_out_of_hops_is_counted_and_only_its_arp_is_overhead() -> Result<()> {
        let lab = Lab::without_daemons(&Topology::chain(2)?)?;
        for (node, via) in lab.nodes().iter().zip(["10.0.0.2", "10.0.0.1"]) {
            node.output(&["ip", "route", "add", "10.0.0.9", "via", via])?;
            node.enter(|| Ok(set_sysctl("ipv4/ip_forward", "1")?))?;
            assert_eq!((node.host_routes()?, node.expired_packets()?), (1, 0));
        }
        // With no route back, B cannot answer with ICMP.
        lab["B"].output(&["ip", "route", "add", "blackhole", "10.0.0.1", "table", "7"])?;
        lab["B"].output(&["ip", "rule", "add", "ipproto", "icmp", "table", "7"])?;
        let overhead = Overhead::count(&lab)?;
        let socket = lab["A"].udp(0)?;
        socket.set_ttl(1)?;
        socket.send_to(b"round", "10.0.0.9:9")?;
        wait_for("the packet to expire", PATIENCE, || {
            Ok((lab["B"].expired_packets()? == 1).then_some(()))
        })?;
        // An ARP request and its reply, of 42 bytes each.
        assert_eq!((overhead.bytes()?, overhead.arp_bytes()?), (84, 84));
        Ok(())
    }
}
