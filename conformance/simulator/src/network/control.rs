//! Control messages and probes on the air.

use std::net::Ipv4Addr;

use aodv_auth::Envelope;
use aodv_trace::{Input, Link, Received, Sent};
use aodv_wire::{Message, RrepAck};

use super::event::Event;
use super::radio::Hop;
use super::{Network, address};
use crate::judge::Outcome;

const MAX_RECORDED: usize = 64;

/// A challenge, and a response.
type Nonces = (Option<u64>, Option<u64>);

/// A control message on its way to one receiver.
#[derive(Clone)]
pub(super) struct Frame {
    hop: Hop,
    to: Ipv4Addr,
    ttl: u8,
    payload: Vec<u8>,
}

impl Network<'_> {
    pub(super) fn send_nonce(&mut self, from: usize, link: Link, nonces: Nonces) -> Outcome<()> {
        self.transmit(
            from,
            &Sent::new(link, 1, Message::RrepAck(RrepAck::default())),
            nonces,
        )
    }

    pub(super) fn transmit(&mut self, from: usize, sent: &Sent, nonces: Nonces) -> Outcome<()> {
        let payload = self.encode(from, sent, nonces)?;
        let (broadcast, channel) = (sent.to.is_broadcast(), sent.iface);
        let audience = if broadcast {
            self.radio.in_range(from)
        } else {
            vec![self.hop(from, Link::new(sent.to, channel))?.to]
        };
        for to in audience {
            let hop = Hop { from, to, channel };
            let frame = Frame {
                hop,
                to: sent.to,
                ttl: sent.ttl,
                payload: payload.clone(),
            };
            self.record(&frame);
            if !self.radio.carries(hop, broadcast) || self.dice.percent(self.weather.loss) {
                continue;
            }
            for _ in 0..=u8::from(self.dice.percent(self.weather.duplication)) {
                let delay = self.delay();
                self.agenda.after(delay, Event::Control(frame.clone()));
            }
        }
        Ok(())
    }

    fn encode(&mut self, from: usize, sent: &Sent, nonces: Nonces) -> Outcome<Vec<u8>> {
        let node = &mut self.nodes[from];
        let payload = match self.keys.as_ref().zip(node.signer.as_mut()) {
            Some((keys, signer)) => {
                let mut auth = signer.stamp(self.agenda.now - node.booted);
                (auth.challenge, auth.response) = nonces;
                keys.seal(
                    Envelope::new(address(from), sent.to, sent.ttl),
                    &sent.msg,
                    auth,
                )
            }
            None => sent.msg.encode(),
        };
        Ok(payload.map_err(|why| format!("{} cannot send: {why}", address(from)))?)
    }

    /// Each frame draws its own, which reorders them.
    pub(super) fn delay(&mut self) -> u64 {
        self.dice.between(100, self.weather.max_delay)
    }

    pub(super) fn hear(&mut self, frame: &Frame) -> Outcome<()> {
        let Frame {
            hop,
            to,
            ttl,
            ref payload,
        } = *frame;
        let from = address(hop.from);
        let read = match &self.keys {
            Some(keys) => keys
                .open(Envelope::new(from, to, ttl), payload)
                .map(|(msg, auth)| (msg, Some(auth))),
            None => Message::decode(payload)
                .map(|msg| (msg, None))
                .map_err(Into::into),
        };
        let (msg, auth) = read.map_err(|why| format!("{from} sent nonsense: {why}"))?;
        let mut received = Received::new(Link::new(from, hop.channel), to.is_broadcast(), ttl, msg);
        received.auth = auth;
        self.run(hop.to, Some(Input::Message(received)))
    }

    /// An outsider keeps some signed frames, even those that their receiver missed.
    fn record(&mut self, frame: &Frame) {
        let tuned_in = frame.hop.channel < self.radio.interfaces[frame.hop.to];
        if self.keys.is_some() && tuned_in && self.dice.percent(20) {
            if self.recorded.len() == MAX_RECORDED {
                self.recorded.swap_remove(self.dice.index(MAX_RECORDED));
            }
            self.recorded.push(frame.clone());
        }
    }

    pub(super) fn replay(&mut self) {
        for frame in &self.recorded {
            if self.dice.percent(5) {
                self.agenda.after(0, Event::Control(frame.clone()));
            }
        }
    }

    pub(super) fn answers_probes(&self, hop: Hop) -> bool {
        self.nodes[hop.to].powered
            && self.radio.carries(hop, false)
            && self.radio.carries(hop.reversed(), false)
    }

    pub(super) fn probe(&mut self, hop: Hop) {
        // The kernel tries several times, so loss seldom fails a probe.
        let alive = self.answers_probes(hop) && !self.dice.percent(self.weather.loss / 10);
        self.judge_link(hop, alive);
    }

    pub(super) fn judge_link(&mut self, hop: Hop, alive: bool) {
        let link = Link::new(address(hop.to), hop.channel);
        let (delay, input) = if alive {
            (self.delay(), Input::LinkOk { link })
        } else {
            (8 * self.times.hop, Input::LinkFailed { link })
        };
        let (node, asked_in) = (hop.from, self.nodes[hop.from].booted);
        self.agenda.after(
            delay,
            Event::Verdict {
                node,
                asked_in,
                input,
            },
        );
    }
}
