//! Carries out what the engine asks for.

use std::io;

use aodv_auth::Envelope;
use aodv_trace::{Auth, Input, Link, Mark, Output, Sent, Step, Timer};
use aodv_wire::{DestinationList, Message, RrepAck};
use nix::errno::Errno;
use tracing::debug;

use super::Node;
use crate::clock::MS;
use crate::counters::{Counter, Fault, MessageKind};
use crate::kernel::{errno, udp};
use crate::links::Reason;

/// RREQs waiting out their jitter. Further ones leave at once.
const MAX_JITTERED: usize = 1024;
/// The parts into which the jitter is divided. By default each has room for one RREQ at 1 Mbit/s.
const TURNS: u32 = 16;

/// The errors of a send that show a broken link. A full queue or a firewall does not.
const LINK_ERRORS: [Errno; 4] = [
    Errno::ENETDOWN,
    Errno::ENETUNREACH,
    Errno::EHOSTUNREACH,
    Errno::ENODEV,
];

impl Node {
    /// Sends the messages of steps whose routes are installed, and records the steps.
    pub(super) fn complete(&mut self, now: u64, steps: &[Step]) {
        for step in steps {
            if let Input::Timer {
                timer: Timer::Discovery { dest },
            } = step.input
                && step
                    .out
                    .iter()
                    .any(|output| matches!(output, Output::Unreachable { .. }))
            {
                self.report_search(dest, None);
                self.way_out.is_missing |= dest.is_unspecified();
            }
            self.look_for_twins(step);
            for output in &step.out {
                self.output(now, step, output);
            }
            if step.input == Input::Stop {
                self.record_stop(step);
            } else if let Some(recorder) = &mut self.trace.recorder {
                recorder.record(step);
            }
        }
    }

    pub(super) fn carry_out(&mut self, now: u64) {
        let steps = self.install_batch();
        self.complete(now, &steps);
    }

    fn output(&mut self, now: u64, step: &Step, output: &Output) {
        match *output {
            Output::Send(ref sent) => self.send_or_jitter(now, sent),
            Output::Unreachable { id } => self.answer_unreachable(id),
            Output::Drop { id, reason } => self.drop_packet(id, reason),
            Output::Ignore { reason } => self.counters.count(Counter::Ignored(reason)),
            Output::Probe { link } => {
                let timer = Timer::Mark {
                    mark: Mark::Silence,
                    link,
                };
                let is_reply =
                    |sent: &Sent| sent.to == link.addr && matches!(sent.msg, Message::Rrep(_));
                let reason = if step.input == (Input::Timer { timer }) {
                    Reason::Silence
                } else if step.sends().any(is_reply) {
                    Reason::Reply
                } else {
                    Reason::Suspect
                };
                let verdict = self.links.probe(&mut self.host, now, link, reason);
                self.queue_verdicts(verdict);
            }
            Output::Challenge { link, nonce } => {
                self.send_nonce(link, |auth| auth.challenge = Some(nonce))
            }
            Output::Respond { link, nonce } => {
                self.send_nonce(link, |auth| auth.response = Some(nonce))
            }
            Output::Gateway { chosen, reason, .. } => self.follow_choice(chosen, reason),
            // `release_packets` sent it when the step was taken.
            Output::Forward { .. } => {}
            _ => self.counters.unhandled(output),
        }
    }

    /// Neighbours that relay one RREQ at the same instant collide (RFC 5148).
    fn send_or_jitter(&mut self, now: u64, sent: &Sent) {
        let Message::Rreq(rreq) = &sent.msg else {
            return self.send(sent);
        };
        let relayed = rreq.orig != self.address();
        // A request about gateways seeks no route.
        if !relayed && sent.iface == 0 && rreq.dest != rreq.orig {
            if self.reception.sent_rreq(now) {
                self.diagnosis.host_changed();
            }
            let listed = DestinationList::find(&rreq.extensions).unwrap_or_default();
            for (dest, _) in [rreq.sought()].into_iter().chain(listed.dests) {
                self.report_search(dest, Some(sent.ttl));
            }
        }
        let jitter = u64::from(self.host.settings.jitter_ms) * MS;
        let wireless = self.host.interface(sent.iface).wireless;
        let is_held = self.links.searching(now, sent.iface).is_some();
        let waits = is_held || relayed && wireless && jitter > 0;
        if waits && self.outbox.jittered.len() < MAX_JITTERED {
            // In order: a RREQ that overtook its originator's earlier one would make it stale.
            let previous = self.outbox.jittered.back().map_or(0, |(at, _)| *at);
            // Neighbours that cannot hear each other get different turns, in another order each time.
            let shift = rreq
                .rreq_id
                .wrapping_add(rreq.orig.to_bits())
                .wrapping_mul(7);
            let turn = self.address().to_bits().wrapping_add(shift) % TURNS;
            let at = previous.max(now + jitter * u64::from(turn) / u64::from(TURNS));
            self.outbox.jittered.push_back((at, sent.clone()));
        } else {
            self.send(sent);
        }
    }

