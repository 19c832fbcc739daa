//! Names the neighbours whose timers do not fit ours.
//!
//! A route must expire before its next hop has deleted its own entry and forgotten the sequence number.
//! The bounds on one node's settings ensure that only among nodes with like settings.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_engine::Timers;
use aodv_trace::Received;
use aodv_wire::Message;

use crate::clock::MS;

/// Neighbours that are named at one time.
const MAX_NAMED: usize = 8;
/// A neighbour that has not stated its timers for this long may have left.
const FORGET_AFTER: u64 = 600_000 * MS;
/// The least time between two changes to the problems, each of which is logged.
const UPDATE_INTERVAL: u64 = 2000 * MS;

#[derive(Default)]
pub(super) struct UnlikeTimers {
    misfits: BTreeMap<Ipv4Addr, Misfit>,
    /// `misfits` has changed since `problems` was made from it.
    changed: bool,
    /// `problems` stays as it is until this time.
    update_at: u64,
    pub(super) problems: Vec<String>,
}

struct Misfit {
    timers: Timers,
    /// If not, the defaults are assumed.
    stated: bool,
    forget_at: u64,
}

impl UnlikeTimers {
    pub(super) fn heard(&mut self, now: u64, own: Timers, received: &Received) {
        if !is_hello_or_question(received) {
            return;
        }
        let (from, extensions) = (received.from, received.msg.extensions());
        let timers = Timers::stated_in(extensions);
        if own.fits(timers) {
            self.changed |= self.misfits.remove(&from).is_some();
        } else if self.misfits.len() < MAX_NAMED || self.misfits.contains_key(&from) {
            let misfit = Misfit {
                timers,
                stated: extensions.iter().any(|e| e.as_timers().is_some()),
                forget_at: now + FORGET_AFTER,
            };
            let before = self.misfits.insert(from, misfit);
            self.changed |= before.is_none_or(|before| before.timers != timers);
        }
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        let forget = self.misfits.values().map(|misfit| misfit.forget_at);
        forget.chain(self.changed.then_some(self.update_at)).min()
    }

    pub(super) fn update(&mut self, now: u64, own: Timers) {
        let count = self.misfits.len();
        self.misfits.retain(|_, misfit| misfit.forget_at > now);
        self.changed |= self.misfits.len() < count;
        if self.changed && self.update_at <= now {
            (self.changed, self.update_at) = (false, now + UPDATE_INTERVAL);
            let misfits = self.misfits.iter();
            self.problems = misfits
                .map(|(&neighbor, misfit)| describe(own, neighbor, misfit))
                .collect();
        }
    }
}

/// Other messages never carry timers, so their lack of them means nothing.
fn is_hello_or_question(received: &Received) -> bool {
    let Message::Rrep(rrep) = &received.msg else {
        return false;
    };
    let question = rrep.ack_required && rrep.hop_count == 0 && received.ttl == 1;
    rrep.dest == received.from && (received.broadcast || question)
}

fn describe(own: Timers, neighbor: Ipv4Addr, misfit: &Misfit) -> String {
    let (here, there) = (
        (own, "this node".into()),
        (misfit.timers, neighbor.to_string()),
    );
    let ((slow, keeper), (fast, other)): ((Timers, String), _) =
        if own.longest_ms > misfit.timers.bearable_ms {
            (here, there)
        } else {
            (there, here)
        };
    let (kept, allowed) = (slow.longest_ms, fast.bearable_ms);
    let assumed = if misfit.stated {
        ""
    } else {
        " (it states none, so it has the defaults or cannot say)"
    };
    format!(
        "the timers of {neighbor}{assumed} do not fit ours, so routes can loop: {keeper} keeps an \
         unused route for {kept} ms, and {other} allows for {allowed}; set active_route_timeout and \
         my_route_timeout to at most {allowed} on {keeper}, or raise delete_period by {} on {other}",
        kept.saturating_sub(allowed)
    )
}

#[cfg(test)]
mod tests {
    use aodv_trace::Link;
    use aodv_wire::{Extension, Rrep, SeqNo};

    use super::*;

    fn defaults() -> Timers {
        Timers::stated_in(&[])
    }

    /// A RREP about its sender 10.0.0.`host`. With `broadcast`, that is a hello.
    fn rrep(host: u8, broadcast: bool, timers: Option<(u32, u32)>) -> Received {
        let from = Ipv4Addr::new(10, 0, 0, host);
        let mut rrep = Rrep::new(0, from, SeqNo::new(1), from, 2000);
        rrep.extensions
            .extend(timers.map(|(longest, bearable)| Extension::timers(longest, bearable)));
        Received::new(Link::new(from, 0), broadcast, 1, Message::Rrep(rrep))
    }

    fn hear(unlike: &mut UnlikeTimers, now: u64, received: &Received) -> usize {
        unlike.heard(now, defaults(), received);
        unlike.update(now, defaults());
        unlike.problems.len()
    }

    #[test]
    fn a_misfit_is_named_with_its_cure_until_a_hello_fits() {
        let unlike = &mut UnlikeTimers::default();
        assert_eq!(hear(unlike, 0, &rrep(2, true, Some((12_159, 20_000)))), 0);
        assert_eq!(hear(unlike, 0, &rrep(2, true, Some((12_160, 20_000)))), 1);
        let cure = "at most 12159 on 10.0.0.2, or raise delete_period by 1 on this node";
        assert!(unlike.problems[0].ends_with(cure), "{}", unlike.problems[0]);
        assert_eq!(hear(unlike, UPDATE_INTERVAL, &rrep(2, false, None)), 1);
        assert_eq!(hear(unlike, UPDATE_INTERVAL, &rrep(2, true, None)), 0);
        assert_eq!(unlike.deadline(), None);
    }

    #[test]
    fn many_misfits_are_named_in_bounded_number_at_a_bounded_rate_and_forgotten() {
        let unlike = &mut UnlikeTimers::default();
        for host in 1..=200 {
            assert_eq!(hear(unlike, 0, &rrep(host, true, Some((u32::MAX, 0)))), 1);
        }
        assert_eq!(unlike.deadline(), Some(UPDATE_INTERVAL));
        unlike.update(UPDATE_INTERVAL, defaults());
        assert_eq!(unlike.problems.len(), MAX_NAMED);
        unlike.update(FORGET_AFTER, defaults());
        assert_eq!((unlike.problems.len(), unlike.deadline()), (0, None));
    }
}
