//! Headers that continue a run, after a rotation or after steps were lost.

use std::collections::BTreeMap;

use aodv_findings::{Cause, Error, Findings, Rule, seconds};
use aodv_trace::{Header, RouteChange, Snapshot};

use super::Node;
use super::restart::{Ended, Objection, went_back};
use super::run::RunId;
use super::sequence::Sequence;
use crate::binding::{MAX_TIME_US, State};
use crate::invariants::is_worse;
use crate::lifetimes::Lifetimes;

impl Node {
    /// The last step's number, if `header` has a snapshot of the run that is open.
    pub(crate) fn reached(&self, header: &Header) -> Option<u64> {
        let run = self.run.as_ref().filter(|run| !run.sequence.stopped)?;
        (header.snapshot.is_some() && run.id == RunId::of(header)).then_some(run.sequence.n)
    }

    /// The run that has just begun goes on from `snapshot`.
    pub(crate) fn resume(
        &mut self,
        snapshot: &Snapshot,
        found: &mut Findings,
    ) -> Result<(), Error> {
        let Some(run) = &mut self.run else {
            return Ok(());
        };
        let state = run.follower.model.resume(self.place.node, snapshot)?;
        *run.follower.states_mut() = vec![state];
        run.sequence = Sequence::after(snapshot.n, snapshot.t_us.min(MAX_TIME_US));
        (self.place.at, self.place.t_us) = (snapshot.n, snapshot.t_us);
        self.has_unrecorded_steps = true;
        let Some(earlier) = self.previous.take() else {
            return Ok(());
        };
        let numbers = (snapshot.seq.get(), snapshot.rreq_id);
        if earlier.id != run.id {
            // A run that began with no trace may have begun with no state, too.
            let old = earlier
                .follower
                .model
                .numbers(&earlier.follower.states()[0])?;
            if let Some(why) = went_back(old, numbers) {
                let message = format!("{why} since the last run: the node kept no state");
                found
                    .warnings
                    .push(self.place.finding(Rule::Restart, message));
            }
        } else if earlier.last_n < snapshot.n
            && let Some((why, about)) = earlier.contradiction(snapshot, run.lifetimes)?
        {
            let finding = self
                .place
                .finding(Rule::Snapshot, format!("{why} over the lost steps"));
            found
                .deviations
                .push_under(earlier.gap, finding.with_about(about));
        }
        Ok(())
    }

    /// Compares the state after the last step with its snapshot. Gives the finding, if they differ.
    pub(crate) fn check_snapshot(
        &mut self,
        snapshot: &Snapshot,
        found: &mut Findings,
    ) -> Result<Option<Cause>, Error> {
        let Some(run) = &mut self.run else {
            return Ok(None);
        };
        let (model, states) = (run.follower.model.clone(), run.follower.states_mut());
        let recorded = model.resume(self.place.node, snapshot)?;
        let gap = run.gap.take().map(|gap| gap.cause);
        let mut all = Vec::new();
        for state in states.iter() {
            all.push(model.compare([state, &recorded], run.sequence.t_us)?);
        }
        let closest = all
            .into_iter()
            .min_by_key(|(differences, _)| differences.len());
        let (closest, about) = closest.unwrap_or_default();
        if closest.is_empty() {
            *states = vec![recorded];
            return Ok(None);
        }
        // After a gap the model's states are guesses, so keep only the snapshot. Else either may be right.
        states.truncate(usize::from(gap.is_none()));
        states.push(recorded);
        let finding = self
            .place
            .finding(Rule::Snapshot, "the snapshot is not the model's state")
            .with_about(about)
            .with_differences(closest);
        Ok(Some(found.deviations.push_under(gap, finding)))
    }
}

impl Ended {
    /// What no steps could have changed between these and a later snapshot of the same run.
    /// It must hold against every state that these may have left.
    fn contradiction(
        &self,
        snapshot: &Snapshot,
        lifetimes: Lifetimes,
    ) -> Result<Option<Objection>, Error> {
        let mut first = None;
        for state in self.follower.states() {
            match self.contradiction_in(state, snapshot, lifetimes)? {
                Some(objection) => first = first.or(Some(objection)),
                None => return Ok(None),
            }
        }
        Ok(first)
    }

    fn contradiction_in(
        &self,
        state: &State,
        snapshot: &Snapshot,
        lifetimes: Lifetimes,
    ) -> Result<Option<Objection>, Error> {
        let (model, then) = (&self.follower.model, self.last_us);
        if snapshot.t_us < then {
            return Ok(Some((
                format!("time went back from {}", seconds(then)),
                None,
            )));
        }
        let numbers = (snapshot.seq.get(), snapshot.rreq_id);
        if let Some(why) = went_back(model.numbers(state)?, numbers) {
            return Ok(Some((why, None)));
        }
        // An entry that was deleted may have been learnt again with any number.
        let may_be_deleted = |old: &RouteChange| match old {
            RouteChange::Valid(_) => then + 1000 * lifetimes.delete_period <= snapshot.t_us,
            RouteChange::Invalid(route) => route.expires_us <= snapshot.t_us,
            _ => true,
        };
        let now: BTreeMap<_, _> = snapshot
            .routes
            .iter()
            .map(|new| (new.dest(), new))
            .collect();
        let table = model.table(state)?;
        let mut kept = table.iter().filter(|old| !may_be_deleted(old));
        Ok(kept.find_map(|old| {
            let (dest, new) = (old.dest(), now.get(&old.dest()));
            let fault = match new {
                None => "vanished",
                Some(new) if is_worse(new, old) => "went back",
                Some(_) => return None,
            };
            Some((format!("the entry for {dest} {fault}"), Some(dest)))
        }))
    }
}
