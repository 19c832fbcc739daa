//! The definition of each figure, for one flow or many.

use serde_json::Number;

use crate::meter::control::{Cost, Overhead, Pair};
use crate::meter::flows::Flow;
use crate::meter::mean::Mean;
use crate::run::Figures;

pub(super) fn count(value: u64) -> Option<Number> {
    Some(value.into())
}

/// `None` for a quotient of nothing.
pub(super) fn real(value: Option<f64>) -> Option<Number> {
    Number::from_f64(value?)
}

pub(super) fn figures<const N: usize>(all: [(&'static str, Option<Number>); N]) -> Figures {
    all.into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .collect()
}

#[derive(Default)]
pub(super) struct Sums {
    sent: u64,
    delivered: u64,
    duplicates: u64,
    bytes: u64,
    first_sent: Option<u64>,
    last_delivered: u64,
    delay: Mean,
    max_delay: Option<u64>,
    jitter: Mean,
    hops: Mean,
    route_changes: u64,
    discoveries: u64,
    discovery: Mean,
    control: Cost,
}

impl Sums {
    pub fn of_routing(overhead: &Overhead) -> Self {
        let mut sums = Self::default();
        overhead.pairs.values().for_each(|pair| sums.add_pair(pair));
        sums.control = Cost {
            packets: overhead.kinds.iter().map(|kind| kind.packets).sum(),
            bytes: overhead.kinds.iter().map(|kind| kind.bytes).sum(),
        };
        sums
    }

    pub fn add_pair(&mut self, pair: &Pair) {
        self.discoveries += pair.discoveries;
        self.discovery.merge(pair.time);
        self.control.packets += pair.cost.packets;
        self.control.bytes += pair.cost.bytes;
    }

    pub fn add(&mut self, flow: &Flow, supported: &dyn Fn(&str) -> bool) {
        self.sent += flow.sent;
        self.delivered += flow.delivered;
        self.duplicates += flow.duplicates;
        self.bytes += flow.bytes;
        self.first_sent = self.first_sent.into_iter().chain(flow.first_sent).min();
        self.last_delivered = self.last_delivered.max(flow.last_delivered);
        self.hops.merge(flow.hops);
        if supported("mean_delay_ms") && flow.delay.count > 0 {
            self.delay.merge(flow.delay);
            self.max_delay = self.max_delay.max(Some(flow.max_delay));
            self.jitter.merge(flow.jitter);
        }
        if supported("route_changes") {
            self.route_changes += flow.route_changes;
        }
    }

    pub fn figures(&self) -> Figures {
        let span_ns = self
            .first_sent
            .map(|first| self.last_delivered.saturating_sub(first));
        let throughput = match self.delivered {
            0 => Some(0.0),
            _ => span_ns.map(|ns| self.bytes as f64 * 8e6 / ns as f64),
        };
        let per = |part: u64, whole: u64| real(Some(part as f64 / whole as f64));
        figures([
            ("sent", count(self.sent)),
            ("delivered", count(self.delivered)),
            (
                "duplicates",
                count(self.duplicates).filter(|_| self.duplicates > 0),
            ),
            ("delivery_ratio", per(self.delivered, self.sent)),
            ("mean_delay_ms", real(self.delay.ms())),
            (
                "max_delay_ms",
                real(self.max_delay.map(|ns| ns as f64 / 1e6)),
            ),
            ("mean_jitter_ms", real(self.jitter.ms())),
            ("throughput_kbps", real(throughput)),
            ("mean_hops", real(self.hops.get())),
            ("route_changes", count(self.route_changes)),
            ("discoveries", count(self.discoveries)),
            (
                "discoveries_failed",
                count(self.discoveries - self.discovery.count),
            ),
            ("mean_discovery_ms", real(self.discovery.ms())),
            ("control_packets", count(self.control.packets)),
            ("control_bytes", count(self.control.bytes)),
            ("routing_load", per(self.control.packets, self.delivered)),
        ])
    }
}
