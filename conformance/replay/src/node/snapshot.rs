//! Headers that continue a run, after a rotation or after steps were lost.

use aodv_findings::{Cause, Error, Findings, Rule};
use aodv_trace::{Header, Snapshot};

use super::Node;
use super::sequence::Sequence;
use crate::binding::MAX_TIME_US;

/// What tells a run from the node's others. The clocks serve only as its name.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct RunName(u64, u64);

impl RunName {
    pub(super) fn of(header: &Header) -> Self {
        Self(header.wall_us, header.monotonic_us)
    }
}

impl Node {
    /// The last step's number, if `header` has a snapshot of the run that is open.
    pub(crate) fn reached(&self, header: &Header) -> Option<u64> {
        let run = self.run.as_ref().filter(|run| !run.sequence.stopped)?;
        (header.snapshot.is_some() && run.name == RunName::of(header)).then_some(run.sequence.n)
    }

    /// The run that has just begun goes on from `snapshot`.
    pub(crate) fn resume(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let Some(run) = &mut self.run else {
            return Ok(());
        };
        let state = run.follower.model.resume(self.place.node, snapshot)?;
        *run.follower.states_mut() = vec![state];
        run.sequence = Sequence::after(snapshot.n, snapshot.t_us.min(MAX_TIME_US));
        (self.place.at, self.place.t_us) = (snapshot.n, snapshot.t_us);
        (self.previous, self.partial) = (None, true);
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
        // After a gap the snapshot knows better. Else either may be right.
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
