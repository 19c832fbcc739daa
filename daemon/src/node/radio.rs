//! Puts the radios' feedback to use.

use std::collections::BTreeMap;

use aodv_trace::Link;
use aodv_wire::Message;

use super::Node;
use crate::radio::{Radio, Tuning};

/// The wireless interfaces that are up, by index. One that could not be opened has `None`.
#[derive(Default)]
pub(super) struct Radios {
    open: BTreeMap<u32, Option<Radio>>,
    tuning: Tuning,
}

impl Node {
    /// An idle node has no link to lose, and leaves its radios alone.
    pub(super) fn radio_deadline(&self) -> Option<u64> {
        let radios = self.radios.open.values().flatten();
        let earliest = radios.filter_map(Radio::deadline).min()?;
        self.engine.next_timer().map(|_| earliest)
    }

    pub(super) fn poll_radios(&mut self, now: u64) {
        self.follow_radios();
        if self.radio_deadline().is_none_or(|at| at > now) {
            return;
        }
        let (own, rtnl) = (self.host.mesh.address, &mut self.host.rtnl);
        let radios = self.radios.open.values_mut().flatten();
        let broken: Vec<_> = radios.flat_map(|r| r.poll(now, own, rtnl)).collect();
        for neighbour in broken {
            if let Some(link) = self.host.link(neighbour) {
                self.counters.count("links", "radio");
                self.judge(link, false);
            }
        }
    }

    /// Opens and closes radios as interfaces and settings change.
    fn follow_radios(&mut self) {
        let (radios, tuning) = (&mut self.radios, self.host.settings.radio);
        let wanted = tuning.timeout_ms > 0 || tuning.threshold_dbm.is_some();
        let interfaces = self.host.interfaces.iter();
        let links =
            interfaces.filter_map(|i| (wanted && i.wireless && i.link.up).then_some(&i.link));
        let unchanged = std::mem::replace(&mut radios.tuning, tuning) == tuning;
        let present = |index| links.clone().any(|link| link.index == index);
        radios.open.retain(|&index, _| unchanged && present(index));
        for link in links {
            radios.open.entry(link.index).or_insert_with(|| {
                let radio = Radio::open(&link.name, link.index, tuning);
                let report =
                    |error| tracing::warn!("no feedback from the radio of {}: {error}", link.name);
                radio.map_err(report).ok()
            });
        }
    }

    /// Whether to refuse a message for its sender's weak signal. Only RREQs and hellos, which
    /// make new routes, are refused: errors must pass, and a reply has no other way to come.
    pub(super) fn radio_refuses(&mut self, link: Link, broadcast: bool, message: &Message) -> bool {
        let index = self.host.interface(link.iface).link.index;
        let Some(Some(radio)) = self.radios.open.get_mut(&index) else {
            return false;
        };
        radio.listen();
        let makes_routes = match message {
            Message::Rreq(_) => true,
            Message::Rrep(_) => broadcast,
            _ => false,
        };
        let Some(signal) = makes_routes.then(|| radio.too_weak(link.addr)).flatten() else {
            return false;
        };
        tracing::debug!("{} is too weak, at {signal} dBm", link.addr);
        self.counters.count("rejected", "weak_signal");
        true
    }
}
