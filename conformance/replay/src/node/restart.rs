//! What a run must take over from the one before it.

use std::net::Ipv4Addr;

use aodv_findings::{Cause, Error, json};
use aodv_trace::{Boot, RouteChange, SavedRoute, Start};

use super::follower::Follower;
use crate::invariants::is_newer;

/// What is wrong, and the destination of the entry that it is wrong in, if any.
type Objection = (String, Option<Ipv4Addr>);

/// A run that has ended.
pub(super) struct Ended {
    pub(super) follower: Follower,
    pub(super) stopped: bool,
    /// The gap that it had not yet recovered from.
    pub(super) gap: Option<Cause>,
}

impl Ended {
    /// What is wrong with `start` as the next one, in every state that this run may have left.
    pub(super) fn objection(&self, start: &Start) -> Result<Option<Objection>, Error> {
        if start.boot == Boot::Clean && !self.stopped {
            let why = "the start is clean, but the run before it has no stop";
            return Ok(Some((why.to_owned(), None)));
        }
        let model = &self.follower.model;
        let mut first = None;
        for state in self.follower.states() {
            let mut objection = went_back(model.numbers(state)?, start).map(|why| (why, None));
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

fn went_back((sn, rreq_id): (u32, u32), start: &Start) -> Option<String> {
    let pairs = [
        ("own sequence number", sn, start.seq.get()),
        ("RREQ ID", rreq_id, start.rreq_id),
    ];
    let (name, old, new) = pairs
        .into_iter()
        .find(|&(_, old, new)| new != old && !is_newer(new, old))?;
    Some(format!(
        "the {name} went back from {old} to {new} across the restart"
    ))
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
