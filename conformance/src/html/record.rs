//! Turns steps and frames into events as the audit meets them.

use std::collections::BTreeMap;
use std::io;
use std::net::Ipv4Addr;

use aodv_capture::{InferredRoute, Transmission};
use aodv_replay::Clock;
use aodv_trace::{Header, Input, Output, RouteChange, Sent, Step};
use rustc_hash::FxHashMap;

use super::event::{Brief, Event, Hop, Spot, State, What};
use super::recording::Recording;
use super::spool::Spool;

/// A capture never deletes an entry, so beyond this many they are all forgotten.
const MAX_INFERRED: usize = 200_000;

/// The largest time shown, about 70 years: a script holds it exactly, and sums cannot overflow.
const MAX_TIME_US: i128 = 1 << 51;

/// A node with a trace.
#[derive(Default)]
struct Traced {
    latest: Option<(Spot, i64, Clock)>,
    /// The table of a header, until its first step says what time it is.
    opening: Option<Vec<RouteChange>>,
}

pub(crate) struct Recorder {
    spool: Spool,
    /// Each entry as last recorded, with the end of its lifetime.
    entries: BTreeMap<(Ipv4Addr, Ipv4Addr), (Hop, i64)>,
    traced: FxHashMap<Ipv4Addr, Traced>,
    /// The sum of the jumps of each run's clock. Times are recorded without it.
    jumps: FxHashMap<(Ipv4Addr, u64), i64>,
    files: Vec<String>,
}

pub(super) fn time(us: impl Into<i128>) -> i64 {
    us.into().clamp(-MAX_TIME_US, MAX_TIME_US) as i64
}

pub(super) fn file_number(files: &mut Vec<String>, name: &str) -> usize {
    files
        .iter()
        .position(|known| known == name)
        .unwrap_or_else(|| {
            files.push(name.to_owned());
            files.len() - 1
        })
}

