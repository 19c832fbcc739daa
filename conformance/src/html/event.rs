//! What the page can show of an audit's input, the same for traces and captures.

use std::net::Ipv4Addr;

use aodv_trace::{IgnoreReason, Input, Mark, Timer};
use serde::{Deserialize, Serialize};

pub(super) use super::brief::Brief;

/// A step of a trace, or a frame of a capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Spot {
    Step { node: Ipv4Addr, run: u64, n: u64 },
    Frame { file: usize, n: u64 },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Event {
    /// On the network's clock.
    pub(super) t_us: i64,
    pub(super) node: Ipv4Addr,
    pub(super) spot: Option<Spot>,
    pub(super) what: What,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum What {
    Send {
        /// `None` for a broadcast.
        to: Option<Ipv4Addr>,
        ttl: u8,
        msg: Brief,
    },
    Receive {
        from: Ipv4Addr,
        ttl: u8,
        msg: Brief,
        ignored: Option<IgnoreReason>,
    },
    /// Any other input.
    Note {
        text: String,
        dest: Option<Ipv4Addr>,
        /// Such steps are many, and say little.
        routine: bool,
    },
    /// An entry changed; with `None`, it is gone.
    Route { dest: Ipv4Addr, hop: Option<Hop> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum State {
    Valid,
    Invalid,
    /// Its lifetime has passed, and the input does not say what became of it.
    Lapsed,
}

/// An entry's state, next hop, hop count and sequence number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Hop(
    pub(super) State,
    pub(super) Option<Ipv4Addr>,
    pub(super) Option<u8>,
    pub(super) Option<u32>,
);

impl Event {
    /// Whether this can be the send of what the other receives.
    pub(super) fn carries(&self, receipt: &Self) -> bool {
        let What::Send { to, ttl, msg } = &self.what else {
            return false;
        };
        to.is_none_or(|to| to == receipt.node)
            && receipt.what.peer() == Some(self.node)
            && receipt.what.message() == Some(msg)
            && matches!(receipt.what, What::Receive { ttl: left, .. } if left == *ttl)
    }
}

impl What {
    /// An input that is no message.
    pub(super) fn note(input: &Input) -> Self {
        let (text, dest) = match input {
            Input::Start(start) => (format!("starts ({:?})", start.boot).to_lowercase(), None),
            Input::Packet(p) => (
                format!("has data for {} from {}", p.dest, p.src),
                Some(p.dest),
            ),
            Input::Used { dest: None, .. } => ("has carried data".to_owned(), None),
            Input::Used { dest: Some(to), .. } => (format!("has carried data to {to}"), Some(*to)),
            Input::LinkFailed { link } => (format!("loses its link to {}", link.addr), None),
            Input::LinkOk { link } => (format!("confirms its link to {}", link.addr), None),
            Input::InterfaceDown { iface } => (format!("loses interface {iface}"), None),
            Input::Attach { dest, .. } => (format!("attaches {dest}"), Some(*dest)),
            Input::Detach { dest } => (format!("detaches {dest}"), Some(*dest)),
            Input::Timer { timer } => timer_note(timer),
            Input::Stop => ("stops".to_owned(), None),
            other => (aodv_findings::json(other), None),
        };
        let routine = match input {
            Input::Timer { timer } => !matches!(
                timer,
                Timer::Discovery { .. }
                    | Timer::Mark {
                        mark: Mark::Silence | Mark::Ack,
                        ..
                    }
            ),
            other => matches!(other, Input::Used { .. } | Input::LinkOk { .. }),
        };
        Self::Note {
            text,
            dest,
            routine,
        }
    }

    pub(super) fn message(&self) -> Option<&Brief> {
        match self {
            Self::Send { msg, .. } | Self::Receive { msg, .. } => Some(msg),
            _ => None,
        }
    }

    /// The other end of a message.
    pub(super) fn peer(&self) -> Option<Ipv4Addr> {
        match self {
            Self::Send { to, .. } => *to,
            Self::Receive { from, .. } => Some(*from),
            _ => None,
        }
    }

    /// The addresses that it is about, the destination first.
    pub(super) fn subjects(&self) -> Vec<Ipv4Addr> {
        match (self, self.message()) {
            (_, Some(Brief::Rreq { dest, orig, .. })) => vec![dest.0, orig.0],
            (_, Some(Brief::Rrep { dest, orig, .. })) => vec![dest.0, *orig],
            (_, Some(Brief::Rerr { dests, .. })) => dests.iter().map(|dest| dest.0).collect(),
            (
                Self::Note {
                    dest: Some(dest), ..
                }
                | Self::Route { dest, .. },
                _,
            ) => vec![*dest],
            _ => Vec::new(),
        }
    }
}

fn timer_note(timer: &Timer) -> (String, Option<Ipv4Addr>) {
    match timer {
        Timer::Route { dest } => (format!("timer: the entry for {dest}"), Some(*dest)),
        Timer::Discovery { dest } => (format!("timer: no reply for {dest}"), Some(*dest)),
        Timer::Mark { mark, link } => (
            format!("timer: {mark:?} mark on {}", link.addr).to_lowercase(),
            None,
        ),
        Timer::Challenge { peer } => (format!("timer: challenge to {peer}"), None),
        Timer::Hello => ("timer: hello".to_owned(), None),
        other => (format!("timer: {}", aodv_findings::json(other)), None),
    }
}
