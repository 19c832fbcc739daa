//! From a simulator's messages to the RFC's.
//!
//! NS-2 counts hops from 1, and prints no number in a RERR. ns-3 prints no hop count. The
//! specification needs these fields, so they are filled in, the rules that would judge the filling
//! are turned off, and the report does not show it.

use std::net::Ipv4Addr;

use aodv_ascii::{Format, Message as Printed};
use aodv_wire::{Message, Rerr, Rrep, RrepAck, Rreq, SeqNo, Unreachable};
use rustc_hash::FxHashMap;

/// Beyond this many floods or routes, the earlier ones are forgotten.
const MAX_ENTRIES: usize = 1 << 20;

const NEED_ERROR_NUMBERS: &[&str] = &[
    "rerr_number",
    "rerr_foreign_number",
    "break_increments",
    "break_keeps_number",
    "rerr_copied",
    "rerr_raised",
];

const NEED_HOP_COUNTS: &[&str] = &[
    "rreq_hop_count",
    "rrep_hop_count",
    "longer_route",
    "stale_rreq",
    "self_entry",
    "forwards_own_route",
];

pub(super) fn unchecked(format: Format) -> &'static [&'static str] {
    match format {
        Format::Ns2 => NEED_ERROR_NUMBERS,
        _ => NEED_HOP_COUNTS,
    }
}

/// A message as the specification shows it, without what the trace did not say.
pub(crate) fn reword(format: Format, content: &str) -> String {
    match (format, content.split_once("hops: ")) {
        (Format::Ns2, None) => content.replace(", 0)", ", ?)").replace("n: false, ", ""),
        (Format::Ns2, Some(_)) => {
            (content.replace(", g: false, d: false", "")).replace(", prefix: 0, a: false", "")
        }
        (_, Some((name, rest))) => name.to_owned() + rest.split_once(", ").unwrap_or_default().1,
        (_, None) => content.to_owned(),
    }
}

/// One node's sight of a message.
pub(super) struct Hop {
    /// The node at which it was traced.
    pub(super) listener: u64,
    pub(super) sender: Ipv4Addr,
    pub(super) sent: bool,
    pub(super) ttl: u8,
}

/// Makes up hop counts that agree with each other, and with who is whose neighbour.
#[derive(Default)]
pub(super) struct Dialect {
    /// The TTL with which each request began, or 2 above that of the first copy seen.
    floods: FxHashMap<(Ipv4Addr, u32), u8>,
    /// Whether a node last learnt of an address from that address itself.
    direct: FxHashMap<(u64, Ipv4Addr), bool>,
}

impl Dialect {
    pub(super) fn message(&mut self, printed: &Printed, hop: &Hop) -> Option<Message> {
        if self.floods.len().max(self.direct.len()) >= MAX_ENTRIES {
            *self = Self::default();
        }
        let from_one = |hops: u8| hops.saturating_sub(1);
        Some(match printed {
            Printed::Rreq(m) => {
                let unknown = m.unknown_seq.unwrap_or(m.dest_seq == 0);
                let sought = (!unknown).then(|| SeqNo::new(m.dest_seq));
                let mut request =
                    Rreq::new(m.rreq_id, m.dest, sought, m.orig, SeqNo::new(m.orig_seq));
                request.hop_count = match m.hop_count {
                    Some(hops) => from_one(hops),
                    None => self.request_hops(m.orig, m.rreq_id, hop),
                };
                request.gratuitous = m.gratuitous == Some(true);
                request.destination_only = m.destination_only == Some(true);
                Message::Rreq(request)
            }
            Printed::Rrep(m) | Printed::Hello(m) => {
                let hops = (m.hop_count).map_or_else(|| self.reply_hops(m.dest, hop), from_one);
                let orig = if matches!(printed, Printed::Hello(_)) {
                    m.dest
                } else {
                    m.orig
                };
                let mut reply =
                    Rrep::new(hops, m.dest, SeqNo::new(m.dest_seq), orig, m.lifetime_ms);
                reply.prefix_size = m.prefix_size;
                reply.ack_required = m.ack_required == Some(true);
                Message::Rrep(reply)
            }
            Printed::Rerr(m) => {
                let lost = |&(dest, number): &(_, Option<u32>)| {
                    Unreachable::new(dest, SeqNo::new(number.unwrap_or(0)))
                };
                let mut error = Rerr::new(m.unreachable.iter().map(lost).collect());
                error.no_delete = m.no_delete == Some(true);
                Message::Rerr(error)
            }
            Printed::RrepAck => Message::RrepAck(RrepAck::default()),
            _ => return None,
        })
    }

    fn learn(&mut self, address: Ipv4Addr, hop: &Hop) {
        if !hop.sent {
            (self.direct).insert((hop.listener, address), address == hop.sender);
        }
    }

    /// Each hop takes one from the TTL.
    fn request_hops(&mut self, orig: Ipv4Addr, id: u32, hop: &Hop) -> u8 {
        self.learn(orig, hop);
        let relayed = u8::from(orig != hop.sender);
        let first = self.floods.entry((orig, id));
        let first = *first.or_insert(hop.ttl.saturating_add(2 * relayed));
        first.saturating_sub(hop.ttl).max(relayed)
    }

    /// What a node hears is 0 or 1 hop from its sender, and what it sends one more.
    fn reply_hops(&mut self, dest: Ipv4Addr, hop: &Hop) -> u8 {
        self.learn(dest, hop);
        match self.direct.get(&(hop.listener, dest)) {
            _ if dest == hop.sender => 0,
            Some(false) if hop.sent => 2,
            _ => 1,
        }
    }
}
