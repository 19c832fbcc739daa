//! Control messages and probes on the air.

use aodv_trace::{Input, Link, Received, Sent};
use aodv_wire::Message;

use super::agenda::Event;
use super::radio::Hop;
use super::{Network, address};
use crate::simulate::judge::Outcome;

impl Network<'_> {
    pub(super) fn transmit(&mut self, from: usize, sent: &Sent) -> Outcome<()> {
        let payload = sent.msg.encode();
        let payload = payload.map_err(|why| format!("{} cannot send: {why}", address(from)))?;
        let (broadcast, ttl, channel) = (sent.to.is_broadcast(), sent.ttl, sent.iface);
        let audience = if broadcast {
            self.radio.in_range(from)
        } else {
            vec![self.hop(from, Link::new(sent.to, channel))?.to]
        };
        for to in audience {
            let hop = Hop { from, to, channel };
            if !self.radio.carries(hop, broadcast) || self.dice.percent(self.weather.loss) {
                continue;
            }
            for _ in 0..=u8::from(self.dice.percent(self.weather.duplication)) {
                let (delay, payload) = (self.delay(), payload.clone());
                self.agenda.after(
                    delay,
                    Event::Control {
                        hop,
                        broadcast,
                        ttl,
                        payload,
                    },
                );
            }
        }
        Ok(())
    }

    /// Each frame draws its own, which reorders them.
    pub(super) fn delay(&mut self) -> u64 {
        self.dice.between(100, self.weather.max_delay)
    }

    pub(super) fn hear(
        &mut self,
        hop: Hop,
        broadcast: bool,
        ttl: u8,
        payload: &[u8],
    ) -> Outcome<()> {
        let from = address(hop.from);
        let msg = Message::decode(payload).map_err(|why| format!("{from} sent nonsense: {why}"))?;
        let received = Received::new(Link::new(from, hop.channel), broadcast, ttl, msg);
        self.run(hop.to, Some(Input::Message(received)))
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
