//! Which drops harm the mesh, for how long each is named, and whether the node can still relay.

use std::collections::BTreeMap;

use nix::net::if_::if_indextoname;

use super::cures::{self, Traffic};
use super::losses::{Loss, Period};
use super::traces::{Dropped, Place};
use crate::clock::MS;
use crate::host::Host;
use crate::kernel::checkpoints::Checkpoint;
use crate::prefix::OUTSIDE;
use crate::problem::Problem;

const MAX_FINDINGS: usize = 8;
/// For how long a drop is named, unless the firewall changes or the node has stopped relaying.
const MEMORY: u64 = 600_000 * MS;
/// For how long a drop is a reason to stop relaying.
const FRESH: u64 = 5000 * MS;
/// Legacy iptables may change unseen, so what it did says something about it for only this long.
const LEGACY_MEMORY: u64 = 2000 * MS;

struct Finding {
    place: Option<Place>,
    problem: Problem,
    seen_at: u64,
    /// When such packets last vanished. Only a few of those are traced.
    lost_at: u64,
    /// Its table has changed since.
    doubtful: bool,
}

#[derive(Default)]
pub(super) struct Findings {
    by_traffic: BTreeMap<Traffic, Finding>,
    /// When the firewall, as it is now, last let a relayed packet through, and one that was no ICMP.
    relayed_at: Option<u64>,
    relayed_flow_at: Option<u64>,
    /// It has let a flow out of the mesh.
    crossed: bool,
    /// Relaying has stopped, so there are no packets to confirm a finding.
    stopped: bool,
    resumed_at: u64,
}

impl Findings {
    /// `None` if the drop does the mesh no harm, and else whether it is news.
    pub(super) fn note(&mut self, host: &Host, now: u64, dropped: Dropped) -> Option<bool> {
        let traffic = classify(host, &dropped)?;
        // A router's owner is expected to filter. It is a fault only if a default lets nothing across.
        let by_default = dropped.place.as_ref().is_none_or(|place| !place.selective);
        if traffic.crosses() && (self.crossed || !by_default) {
            return None;
        }
        let news = !self.by_traffic.contains_key(&traffic);
        if news && self.by_traffic.len() >= MAX_FINDINGS {
            return Some(false);
        }
        let routed = dropped.checkpoint != Checkpoint::Arrived;
        let new = || Finding {
            problem: cures::problem(host, &traffic, dropped.place.as_ref(), routed),
            place: dropped.place.clone(),
            seen_at: now,
            lost_at: now,
            doubtful: false,
        };
        let finding = self.by_traffic.entry(traffic.clone()).or_insert_with(new);
        // A port filter must not hide a rule that drops all the rest.
        if by_default && finding.place.as_ref().is_some_and(|place| place.selective) {
            *finding = new();
        }
        (finding.seen_at, finding.lost_at) = (now, now);
        Some(news)
    }

    pub(super) fn passed(&mut self, now: u64, period: &Period) {
        let counts = period.counts;
        self.relayed_at = (counts.relayed > 0).then_some(now).or(self.relayed_at);
        self.relayed_flow_at = (counts.relayed_flows > 0)
            .then_some(now)
            .or(self.relayed_flow_at);
        self.crossed |= counts.crossed_flows > 0;
        self.by_traffic.retain(|traffic, finding| {
            let (passed, loss) = match traffic {
                Traffic::ControlIn => (counts.control_out, period.control_loss),
                Traffic::ControlOut => return true,
                Traffic::Leaving { .. } | Traffic::Entering { .. } => return !self.crossed,
                Traffic::Relayed | Traffic::Invalid | Traffic::Unrouted => {
                    (counts.relayed, period.data_loss)
                }
            };
            if loss != Loss::None {
                finding.lost_at = now;
            }
            finding.place.is_some() || passed == 0 || now < finding.lost_at + LEGACY_MEMORY
        });
    }

    pub(super) fn control_left(&mut self) {
        let finding = self.by_traffic.get(&Traffic::ControlOut);
        if finding.is_some_and(|finding| finding.place.is_none()) {
            self.by_traffic.remove(&Traffic::ControlOut);
        }
    }

    /// Another program changes this table, or with `None` perhaps any. Returns whether we blame it.
    pub(super) fn doubt(&mut self, table: Option<&str>) -> bool {
        let mut blamed = false;
        for finding in self.by_traffic.values_mut() {
            let here = |place: &Place| table.is_none_or(|table| place.table == table);
            finding.doubtful |= finding.place.as_ref().is_some_and(here);
            blamed |= finding.doubtful;
        }
        blamed
    }

