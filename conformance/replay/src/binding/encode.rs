//! From the trace's data to the specification's values.

// A new input, output, timer or message must get an arm of its own.
#![deny(clippy::wildcard_enum_match_arm)]

use aodv_findings::{Error, json};
use aodv_model::Value;
use aodv_trace::{Input, Link, Packet, Received, RouteChange, Start, Timer};
use aodv_wire::{Message, SeqNo};
use serde::Serialize;

use super::MAX_TIME_US;
use super::names::{Names, Revision2, Words};

impl Names {
    pub(super) fn input(&self, now: u64, input: &Input, early: bool) -> Result<Value, Error> {
        let c = &self.c;
        let input = match input {
            Input::Start(start) => self.start(start)?,
            Input::Message(m) if m.auth.is_some() => c.signed.build([self.signed(m)?]),
            Input::Message(m) => c.message.build(self.received(m)?),
            Input::Packet(p) => c.packet.build([self.packet(p)]),
            Input::Used { dest, at_us } => {
                c.used.build([dest.map(Value::from).into(), time(*at_us)])
            }
            Input::LinkFailed { link } => c.link_failed.build([self.link(*link)]),
            Input::LinkOk { link } => c.link_ok.build([self.link(*link)]),
            Input::InterfaceDown { iface } => c.interface_down.build([int(*iface)]),
            &Input::Attach {
                dest,
                prefix_size,
                offered,
            } => c
                .attach
                .build([dest.into(), int(prefix_size), offered.into()]),
            &Input::Detach { dest } => c.detach.build([dest.into()]),
            Input::Timer { timer } => c.timer.build([self.timer(*timer)?, early.into()]),
            Input::Stop => c.shutdown.build([]),
            &Input::Looped { dest, .. } => self.since_2(input)?.looped.build([dest.into()]),
            Input::Host { .. } => self.since_2(input)?.host_event.build([]),
            &Input::Cost { link, cost_us, .. } => {
                let fields = [self.link(link), int(cost_us)];
                self.since_2(input)?.link_cost.build(fields)
            }
            &Input::Relaying { on, .. } => self.since_2(input)?.relaying.build([on.into()]),
            &Input::GatewayRole {
                preference,
                tunnel,
                wanted,
                ..
            } => {
                let fields = [
                    int(preference),
                    tunnel.into(),
                    wanted.map(Value::from).into(),
                ];
                self.since_2(input)?.gateway_role.build(fields)
            }
            Input::GatewayNeeded => self.since_2(input)?.gateway_needed.build([]),
            Input::GatewayRefused => self.since_2(input)?.gateway_refused.build([]),
            other => return Err(self.lacks(other)),
        };
        Ok(c.input.build([time(now), input]))
    }

    fn start(&self, start: &Start) -> Result<Value, Error> {
        let saved = start.saved.iter().map(|entry| {
            self.c.saved.build([
                entry.dest.into(),
                int(entry.prefix_size),
                entry.dest_seq.map(seq).into(),
                int(entry.hop_count),
                entry.next_hop.into(),
            ])
        });
        Ok(self.c.start.build([
            self.word(&self.boots, start.boot)?,
            time(start.uptime_us),
            seq(start.seq),
            int(start.rreq_id),
            bits(start.nonce),
            Value::list(saved),
        ]))
    }

    pub(super) fn packet(&self, p: &Packet) -> Value {
        self.c
            .data
            .build([bits(p.id), p.src.into(), p.dest.into(), p.local.into()])
    }

    pub(super) fn signed(&self, received: &Received) -> Result<Value, Error> {
        let auth = received
            .auth
            .ok_or_else(|| Error::new("a held message has no `auth`"))?;
        let [asks, answers] = [auth.challenge, auth.response].map(|nonce| nonce.map(bits).into());
        let auth = self
            .c
            .auth
            .build([bits(auth.index), time(auth.counter), asks, answers]);
        let fields = self.received(received)?.into_iter().chain([auth]);
        Ok(self.c.signed_message.build(fields))
    }

    pub(super) fn received(&self, received: &Received) -> Result<[Value; 5], Error> {
        let extensions = received.msg.extensions().iter().map(|extension| {
            let data = Value::list(extension.data.iter().copied().map(int));
            self.c.extension.build([int(extension.kind), data])
        });
        Ok([
            self.link(received.link()),
            received.broadcast.into(),
            int(received.ttl),
            self.wire(&received.msg)?,
            Value::list(extensions),
        ])
    }