    pub(super) fn send_jittered(&mut self, now: u64) {
        while let Some((_, sent)) = self.outbox.jittered.pop_front_if(|(at, _)| *at <= now) {
            if let Some(until) = self.links.searching(now, sent.iface) {
                let spread = fastrand::u64(5 * MS..15 * MS);
                return self.outbox.jittered.push_front((until + spread, sent));
            }
            self.send(&sent);
        }
    }

    /// At a stop, nothing waits for its turn or for a survey.
    pub(super) fn flush_jittered(&mut self) {
        for (_, sent) in std::mem::take(&mut self.outbox.jittered) {
            self.send(&sent);
        }
    }

    pub(super) fn reserve_numbers(&mut self) {
        if let Err(error) = self.state.reserve(self.engine.seq(), self.engine.rreq_id()) {
            let text = format_args!("{error:#}; after a crash, our numbers may go back");
            self.counters.warn(Fault::State, text);
        }
    }

    fn send(&mut self, sent: &Sent) {
        self.reserve_numbers();
        let auth = self.outbox.signer.stamp(self.clock.now());
        self.transmit(sent, auth);
    }

    fn send_nonce(&mut self, link: Link, add: impl FnOnce(&mut Auth)) {
        let mut auth = self.outbox.signer.stamp(self.clock.now());
        add(&mut auth);
        self.transmit(
            &Sent::new(link, 1, Message::RrepAck(RrepAck::default())),
            auth,
        );
    }

    fn transmit(&mut self, sent: &Sent, auth: Auth) {
        let (link, broadcast) = (Link::new(sent.to, sent.iface), sent.to.is_broadcast());
        let (interface, kind) = (
            self.host.interface(sent.iface),
            MessageKind::of(&sent.msg, broadcast, Some(auth)),
        );
        // Every message has our address as its source, so none may leave once that is gone.
        let usable = interface.device.up && !self.host.address_lost;
        if interface.socket.is_none() || !usable {
            let why = interface
                .device
                .fault()
                .unwrap_or("the node's address is gone".into());
            return self.host_events.send_failed(sent, why);
        }
        let hop = self.host.hop(link);
        let payload = match &self.host.settings.keys {
            Some(keys) => keys.seal(Envelope::new(hop.source, hop.to, sent.ttl), &sent.msg, auth),
            None => sent.msg.encode(),
        };
        let send = |bytes: Vec<u8>| {
            let left = self.links.overtake(&mut self.host, sent, &bytes);
            match &self.host.interface(sent.iface).socket {
                Some(socket) if !left => udp::send(socket.get_ref(), hop, sent.ttl, &bytes),
                _ => Ok(()),
            }
        };
        let result = payload.map_err(io::Error::other).and_then(send);
        let refused = result.as_ref().is_err_and(|e| errno(e) == Errno::EPERM);
        self.diagnosis.sent(self.clock.now(), refused);
        match result {
            Ok(()) => {
                debug!("sent {kind} to {}", sent.to);
                self.counters.count(Counter::Sent(kind));
                if !broadcast {
                    self.links.sent(&mut self.host, link);
                }
            }
            Err(error) => {
                let name = &self.host.interface(sent.iface).device.name;
                let hint = if refused {
                    "; this host's firewall must let UDP port 654 out"
                } else {
                    ""
                };
                let text =
                    format_args!("cannot send {kind} to {} on {name}: {error}{hint}", sent.to);
                self.counters.warn(Fault::Send, text);
                self.host_events.send_failed(sent, error.to_string());
                if !broadcast && LINK_ERRORS.contains(&errno(&error)) {
                    let verdict = self.links.unreachable(&self.host, link);
                    self.queue_verdicts([verdict]);
                }
            }
        }
    }
}