    /// Returns whether relayed packets may pass now.
    pub(super) fn firewall_changed(&mut self) -> bool {
        self.by_traffic.retain(|_, finding| !finding.doubtful);
        (self.relayed_at, self.relayed_flow_at, self.crossed) = (None, None, false);
        !self.by_traffic.contains_key(&Traffic::Relayed)
    }

    /// Whether the firewall relays nothing of use. One that only picks among packets must not cost
    /// the others their relay. `counted_at` is when `passed` was last called.
    pub(super) fn blocks_relaying(&self, now: u64, counted_at: u64) -> bool {
        let Some(finding) = self.by_traffic.get(&Traffic::Relayed) else {
            return false;
        };
        let picks = match &finding.place {
            // ufw's default lets pings through, and nothing else.
            Some(place) if place.rule.is_none() => self.relayed_flow_at.is_some(),
            Some(place) => place.selective || self.relayed_at.is_some(),
            None => self.relayed_at.is_some_and(|at| now < at + LEGACY_MEMORY),
        };
        let seen_at = finding.seen_at;
        !picks && (self.resumed_at + 1..=counted_at).contains(&seen_at) && now < seen_at + FRESH
    }

    pub(super) fn relaying_stopped(&mut self) {
        self.stopped = true;
    }

    pub(super) fn relaying_resumed(&mut self, now: u64) {
        (self.stopped, self.resumed_at) = (false, now);
    }

    fn end(&self, finding: &Finding) -> u64 {
        finding.seen_at.max(self.resumed_at) + MEMORY
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        let ends = self.by_traffic.values().map(|finding| self.end(finding));
        ends.min().filter(|_| !self.stopped)
    }

    pub(super) fn expire(&mut self, now: u64) {
        if self.deadline().is_some_and(|at| at <= now) {
            let mut findings = std::mem::take(&mut self.by_traffic);
            findings.retain(|_, finding| now < self.end(finding));
            self.by_traffic = findings;
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_traffic.is_empty()
    }

    /// The cure for relayed packets is also that for the two special kinds of them.
    pub(super) fn problems(&self) -> impl Iterator<Item = Problem> {
        let relayed = self.by_traffic.contains_key(&Traffic::Relayed);
        let covered =
            move |traffic| relayed && matches!(traffic, &(Traffic::Invalid | Traffic::Unrouted));
        let named = self.by_traffic.iter().filter(move |(t, _)| !covered(*t));
        named.map(|(_, finding)| finding.problem.clone())
    }
}

fn classify(host: &Host, dropped: &Dropped) -> Option<Traffic> {
    let (packet, mesh) = (dropped.packet, &host.mesh);
    let on_mesh = |ifindex: Option<u32>| ifindex.and_then(|index| host.iface(index)).is_some();
    let name = |ifindex| {
        Some(
            if_indextoname(ifindex?)
                .ok()?
                .to_string_lossy()
                .into_owned(),
        )
    };
    let announced = |address| {
        let mut networks = host.settings.announce.iter().copied();
        networks.find(|net| *net != OUTSIDE && net.contains(&address))
    };
    let relayed = if dropped.invalid {
        Traffic::Invalid
    } else {
        Traffic::Relayed
    };
    let (from_mesh, own) = (on_mesh(packet.iif), host.is_own(packet.source));
    match dropped.checkpoint {
        Checkpoint::Output => packet.control.then_some(Traffic::ControlOut),
        _ if own => None,
        // A stranger's messages would be refused anyway.
        Checkpoint::Arrived | Checkpoint::Input if packet.control => {
            (from_mesh && mesh.is_node(packet.source)).then_some(Traffic::ControlIn)
        }
        Checkpoint::Arrived => {
            let onward = mesh.is_node(packet.dest) && !host.is_own(packet.dest);
            (from_mesh && onward && announced(packet.dest).is_none()).then_some(relayed)
        }
        Checkpoint::Forward if !from_mesh => Some(Traffic::Entering {
            network: announced(packet.source).filter(|_| !dropped.invalid)?,
            device: name(packet.iif)?,
        }),
        Checkpoint::Forward if on_mesh(packet.oif) => Some(relayed),
        Checkpoint::Forward => {
            let device = name(packet.oif)?;
            if device == host.settings.tun {
                return Some(Traffic::Unrouted);
            }
            // A gateway should keep the mesh out of its owner's own network.
            let public = !packet.dest.is_private() && !packet.dest.is_link_local();
            let way_out = host.settings.announce.contains(&OUTSIDE) && public;
            let network = announced(packet.dest).or(way_out.then_some(OUTSIDE))?;
            (!dropped.invalid).then_some(Traffic::Leaving { network, device })
        }
        Checkpoint::Input | Checkpoint::Invalid | Checkpoint::Passed => None,
    }
}
