//! The specification's names for frames and steps.

use std::net::Ipv4Addr;

use aodv_model::{Constructor, Spec, Value};
use aodv_wire::{DecodeError, Message, SeqNo};

use crate::read::Control;
use crate::timeline::Captured;

/// A frame's name holds its file's index above its number.
const FILE_SHIFT: u32 = 40;

/// One transmission.
#[derive(Clone)]
pub(crate) struct Frame {
    pub(super) t_us: i64,
    pub(crate) from: Ipv4Addr,
    pub(crate) to: Option<Ipv4Addr>,
    pub(super) value: Value,
}

macro_rules! names {
    ($($constructor:ident: $name:literal ($($field:ident),*);)*) => {
        pub(super) struct Names {
            $(pub(super) $constructor: Constructor,)*
        }

        impl Names {
            pub(super) fn new(spec: &Spec) -> Result<Self, aodv_model::Error> {
                Ok(Self {
                    $($constructor: spec.constructor($name)?.ordered(&[$(stringify!($field)),*])?,)*
                })
            }
        }
    };
}

names! {
    rreq: "rreq" (hops, id, dip, sought, oip, osn, g, d);
    rrep: "rrep" (hops, dip, dsn, oip, lifetime, prefix, a);
    rerr: "rerr" (n, dests);
    rrep_ack: "rrep_ack" ();
    garbled: "garbled" ();
    unknown: "unknown" ();
    data: "data" (dip);
    frame: "Frame" (n, t, sip, to, ttl, reserved, m);
    view: "View" (own, hears, traffic, born);
    sent: "sent" (v, f, heard, direct);
    addressed: "addressed" (v, f);
    circled: "circled" (frames);
    finding: "finding" (node, about, frames, rule, severity);
    follows: "follows" (node, about, frames, reading);
}

fn int(number: impl Into<i64>) -> Value {
    number.into().into()
}

fn seq(number: SeqNo) -> Value {
    int(number.get())
}

pub(super) fn address(value: &Value) -> Option<Ipv4Addr> {
    value.as_ip()?.v4()
}

pub(super) fn optional_address(value: &Value) -> Option<Ipv4Addr> {
    address(value.as_option()??)
}

impl Names {
    fn wire(&self, control: &Control) -> Value {
        match &control.message {
            Ok(Message::Rreq(m)) => self.rreq.build([
                int(m.hop_count),
                int(m.rreq_id),
                m.dest.into(),
                (!m.unknown_seq).then(|| seq(m.dest_seq)).into(),
                m.orig.into(),
                seq(m.orig_seq),
                m.gratuitous.into(),
                m.destination_only.into(),
            ]),
            Ok(Message::Rrep(m)) => self.rrep.build([
                int(m.hop_count),
                m.dest.into(),
                seq(m.dest_seq),
                m.orig.into(),
                int(m.lifetime_ms),
                int(m.prefix_size),
                m.ack_required.into(),
            ]),
            Ok(Message::Rerr(m)) => {
                let lost = m.unreachable.iter();
                let lost = lost.map(|lost| Value::tuple([lost.dest.into(), seq(lost.dest_seq)]));
                self.rerr.build([m.no_delete.into(), Value::list(lost)])
            }
            Ok(Message::RrepAck(_)) => self.rrep_ack.build([]),
            Ok(_) | Err(DecodeError::UnknownType(_) | DecodeError::TooLong(_)) => {
                self.unknown.build([])
            }
            Err(_) => self.garbled.build([]),
        }
    }

    pub(super) fn encode(&self, heard: &Captured, from: Ipv4Addr, to: Option<Ipv4Addr>) -> Frame {
        let packet = &heard.packet;
        let (reserved, content) = match &packet.control {
            Some(control) => (control.reserved, self.wire(control)),
            None => (false, self.data.build([packet.destination.into()])),
        };
        let value = self.frame.build([
            int((heard.lane as i64) << FILE_SHIFT | packet.frame as i64),
            int(heard.t_us),
            from.into(),
            to.map(Value::from).into(),
            int(packet.ttl),
            reserved.into(),
            content,
        ]);
        Frame {
            t_us: heard.t_us,
            from,
            to,
            value,
        }
    }

    pub(super) fn evidence(
        &self,
        spec: &Spec,
        files: &[String],
        f: &Value,
    ) -> Option<aodv_findings::Frame> {
        let field = |position| self.frame.read(f, position);
        let name = field(0)?.as_int()?;
        let file = files.get((name >> FILE_SHIFT) as usize)?.clone();
        let (from, to) = (address(field(2)?)?, optional_address(field(3)?));
        Some(aodv_findings::Frame::new(
            (file, name as u64 % (1 << FILE_SHIFT)),
            field(1)?.as_int()? as u64,
            (from, to, field(4)?.as_int()? as u8),
            spec.show(field(6)?),
        ))
    }
}
