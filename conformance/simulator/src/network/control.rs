//! Control messages and probes on the air.

use std::mem;

use aodv_auth::Envelope;
use aodv_trace::{Input, Link, REVISION, Received, Sent};
use aodv_wire::{Message, RrepAck};

use super::Network;
use super::event::{Event, Frame, Hops};
use super::radio::Hop;
use crate::address::address;
use crate::judge::RunResult;
use crate::promise::Promise;
use crate::time::MS;

const MAX_RECORDED: usize = 64;

/// How often an outsider sends one recorded challenge.
const CHALLENGE_COPIES: u64 = 50;

/// Release 0.1.0 takes a link for broken if ARP takes longer, as measured on real daemons.
const RELEASED_PROBE_TIME: u64 = 280 * MS;

/// A challenge, and a response.
type Nonces = (Option<u64>, Option<u64>);

impl Network<'_> {
    pub(super) fn send_nonce(&mut self, from: usize, link: Link, nonces: Nonces) -> RunResult<()> {
        let sent = Sent::new(link, 1, Message::RrepAck(RrepAck::default()));
        self.transmit(from, &sent, nonces, Hops::default())
    }

    /// `cause` is how far the message has come that drew this one.
    pub(super) fn send_message(&mut self, from: usize, sent: &Sent, cause: Hops) -> RunResult<()> {
        let kind = Some(mem::discriminant(&sent.msg));
        let before = if cause.kind == kind {
            cause
        } else {
            Hops::default()
        };
        let hops = Hops {
            kind,
            all: before.all + 1,
            under_test: u64::from(self.is_under_test(from)) * (before.under_test + 1),
        };
        let limit = self.schedule.max_message_hops;
        self.judge
            .check_limit(Promise::MessagesEnd, (hops.under_test, limit), || {
                format!(
                    "{} passes on {:?}, after {limit} hops",
                    address(from),
                    sent.msg
                )
            });
        // It would never end, and neither would the run.
        if hops.all > limit {
            return Ok(());
        }
        self.transmit(from, sent, (None, None), hops)
    }

    fn transmit(&mut self, from: usize, sent: &Sent, nonces: Nonces, hops: Hops) -> RunResult<()> {
        self.check_silence(from, sent);
        let payload = self.encode(from, sent, nonces)?;
        let (broadcast, channel) = (sent.to.is_broadcast(), sent.iface);
        let audience = if broadcast {
            self.radio.in_range(from)
        } else {
            vec![self.hop(from, Link::new(sent.to, channel))?.to]
        };
        let from_router = self.nodes[from].routes(self.events.now)?;
        for to in audience {
            let hop = Hop { from, to, channel };
            let frame = Frame {
                hop,
                to: sent.to,
                ttl: sent.ttl,
                payload: payload.clone(),
                hops,
                from_router,
            };
            self.record(&frame, nonces);
            if !self.radio.carries(hop, broadcast) || self.random.percent(self.scenario.loss) {
                continue;
            }
            if matches!(sent.msg, Message::Rerr(_))
                && self.random.percent(self.scenario.lost_errors)
            {
                continue;
            }
            // Copies of copies would multiply round a loop, so a frame that has come far gets none.
            let twice = self.random.percent(self.scenario.duplication) && hops.all <= 8;
            for _ in 0..=u8::from(twice) {
                let delay = self.delay(hop);
                self.events.after(delay, Event::Control(frame.clone()));
            }
        }
        Ok(())
    }

    fn encode(&mut self, from: usize, sent: &Sent, nonces: Nonces) -> RunResult<Vec<u8>> {
        let node = &mut self.nodes[from];
        let payload = match (&self.keys, &mut node.signer, &node.daemon) {
            (Some(keys), Some(signer), Some(daemon)) => {
                let mut auth = signer.stamp(daemon.clock(self.events.now));
                (auth.challenge, auth.response) = nonces;
                keys.seal(
                    Envelope::new(address(from), sent.to, sent.ttl),
                    &sent.msg,
                    auth,
                )
            }
            _ => sent.msg.encode(),
        };
        Ok(payload.map_err(|why| format!("{} cannot send: {why}", address(from)))?)
    }

    /// Each frame draws its own, which reorders them.
    pub(super) fn delay(&mut self, hop: Hop) -> u64 {
        let longest = self.longest_delay(hop);
        longest - self.random.between(0, self.scenario.max_delay - 100)
    }

    pub(super) fn longest_delay(&self, hop: Hop) -> u64 {
        self.radio
            .slow_delay(hop.from, hop.to)
            .max(self.scenario.max_delay)
    }

    pub(super) fn hear(&mut self, frame: &Frame) -> RunResult<()> {
        let Frame {
            hop,
            to,
            ttl,
            ref payload,
            hops,
            from_router,
        } = *frame;
        if !self.nodes[hop.to].kernel_is_up() {
            return Ok(());
        }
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
        match from_router {
            true => self.receive(hop.to, received, hops),
            false => self.deliver(hop.to, Input::Message(received), hops),
        }
    }

    pub(super) fn receive(&mut self, node: usize, received: Received, hops: Hops) -> RunResult<()> {
        self.nodes[node]
            .heard
            .insert(received.link(), self.events.now);
        self.deliver(node, Input::Message(received), hops)
    }

    /// An outsider keeps some signed frames, even those that their receiver missed.
    fn record(&mut self, frame: &Frame, (challenge, _): Nonces) {
        let tuned_in = frame.hop.channel < self.radio.interfaces[frame.hop.to];
        if self.keys.is_none() || !tuned_in {
            return;
        }
        if challenge.is_some() {
            self.recorded_challenge = Some(frame.clone());
        }
        if self.random.percent(20) {
            if self.recorded.len() == MAX_RECORDED {
                self.recorded.swap_remove(self.random.index(MAX_RECORDED));
            }
            self.recorded.push(frame.clone());
        }
    }

    pub(super) fn replay_some(&mut self) {
        for frame in &self.recorded {
            if self.random.percent(5) {
                self.events.after(0, Event::Control(frame.clone()));
            }
        }
    }

    pub(super) fn replay_challenge(&mut self) {
        if let Some(frame) = &self.recorded_challenge {
            for copy in 0..CHALLENGE_COPIES {
                self.events.after(copy * MS, Event::Control(frame.clone()));
            }
        }
    }

    /// Whether ARP works. That takes only a kernel.
    pub(super) fn answers_probes(&self, hop: Hop) -> bool {
        let in_time = self.scenario.revisions[hop.from] == REVISION
            || 2 * self.longest_delay(hop) <= RELEASED_PROBE_TIME;
        in_time
            && self.nodes[hop.to].kernel_is_up()
            && self.radio.carries(hop, false)
            && self.radio.carries(hop.reversed(), false)
    }

    pub(super) fn probe(&mut self, hop: Hop) {
        // The kernel tries several times, so loss seldom fails a probe.
        let works = self.answers_probes(hop) && !self.random.percent(self.scenario.loss / 10);
        self.report_link(hop, works);
    }

    /// Gives the sender a verdict, after the time that it takes to reach one.
    pub(super) fn report_link(&mut self, hop: Hop, works: bool) {
        let link = Link::new(address(hop.to), hop.channel);
        let (delay, input) = if works {
            (self.delay(hop) + self.delay(hop), Input::LinkOk { link })
        } else {
            let slow = 2 * self.radio.slow_delay(hop.from, hop.to);
            (8 * self.schedule.hop + slow, Input::LinkFailed { link })
        };
        let (node, run) = (hop.from, self.nodes[hop.from].runs);
        self.events
            .after(delay, Event::Verdict { node, run, input });
    }
}
