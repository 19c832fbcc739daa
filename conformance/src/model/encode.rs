//! From the trace's data to the specification's values.

use std::fmt::Debug;

use aodv_model::Value;
use aodv_trace::{Input, Link, Received, RouteChange, Start, Timer};
use aodv_wire::{Message, SeqNo};

use super::MAX_TIME_US;
use super::names::{Names, Words};
use crate::Error;

impl Names {
    pub(super) fn input(&self, now: u64, input: &Input, early: bool) -> Result<Value, Error> {
        let c = &self.c;
        let input = match input {
            Input::Start(start) => self.start(start)?,
            Input::Message(received) => self.received(received)?,
            Input::Packet(p) => {
                // An ID is only a name, so its bits may as well have a sign.
                let id = p.id.cast_signed().into();
                let fields = [id, p.src.into(), p.dest.into(), p.local.into()];
                c.packet.build([c.data.build(fields)])
            }
            Input::Used { dest, at_us } => {
                c.used.build([dest.map(Value::from).into(), time(*at_us)])
            }
            Input::LinkFailed { link } => c.link_failed.build([self.link(*link)]),
            Input::LinkOk { link } => c.link_ok.build([self.link(*link)]),
            Input::Timer { timer } => c.timer.build([self.timer(*timer)?, early.into()]),
            Input::Stop => c.shutdown.build([]),
            other => return Err(unknown(other)),
        };
        Ok(c.input.build([time(now), input]))
    }

    fn start(&self, start: &Start) -> Result<Value, Error> {
        let saved = start.saved.iter().map(|entry| {
            self.c.saved.build([
                entry.dest.into(),
                entry.dest_seq.map(seq).into(),
                int(entry.hop_count),
                entry.next_hop.into(),
            ])
        });
        Ok(self.c.start.build([
            word(&self.boots, start.boot)?,
            time(start.uptime_us),
            seq(start.seq),
            int(start.rreq_id),
            Value::list(saved),
        ]))
    }

    fn received(&self, received: &Received) -> Result<Value, Error> {
        let extensions = received.msg.extensions().iter().map(|extension| {
            let data = Value::list(extension.data.iter().copied().map(int));
            self.c.extension.build([int(extension.kind), data])
        });
        Ok(self.c.message.build([
            self.link(received.link()),
            received.broadcast.into(),
            int(received.ttl),
            self.wire(&received.msg)?,
            Value::list(extensions),
        ]))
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
            other => return Err(unknown(other)),
        })
    }

    pub(super) fn timer(&self, timer: Timer) -> Result<Value, Error> {
        let c = &self.c;
        Ok(match timer {
            Timer::Route { dest } => c.route_timer.build([dest.into()]),
            Timer::Discovery { dest } => c.discovery_timer.build([dest.into()]),
            Timer::RreqGate => c.rreq_gate.build([]),
            Timer::RerrGate => c.rerr_gate.build([]),
            Timer::Hello => c.hello_timer.build([]),
            Timer::Mark { mark, link } => {
                let fields = [word(&self.marks, mark)?, self.link(link)];
                c.mark_timer.build(fields)
            }
            other => return Err(unknown(other)),
        })
    }

    /// `some` of the entry, or `none` if it is deleted.
    pub(super) fn entry(&self, change: &RouteChange) -> Value {
        let (RouteChange::Valid(route) | RouteChange::Invalid(route)) = change else {
            return None.into();
        };
        let entry = self.c.route.build([
            route.dest_seq.map(seq).into(),
            matches!(change, RouteChange::Valid(_)).into(),
            int(route.hop_count),
            self.link(route.link()),
            Value::set(route.precursors.iter().map(|&link| self.link(link))),
            time(route.expires_us),
            time(route.repair_after_us),
        ]);
        Some(entry).into()
    }

    pub(super) fn with_numbers(&self, node: &Value, (sn, rreq_id): (u32, u32)) -> Value {
        let node = node.clone().with_field(self.sn, int(sn));
        node.with_field(self.rreqid, int(rreq_id))
    }

    fn link(&self, link: Link) -> Value {
        self.c.link.build([link.addr.into(), int(link.iface)])
    }
}

/// Every time past the limit is as good as never.
pub(super) fn time(us: u64) -> Value {
    us.min(2 * MAX_TIME_US).cast_signed().into()
}

fn int(number: impl Into<i64>) -> Value {
    number.into().into()
}

fn seq(number: SeqNo) -> Value {
    int(number.get())
}

fn word<T: PartialEq + Debug>(words: &Words<T>, value: T) -> Result<Value, Error> {
    let found = words.iter().find(|(word, _)| *word == value);
    found
        .map(|(_, c)| c.build([]))
        .ok_or_else(|| unknown(value))
}

fn unknown(what: impl Debug) -> Error {
    Error::new(format!("the specification has no value for {what:?}"))
}