impl Recorder {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {
            spool: Spool::new()?,
            entries: BTreeMap::new(),
            traced: FxHashMap::default(),
            jumps: FxHashMap::default(),
            files: Vec::new(),
        })
    }

    pub(crate) fn header(&mut self, header: &Header) {
        let routes = header.snapshot.as_ref().map(|state| state.routes.clone());
        self.traced.entry(header.node).or_default().opening = Some(routes.unwrap_or_default());
    }

    pub(crate) fn step(&mut self, node: Ipv4Addr, run: u64, step: &Step, clock: Clock) {
        let spot = Spot::Step {
            node,
            run,
            n: step.n,
        };
        let traced = self.traced.entry(node).or_default();
        let jumps = self.jumps.entry((node, run)).or_default();
        if let Some((Spot::Step { run: last, .. }, _, old)) = traced.latest
            && last == run
            && old.group != clock.group
        {
            *jumps = time(i128::from(*jumps) + clock.offset_us - old.offset_us);
        }
        let offset = clock.offset_us - i128::from(*jumps);
        let now = time(offset + i128::from(step.t_us));
        let (before, opening) = (
            traced.latest.replace((spot, now, clock)),
            traced.opening.take(),
        );
        if let Some((spot, then, _)) = before.filter(|_| opening.is_some()) {
            self.clear(node, opening.as_deref().unwrap_or_default(), spot, then);
        }
        for what in told(node, step) {
            self.push(now, node, Some(spot), what);
        }
        for change in opening.iter().flatten().chain(&step.routes) {
            let entry = entry(change).map(|(hop, until)| (hop, time(offset + i128::from(until))));
            self.set((node, change.dest()), entry, Some(spot), now);
        }
        if step.input == Input::Stop {
            self.clear(node, &[], spot, now);
        }
    }

    /// A transmission in a capture.
    pub(crate) fn frame(&mut self, sent: &Transmission) {
        let (file, n) = (file_number(&mut self.files, sent.file), sent.frame);
        let (to, ttl) = (sent.to, sent.ttl);
        let msg = Brief::new(sent.msg, sent.from, to.is_none());
        let spot = Some(Spot::Frame { file, n });
        self.push(
            time(sent.t_us),
            sent.from,
            spot,
            What::Send { to, ttl, msg },
        );
    }

    /// What a capture shows of a node's entry for a destination.
    pub(crate) fn inferred(&mut self, route: &InferredRoute) {
        let (key, t_us, until_us) = ((route.node, route.dest), route.t_us, route.until_us);
        let (next_hop, hops, seq) = (route.next_hop, route.hop_count, route.dest_seq);
        if self.entries.len() >= MAX_INFERRED {
            self.lapse_all();
        }
        if self
            .entries
            .get(&key)
            .is_some_and(|&(_, until)| until < time(t_us))
        {
            self.lapse(key);
        }
        let is_valid = next_hop.is_some() || until_us > t_us;
        let next_hop = next_hop.or((is_valid && hops == Some(1)).then_some(key.1));
        let state = if is_valid {
            State::Valid
        } else {
            State::Invalid
        };
        let entry = (Hop(state, next_hop, hops, seq), time(until_us));
        self.set(key, Some(entry), None, time(t_us));
    }

    fn push(&mut self, t_us: i64, node: Ipv4Addr, spot: Option<Spot>, what: What) {
        self.spool.push(&Event {
            t_us,
            node,
            spot,
            what,
        });
    }

    /// Most changes only extend a lifetime, and those make no event.
    fn set(
        &mut self,
        key: (Ipv4Addr, Ipv4Addr),
        entry: Option<(Hop, i64)>,
        spot: Option<Spot>,
        now: i64,
    ) {
        let old = match entry {
            Some(entry) => self.entries.insert(key, entry),
            None => self.entries.remove(&key),
        };
        let hop = entry.map(|(hop, _)| hop);
        if hop != old.map(|(hop, _)| hop) {
            self.push(now, key.0, spot, What::Route { dest: key.1, hop });
        }
    }

    fn clear(&mut self, node: Ipv4Addr, but: &[RouteChange], spot: Spot, now: i64) {
        let table = self
            .entries
            .range((node, Ipv4Addr::UNSPECIFIED)..=(node, Ipv4Addr::BROADCAST));
        let keys: Vec<_> = table.map(|(&key, _)| key).collect();
        for key in keys {
            if but.binary_search_by_key(&key.1, RouteChange::dest).is_err() {
                self.set(key, None, Some(spot), now);
            }
        }
    }

    fn lapse(&mut self, (node, dest): (Ipv4Addr, Ipv4Addr)) {
        if let Some((Hop(State::Valid, next, hops, seq), until)) =
            self.entries.remove(&(node, dest))
        {
            let latest = self.traced.get(&node).and_then(|traced| traced.latest);
            let (spot, last) = latest.map_or((None, until), |(spot, at, _)| (Some(spot), at));
            let hop = Some(Hop(State::Lapsed, next, hops, seq));
            self.push(until.max(last), node, spot, What::Route { dest, hop });
        }
    }

    fn lapse_all(&mut self) {
        while let Some((&key, _)) = self.entries.first_key_value() {
            self.lapse(key);
        }
    }

    pub(super) fn finish(mut self) -> Recording {
        self.lapse_all();
        Recording {
            spool: self.spool,
            jumps: self.jumps,
            files: self.files,
        }
    }
}

/// The step's input and what it sent.
fn told(node: Ipv4Addr, step: &Step) -> impl Iterator<Item = What> {
    let input = match &step.input {
        Input::Message(received) => What::Receive {
            from: received.from,
            ttl: received.ttl,
            msg: Brief::new(&received.msg, received.from, received.broadcast),
            ignored: step.out.iter().find_map(|output| match output {
                Output::Ignore { reason } => Some(*reason),
                _ => None,
            }),
        },
        other => What::note(other),
    };
    // One broadcast on several interfaces is shown once.
    let mut last = None::<&Sent>;
    let sends = step.sends().filter(move |&sent| {
        let copies = |b: &Sent| {
            b.iface != sent.iface && (b.to, b.ttl, &b.msg) == (sent.to, sent.ttl, &sent.msg)
        };
        !last.replace(sent).is_some_and(copies)
    });
    let sends = sends.map(move |sent| What::Send {
        to: Some(sent.to).filter(|to| !to.is_broadcast()),
        ttl: sent.ttl,
        msg: Brief::new(&sent.msg, node, sent.to.is_broadcast()),
    });
    std::iter::once(input).chain(sends)
}

fn entry(change: &RouteChange) -> Option<(Hop, u64)> {
    let (state, route) = match change {
        RouteChange::Valid(route) => (State::Valid, route),
        RouteChange::Invalid(route) => (State::Invalid, route),
        _ => return None,
    };
    let seq = route.dest_seq.map(|seq| seq.get());
    Some((
        Hop(state, Some(route.next_hop), Some(route.hop_count), seq),
        route.expires_us,
    ))
}
