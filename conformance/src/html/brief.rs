//! A control message as a chart shows it.

use std::net::Ipv4Addr;

use aodv_wire::Message;
use serde::{Deserialize, Serialize};

/// How many of a RERR's destinations are kept. The rest are counted.
const MAX_LISTED: usize = 4;

/// A message, in a bounded size.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Brief {
    Rreq {
        flags: String,
        hops: u8,
        id: u32,
        dest: (Ipv4Addr, u32),
        orig: (Ipv4Addr, u32),
    },
    Rrep {
        flags: String,
        hops: u8,
        dest: (Ipv4Addr, u32),
        prefix: u8,
        orig: Ipv4Addr,
        lifetime: u32,
    },
    Hello {
        seq: u32,
        lifetime: u32,
    },
    Rerr {
        flags: String,
        dests: Vec<(Ipv4Addr, u32)>,
        count: usize,
    },
    Ack {},
}

fn letters(names: &str, set: &[bool]) -> String {
    let pairs = names.chars().zip(set);
    pairs
        .filter_map(|(name, set)| set.then_some(name))
        .collect()
}

impl Brief {
    pub(super) fn new(msg: &Message, sender: Ipv4Addr, broadcast: bool) -> Self {
        match msg {
            Message::Rreq(m) => Self::Rreq {
                flags: letters(
                    "JRGDU",
                    &[
                        m.join,
                        m.repair,
                        m.gratuitous,
                        m.destination_only,
                        m.unknown_seq,
                    ],
                ),
                hops: m.hop_count,
                id: m.rreq_id,
                dest: (m.dest, m.dest_seq.get()),
                orig: (m.orig, m.orig_seq.get()),
            },
            Message::Rrep(m) if broadcast && m.dest == sender && m.hop_count == 0 => Self::Hello {
                seq: m.dest_seq.get(),
                lifetime: m.lifetime_ms,
            },
            Message::Rrep(m) => Self::Rrep {
                flags: letters("RA", &[m.repair, m.ack_required]),
                hops: m.hop_count,
                dest: (m.dest, m.dest_seq.get()),
                prefix: m.prefix_size,
                orig: m.orig,
                lifetime: m.lifetime_ms,
            },
            Message::Rerr(m) => {
                let listed = m.unreachable.iter().take(MAX_LISTED);
                Self::Rerr {
                    flags: letters("N", &[m.no_delete]),
                    dests: listed.map(|u| (u.dest, u.dest_seq.get())).collect(),
                    count: m.unreachable.len(),
                }
            }
            _ => Self::Ack {},
        }
    }

    /// What its type's name has in it, in a report.
    pub(super) fn keyword(&self) -> &'static str {
        match self {
            Self::Rreq { .. } => "rreq",
            Self::Rrep { .. } | Self::Hello { .. } => "rrep",
            Self::Rerr { .. } => "rerr",
            Self::Ack {} => "ack",
        }
    }
}
