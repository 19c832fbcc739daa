//! What a run must take over from the one before it.

use std::net::Ipv4Addr;

use aodv_findings::{Cause, Error, json};
use aodv_trace::{Boot, RouteChange, SavedRoute, Start};

use super::follower::Follower;
use super::run::RunId;
use crate::invariants::is_newer;

/// What is wrong, and the destination of the entry that it is wrong in, if any.
pub(super) type Objection = (String, Option<Ipv4Addr>);

/// A run that has ended, or whose record has broken off.
pub(super) struct Ended {
    pub(super) id: RunId,
    pub(super) follower: Follower,
    /// The number and the time of its last step.
    pub(super) last_n: u64,
    pub(super) last_us: u64,
    pub(super) stopped: bool,
    pub(super) simulated: bool,
    /// The gap that it had not yet recovered from.
    pub(super) gap: Option<Cause>,
}

impl Ended {
    /// Whether `start` shows that the daemon took steps after this run's last recorded one.
    /// Every stop adds one to the own number, so no run that ends in one passes unnoticed.
    pub(super) fn is_followed_by_untraced_steps(&self, start: &Start) -> Result<bool, Error> {
        let model = &self.follower.model;
        for state in self.follower.states() {
            let (old, new) = (model.numbers(state)?, (start.seq.get(), start.rreq_id));
            let went_on = is_newer(new.0, old.0) && went_back(old, new).is_none();
            let explained = match (self.stopped, start.boot) {
                (true, Boot::Clean) => !went_on,
                // A stop saves the exact numbers even when it saves no table. The simulator's does not.
                (true, _) => !went_on || self.simulated,
                // If a stop at the last step would have left just this, that line was taken out.
                (false, Boot::Clean) => {
                    let same_entries = model.table(state)?.len() == start.saved.len();
                    !went_on || same_entries && new == (old.0.wrapping_add(1), old.1)
                }
                (false, _) => true,
            };
            if explained {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// What is wrong with `start` as the next one, in every state that this run may have left.
    pub(super) fn objection(&self, start: &Start) -> Result<Option<Objection>, Error> {
        if start.boot == Boot::Clean && !self.stopped {
            let why = "the start is clean, but the run before it has no stop";
            return Ok(Some((why.to_owned(), None)));
        }
        let model = &self.follower.model;
        let mut first = None;
        for state in self.follower.states() {
            let mut objection = went_back(model.numbers(state)?, (start.seq.get(), start.rreq_id))
                .map(|why| (format!("{why} across the restart"), None));
            if objection.is_none() && start.boot == Boot::Clean {
                objection = not_restored(&model.table(state)?, start);
            }
            match objection {
                Some(why) => first = first.or(Some(why)),
                None => return Ok(None),
            }
        }
        Ok(first)
    }
}

/// Says which of the own sequence number and the RREQ ID is older than it was, if one is.
pub(super) fn went_back(old: (u32, u32), new: (u32, u32)) -> Option<String> {
    let pairs = [
        ("own sequence number", old.0, new.0),
        ("RREQ ID", old.1, new.1),
    ];
    let (name, old, new) = pairs
        .into_iter()
        .find(|&(_, old, new)| new != old && !is_newer(new, old))?;
    Some(format!("the {name} went back from {old} to {new}"))
}

fn not_restored(table: &[RouteChange], start: &Start) -> Option<Objection> {
    let left = table.iter().filter_map(|entry| match entry {
        RouteChange::Valid(r) | RouteChange::Invalid(r) => {
            let mut saved = SavedRoute::new(r.dest, r.dest_seq, r.hop_count, r.next_hop);
            saved.prefix_size = r.prefix_size;
            Some(saved)
        }
        _ => None,
    });
    let left: Vec<_> = left.collect();
    let mut saved = start.saved.clone();
    saved.sort_by_key(|entry| entry.dest);
    let index = (0..left.len().max(saved.len())).find(|&i| left.get(i) != saved.get(i))?;
    let dest = left.get(index).or(saved.get(index)).map(|entry| entry.dest);
    let [left, saved] = [left, saved].map(|all| all.get(index).map_or("nothing".to_owned(), json));
    let why = format!("the stop left {left}, but the clean start restores {saved}");
    Some((why, dest))
}
