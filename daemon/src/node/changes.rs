//! Changes to the host, and what the engine must hear of them.

use std::collections::BTreeMap;
use std::mem;

use aodv_trace::Input;
use ipnet::Ipv4Net;
use tokio::io::Interest;
use tracing::info;

use super::Node;
use crate::clock::MS;
use crate::config::Settings;
use crate::counters::Fault;
use crate::kernel::events::{self, Event};
use crate::prefix::prefix_size;

/// The RERR that withdraws an announced network can be lost, and nothing else would stop the
/// traffic. So it is repeated, after waits that double from the first of these to the last.
const FIRST_REPEAT: u64 = 250 * MS;
const LAST_REPEAT: u64 = 8000 * MS;

/// The time between two ARP probes of an uplink's router that has stopped answering.
const ROUTER_PROBE_INTERVAL: u64 = 2000 * MS;

#[derive(Default)]
pub(super) struct Changes {
    /// The kernel's tables must be read afresh.
    pub(super) stale: bool,
    /// The attached networks as the engine has them, and whether each is offered.
    attached: BTreeMap<Ipv4Net, bool>,
    /// When each withdrawal is next repeated, and the wait before that.
    repeats: BTreeMap<Ipv4Net, (u64, u64)>,
    probe_router_at: Option<u64>,
}

impl Changes {
    pub(super) fn deadline(&self) -> Option<u64> {
        let repeats = self.repeats.values().map(|&(at, _)| at);
        repeats
            .chain(self.probe_router_at)
            .chain(self.stale.then_some(0))
            .min()
    }
}

impl Node {
    pub(crate) fn reconfigure(&mut self, settings: Settings) {
        self.host.reconfigure(settings);
        self.diagnosis.reconfigure(&self.host);
        self.changes.stale = true;
        self.follow_host();
    }

    /// Whether the settings would leave the engine's parameters as they are. Some defaults depend
    /// on whether a radio is measured.
    pub(crate) fn keeps_params(&self, new: &Settings) -> bool {
        let [old, new] = [&self.host.settings, new].map(|s| self.host.params_by(s).ok());
        old == new
    }

    pub(crate) fn offers(&self, network: Ipv4Net) -> bool {
        self.changes.attached.get(&network) == Some(&true)
    }

    pub(super) fn read_events(&mut self) -> bool {
        let (port, counters) = (self.host.route_port(), &self.counters);
        let events = self.host.events.try_io_mut(Interest::READABLE, |socket| {
            events::read(socket, port).map_err(|error| counters.read_failed("netlink", error))
        });
        let Ok(events) = events else {
            return false;
        };
        for event in events {
            match event {
                Event::HostChanged => self.changes.stale = true,
                Event::ForeignRoute(dest) => {
                    self.changes.stale |= self.host.watches(dest);
                    self.host.foreign_route_changed(dest);
                }
                Event::Neighbor(neighbor, state) => {
                    self.changes.stale |= self.host.outside.neighbor_changed(neighbor, state);
                    let verdict = self.links.neighbor_changed(&mut self.host, neighbor, state);
                    self.queue_verdicts(verdict);
                }
                Event::Unanswered(neighbor, state) => {
                    let verdict = self.links.unanswered(&mut self.host, neighbor, state);
                    self.queue_verdicts(verdict);
                }
            }
        }
        self.finish(self.clock.now());
        true
    }

    /// Repairs the kernel's state if it may have changed, and tells the engine.
    pub(super) fn follow_host(&mut self) {
        if !(mem::take(&mut self.changes.stale) | mem::take(&mut self.host.stale)) {
            return;
        }
        let had_nat = self.host.firewall.nat;
        self.diagnosis.host_changed();
        match self.host.converge() {
            Ok(0) => {}
            Ok(_) => {
                let text = "routes of ours had gone from the kernel, and are restored";
                self.counters.warn(Fault::RoutesDeleted, text);
            }
            Err(error) => self.counters.warn(Fault::Host, format_args!("{error:#}")),
        }
        let overruled = mem::take(&mut self.host.overruled_sysctls).join(", ");
        if !overruled.is_empty() {
            let text =
                format_args!("another program set {overruled}, which is undone while aodvd runs");
            self.counters.warn(Fault::Host, text);
        }
        self.host_events
            .routes_lost(mem::take(&mut self.host.lost_routes));
        self.queue_changes();
        self.finish(self.clock.now());
        if self.host.firewall.nat && !had_nat {
            self.drain_unredirected();
        }
    }

    pub(super) fn queue_changes(&mut self) {
        let down = mem::take(&mut self.host.went_down).into_iter();
        self.steps
            .queued
            .extend(down.map(|iface| Input::InterfaceDown { iface }));

        let (now, changes) = (self.clock.now(), &mut self.changes);
        let new = &self.host.outside.attached;
        let old = mem::replace(&mut changes.attached, new.clone());
        changes
            .repeats
            .retain(|net, _| new.get(net) == Some(&false));
        for net in old.keys().filter(|net| !new.contains_key(net)) {
            self.steps
                .queued
                .push_back(Input::Detach { dest: net.addr() });
        }
        for (&net, &offered) in new
            .iter()
            .filter(|&(net, offered)| old.get(net) != Some(offered))
        {
            self.steps.queued.push_back(attach(net, offered));
            if offered {
                info!("offering {net}");
            } else {
                changes
                    .repeats
                    .insert(net, (now + FIRST_REPEAT, FIRST_REPEAT));
            }
        }
        let probe_at = changes
            .probe_router_at
            .unwrap_or(now + ROUTER_PROBE_INTERVAL);
        changes.probe_router_at = self.host.outside.silent_router().map(|_| probe_at);
        self.queue_gateway_role();
    }

    pub(super) fn repeat_changes(&mut self, now: u64) {
        self.changes.repeats.retain(|&net, (at, wait)| {
            if *at <= now {
                self.steps.queued.push_back(attach(net, false));
                *wait *= 2;
                *at = now + *wait;
            }
            *wait <= LAST_REPEAT
        });
        if self
            .changes
            .probe_router_at
            .take_if(|at| *at <= now)
            .is_some()
            && let Some(router) = self.host.outside.silent_router()
        {
            // With the traffic gone elsewhere, the kernel would never ask again.
            let (state, _) = router.state(&mut self.host.rtnl);
            let _ = router.solicit(&mut self.host.rtnl, state);
            self.changes.stale |= self.host.outside.neighbor_changed(router, state);
            self.changes.probe_router_at = Some(now + ROUTER_PROBE_INTERVAL);
        }
    }
}

fn attach(net: Ipv4Net, offered: bool) -> Input {
    Input::Attach {
        dest: net.addr(),
        prefix_size: prefix_size(net),
        offered,
    }
}
