//! The events of a finished audit, on one clock.

use std::collections::VecDeque;
use std::io;
use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use super::event::{Event, Hop, Spot, State, What};
use super::spool::Spool;

/// How many of a node's latest sends a receipt is compared with.
const RECENT_SENDS: usize = 8;

/// A cause that seems later than its effect by more than this is a fault, and is shown as it is.
const MAX_ERROR_US: i64 = 250_000;

pub(super) struct Recording {
    pub(super) spool: Spool,
    /// What to add to the times of each run.
    pub(super) jumps: FxHashMap<(Ipv4Addr, u64), i64>,
    /// The names of the captures, which a [`Spot`] indexes.
    pub(super) files: Vec<String>,
}

impl Recording {
    /// Visits every event in the audit's order, with its number.
    pub(super) fn scan(&mut self, mut visit: impl FnMut(u64, Event)) -> io::Result<()> {
        let mut causes = Causes::default();
        self.spool.scan(|index, mut event| {
            if let Some(Spot::Step { node, run, .. }) = event.spot {
                event.t_us += self.jumps.get(&(node, run)).unwrap_or(&0);
                causes.delay(&mut event);
            }
            visit(index, event);
        })
    }
}

/// Each node's latest time and sends. The common clock is an estimate, and sorting by it alone could
/// put a receipt before its send.
#[derive(Default)]
struct Causes(FxHashMap<Ipv4Addr, (i64, VecDeque<Event>)>);

impl Causes {
    fn delay(&mut self, event: &mut Event) {
        let sender = event.what.peer().and_then(|peer| self.0.get(&peer));
        let send = sender.and_then(|(_, sends)| sends.iter().rfind(|send| send.carries(event)));
        let sent = send.map(|send| send.t_us);
        let (latest, sends) = self
            .0
            .entry(event.node)
            .or_insert((event.t_us, VecDeque::new()));
        let causes = sent.into_iter().chain([*latest]);
        event.t_us = causes
            .filter(|&at| at <= event.t_us + MAX_ERROR_US)
            .fold(event.t_us, i64::max);
        match event.what {
            // These come last, in no order of time.
            What::Route {
                hop: Some(Hop(State::Lapsed, ..)),
                ..
            } => return,
            What::Send { .. } => {
                sends.drain(..usize::from(sends.len() == RECENT_SENDS));
                sends.push_back(event.clone());
            }
            _ => {}
        }
        *latest = event.t_us;
    }
}