    fn wire(&self, message: &Message) -> Result<Value, Error> {
        let c = &self.c;
        Ok(match message {
            Message::Rreq(m) => c.rreq.build([
                int(m.hop_count),
                int(m.rreq_id),
                m.dest.into(),
                seq(m.dest_seq),
                m.unknown_seq.into(),
                m.orig.into(),
                seq(m.orig_seq),
                c.flags
                    .build([m.join, m.repair, m.gratuitous, m.destination_only].map(Value::from)),
            ]),
            Message::Rrep(m) => c.rrep.build([
                int(m.hop_count),
                m.dest.into(),
                seq(m.dest_seq),
                m.orig.into(),
                int(m.lifetime_ms),
                m.ack_required.into(),
                m.repair.into(),
                int(m.prefix_size),
            ]),
            Message::Rerr(m) => {
                let dests = m.unreachable.iter();
                let dests = dests.map(|lost| Value::tuple([lost.dest.into(), seq(lost.dest_seq)]));
                c.rerr.build([Value::list(dests), m.no_delete.into()])
            }
            Message::RrepAck(_) => c.rrep_ack.build([]),
            other => return Err(self.lacks(other)),
        })
    }

    pub(super) fn timer(&self, timer: Timer) -> Result<Value, Error> {
        let c = &self.c;
        Ok(match timer {
            Timer::Route { dest } => c.route_timer.build([dest.into()]),
            Timer::Discovery { dest } => c.discovery_timer.build([dest.into()]),
            Timer::Challenge { peer } => c.challenge_timer.build([peer.into()]),
            Timer::Release => c.release_timer.build([]),
            Timer::RreqGate => c.rreq_gate.build([]),
            Timer::RerrGate => c.rerr_gate.build([]),
            Timer::Gateway => self.since_2(&timer)?.gateway_timer.build([]),
            Timer::Hello => c.hello_timer.build([]),
            Timer::Mark { mark, link } => {
                let fields = [self.word(&self.marks, mark)?, self.link(link)];
                c.mark_timer.build(fields)
            }
            Timer::Request { orig, rreq_id, .. } => {
                let fields = [orig.into(), int(rreq_id)];
                self.since_2(&timer)?.request_timer.build(fields)
            }
            other => return Err(self.lacks(&other)),
        })
    }

    /// The entry, unless it is deleted.
    pub(super) fn entry(&self, change: &RouteChange) -> Option<Value> {
        let (RouteChange::Valid(route) | RouteChange::Invalid(route)) = change else {
            return None;
        };
        Some(self.c.route.build([
            int(route.prefix_size),
            route.dest_seq.map(seq).into(),
            matches!(change, RouteChange::Valid(_)).into(),
            int(route.hop_count),
            self.link(route.link()),
            Value::set(route.precursors.iter().map(|&link| self.link(link))),
            time(route.expires_us),
            time(route.repair_after_us),
        ]))
    }

    pub(super) fn with_numbers(&self, node: &Value, (sn, rreq_id): (u32, u32)) -> Value {
        let node = node.clone().with_field(self.sn, int(sn));
        node.with_field(self.rreqid, int(rreq_id))
    }

    pub(super) fn link(&self, link: Link) -> Value {
        self.c.link.build([link.addr.into(), int(link.iface)])
    }

    pub(super) fn word<T: PartialEq + Serialize>(
        &self,
        words: &Words<T>,
        value: T,
    ) -> Result<Value, Error> {
        let found = words.iter().find(|(word, _)| *word == value);
        found
            .map(|(_, c)| c.build([]))
            .ok_or_else(|| self.lacks(&value))
    }

    /// The constructors of revision 2, which `what` needs.
    pub(super) fn since_2(&self, what: &impl Serialize) -> Result<&Revision2, Error> {
        self.since_2.as_ref().ok_or_else(|| self.lacks(what))
    }

    fn lacks(&self, what: &impl Serialize) -> Error {
        Error::new(format!(
            "the header names revision {} of the protocol, which has no {}",
            self.revision,
            json(what)
        ))
    }
}

/// Every time past the limit is as good as never.
pub(super) fn time(us: u64) -> Value {
    us.min(2 * MAX_TIME_US).cast_signed().into()
}

/// For a number that is only a name, whose bits may as well have a sign.
pub(super) fn bits(number: u64) -> Value {
    number.cast_signed().into()
}

pub(super) fn int(number: impl Into<i64>) -> Value {
    number.into().into()
}

pub(super) fn seq(number: SeqNo) -> Value {
    int(number.get())
}
