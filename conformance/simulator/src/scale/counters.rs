//! What is counted in a run, and the figures that follow from it.

use std::net::Ipv4Addr;

use aodv_trace::Sent;
use aodv_wire::Message;
use serde::Serialize;

use super::Study;
use super::field::Field;
use super::traffic::{self, Conversation, PACKETS};
use crate::judge::RunResult;
use crate::time::SECOND;

const IP_AND_UDP_HEADERS: u64 = 28;

/// Bytes sent, by kind of message.
#[derive(Clone, Copy, Default, Serialize)]
struct Bytes {
    rreq: u64,
    rrep: u64,
    rerr: u64,
    rrep_ack: u64,
    hello: u64,
}

#[derive(Default)]
pub(super) struct Counters {
    bytes: Bytes,
    messages: u64,
    pub(super) probes: u64,
    /// How long each discovery took that found a route, and how many found none.
    pub(super) waits: Vec<u64>,
    pub(super) failed: u64,
    pub(super) answered: u64,
    pub(super) most_routes: Option<usize>,
}

#[derive(Serialize)]
pub(super) struct Spread {
    pub(super) median: f64,
    pub(super) p95: f64,
    max: f64,
}

impl Spread {
    /// By nearest rank, in units of `unit`.
    fn of(mut values: Vec<u64>, unit: f64) -> Option<Self> {
        values.sort_unstable();
        let at = |percent: usize| {
            let rank = (values.len() * percent).div_ceil(100);
            Some(values[rank.checked_sub(1)?] as f64 / unit)
        };
        Some(Self {
            median: at(50)?,
            p95: at(95)?,
            max: at(100)?,
        })
    }
}

/// The result for one size. `docs/reference/scale.md` defines each field.
#[derive(Serialize)]
pub(super) struct Figures {
    pub(super) nodes: usize,
    neighbors: f64,
    pub(super) hops: Option<Spread>,
    seconds: f64,
    steps: u64,
    pub(super) discoveries: u64,
    pub(super) failed: u64,
    pub(super) discovery_ms: Option<Spread>,
    pub(super) packets: u64,
    pub(super) answered: u64,
    bytes: Bytes,
    messages: u64,
    probes: u64,
    pub(super) bytes_per_discovery: f64,
    pub(super) bytes_per_node_second: f64,
    pub(super) most_routes: usize,
}

impl Counters {
    pub(super) fn count(&mut self, from: Ipv4Addr, sent: &Sent) -> RunResult<()> {
        let payload = sent.msg.encode();
        let payload = payload.map_err(|why| format!("{from} cannot send: {why}"))?;
        let kind = match sent.msg {
            Message::Rreq(_) => &mut self.bytes.rreq,
            Message::Rrep(_) if sent.to.is_broadcast() => &mut self.bytes.hello,
            Message::Rrep(_) => &mut self.bytes.rrep,
            Message::Rerr(_) => &mut self.bytes.rerr,
            _ => &mut self.bytes.rrep_ack,
        };
        *kind += IP_AND_UDP_HEADERS + payload.len() as u64;
        self.messages += 1;
        Ok(())
    }

    pub(super) fn figures(
        self,
        study: &Study,
        field: &Field,
        plan: &[Conversation],
        steps: u64,
    ) -> Figures {
        let nodes = field.nodes();
        let links: usize = field.neighbors.iter().map(Vec::len).sum();
        let seconds = traffic::span(study, nodes) as f64 / SECOND as f64;
        let discoveries = self.waits.len() as u64 + self.failed;
        let Bytes {
            rreq,
            rrep,
            rerr,
            rrep_ack,
            hello,
        } = self.bytes;
        let routing = rreq + rrep + rerr + rrep_ack;
        Figures {
            nodes,
            neighbors: links as f64 / nodes as f64,
            hops: Spread::of(plan.iter().map(|talk| talk.hops).collect(), 1.0),
            seconds,
            steps,
            discoveries,
            failed: self.failed,
            discovery_ms: Spread::of(self.waits, 1000.0),
            packets: PACKETS * plan.len() as u64,
            answered: self.answered,
            bytes: self.bytes,
            messages: self.messages,
            probes: self.probes,
            // The first conversation of a run always makes one.
            bytes_per_discovery: routing as f64 / discoveries as f64,
            bytes_per_node_second: (routing + hello) as f64 / nodes as f64 / seconds,
            most_routes: self.most_routes.unwrap_or_default(),
        }
    }
}
