//! The findings of an audit of traces while it runs, each filed under its cause.

use crate::evidence::Evidence;
use crate::finding::Finding;

/// How many findings, and how many warnings, a report lists. The rest are counted.
pub const MAX_FINDINGS: usize = 1000;

/// How many of its consequences a finding lists. The rest are counted.
const MAX_CONSEQUENCES: usize = 3;

/// Names a finding, so that what follows from it can be filed under it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cause(u64);

/// The first findings, and a count of all.
#[derive(Debug, Default)]
pub struct FindingList {
    pub(crate) listed: Vec<Finding>,
    pub(crate) count: u64,
    /// How many came before the first that is listed.
    drained: u64,
}

impl FindingList {
    /// The first [`MAX_FINDINGS`] since the last `drain`.
    pub fn listed(&self) -> &[Finding] {
        &self.listed
    }

    /// Files a finding by itself.
    pub fn push(&mut self, finding: Finding) -> Cause {
        let cause = Cause(self.count);
        self.count += 1;
        if self.listed.len() < MAX_FINDINGS {
            self.listed.push(finding);
        }
        cause
    }

    /// Takes out the listed findings, to make room. Their later consequences are dropped.
    pub fn drain(&mut self) -> Vec<Finding> {
        self.drained = self.count;
        std::mem::take(&mut self.listed)
    }

    /// The finding that was filed as `cause`, if it is listed.
    pub fn get_mut(&mut self, cause: Cause) -> Option<&mut Finding> {
        let index = cause.0.checked_sub(self.drained)?;
        self.listed.get_mut(usize::try_from(index).ok()?)
    }

    /// Files `finding` under `cause`, if there is one, and else by itself.
    pub fn push_under(&mut self, cause: Option<Cause>, finding: Finding) -> Cause {
        let Some(cause) = cause else {
            return self.push(finding);
        };
        if let Some(Evidence::Step(root)) = self.get_mut(cause).map(|root| &mut root.evidence) {
            root.consequence_count += 1;
            if root.consequences.len() < MAX_CONSEQUENCES {
                root.consequences.push(finding.headline());
            }
        }
        cause
    }
}

/// All that an audit has found so far.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Findings {
    /// What makes the verdict `deviates`.
    pub deviations: FindingList,
    /// What the user should know, but is no deviation.
    pub warnings: FindingList,
}
