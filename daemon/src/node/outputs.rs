//! From the engine to the kernel: routes, messages and packets.

use std::mem;

use aodv_trace::{Input, Link, Mark, Output, Refusal, RouteChange, Sent, Step, Timer};
use aodv_wire::Message;
use nix::errno::Errno;
use tracing::debug;

use super::Node;
use crate::clock::MS;
use crate::counters::kind;
use crate::kernel::errno;

/// RREQs waiting out their jitter. Further ones leave at once.
const MAX_JITTERED: usize = 1024;

impl Node {
    /// Sends a step's packets on. They go straight to their next hop, so need no route.
    pub(super) fn release_packets(&mut self, outputs: &[Output]) {
        for output in outputs {
            let &Output::Forward { id, link } = output else {
                continue;
            };
            let Some(packet) = self.held.remove(&id) else {
                continue;
            };
            self.releasing |= !self.host.routes(packet.dest, link);
            match self.host.forward(link, &packet.bytes) {
                Ok(()) => self.counters.count("packets", "forwarded"),
                Err(error) => {
                    let text = format_args!("cannot send a packet for {}: {error}", packet.dest);
                    self.counters.warn("errors", "forward", text);
                }
            }
        }
    }

    /// Puts the batch's routes in the kernel, and returns its steps for `complete`.
    pub(super) fn install_batch(&mut self) -> Vec<Step> {
        self.releasing = false;
        let mut steps = mem::take(&mut self.batch);
        for step in &mut steps {
            step.refused = self.install(&step.routes);
        }
        steps
    }

    /// Sends the messages of steps whose routes are installed, and records the steps.
    pub(super) fn complete(&mut self, now: u64, steps: &[Step]) {
        for step in steps {
            for output in &step.out {
                self.output(now, step, output);
            }
            self.with_recorder(|recorder| recorder.record(step));
        }
    }

    pub(super) fn carry_out(&mut self, now: u64) {
        let steps = self.install_batch();
        self.complete(now, &steps);
    }

    fn install(&mut self, changes: &[RouteChange]) -> Vec<Refusal> {
        let mut refused = Vec::new();
        for change in changes {
            if let Err(error) = self.host.apply(change) {
                let dest = change.dest();
                let text = format_args!("the kernel refused the route to {dest}: {error}");
                self.counters.warn("errors", "route", text);
                refused.push(Refusal::new(dest, error.to_string()));
            }
        }
        refused
    }

    fn output(&mut self, now: u64, step: &Step, output: &Output) {
        match *output {
            Output::Send(ref sent) => self.send_or_jitter(now, sent),
            Output::Unreachable { id } => self.answer_unreachable(id),
            Output::Drop { id, reason } => {
                self.held.remove(&id);
                self.counters.reason("dropped", reason);
            }
            Output::Ignore { reason } => self.counters.reason("ignored", reason),
            Output::Probe { link } => {
                let timer = Timer::Mark {
                    mark: Mark::Silence,
                    link,
                };
                self.probe(now, link, step.input == Input::Timer { timer });
            }
            // `release_packets` has dealt with `Forward`.
            _ => {}
        }
    }

    /// Neighbours that relay one RREQ at the same instant collide (RFC 5148).
    fn send_or_jitter(&mut self, now: u64, sent: &Sent) {
        let relayed = matches!(&sent.msg, Message::Rreq(m) if m.orig != self.host.mesh.address);
        let jitter = u64::from(self.host.settings.jitter_ms) * MS;
        let wireless = self.host.interface(sent.iface).wireless;
        if relayed && wireless && jitter > 0 && self.jittered.len() < MAX_JITTERED {
            // In order: a RREQ that overtook its originator's earlier one would make it stale.
            let previous = self.jittered.back().map_or(0, |(at, _)| *at);
            let at = previous.max(now + fastrand::u64(..=jitter));
            self.jittered.push_back((at, sent.clone()));
        } else {
            self.send(sent);
        }
    }

    pub(super) fn send_jittered(&mut self, now: u64) {
        while let Some((_, sent)) = self.jittered.pop_front_if(|(at, _)| *at <= now) {
            self.send(&sent);
        }
    }

    fn send(&mut self, sent: &Sent) {
        if let Err(error) = self.state.reserve(self.engine.seq(), self.engine.rreq_id()) {
            let text = format_args!("{error:#}; after a crash, our numbers may go back");
            self.counters.warn("errors", "state", text);
        }
        let (link, broadcast) = (Link::new(sent.to, sent.iface), sent.to.is_broadcast());
        let kind = kind(&sent.msg, broadcast);
        let payload = sent.msg.encode().map_err(std::io::Error::other);
        let Err(error) = payload.and_then(|bytes| self.host.send(link, sent.ttl, &bytes)) else {
            debug!("sent {kind} to {}", sent.to);
            self.counters.count("sent", kind);
            return;
        };
        let name = &self.host.interface(sent.iface).link.name;
        let text = format_args!("cannot send {kind} to {} on {name}: {error}", sent.to);
        self.counters.warn("errors", "send", text);
        // A full queue or a firewall says nothing about the link.
        let gone = [
            Errno::ENETDOWN,
            Errno::ENETUNREACH,
            Errno::EHOSTUNREACH,
            Errno::ENODEV,
        ];
        if !broadcast && gone.contains(&errno(&error)) {
            self.judge(link, false);
        }
    }

    fn answer_unreachable(&mut self, id: u64) {
        let Some(packet) = self.held.remove(&id) else {
            return;
        };
        debug!("found no route to {}", packet.dest);
        self.counters.count("packets", "unreachable");
        let icmp = packet.host_unreachable(&self.host.mesh);
        if let Some(Err(error)) = icmp.map(|icmp| self.host.raw.send(packet.src, &icmp)) {
            let text = format_args!("cannot send an ICMP error to {}: {error}", packet.src);
            self.counters.warn("errors", "icmp", text);
        }
    }
}
