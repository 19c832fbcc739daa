//! Findings that can repeat without end, summed into one for each node and kind.

use aodv_findings::{Cause, Finding, FindingList, Findings};

/// The most kinds of one node that are summed apart. Further ones are summed by their rule alone.
const MAX_KINDS: usize = 32;

/// Whether something makes the verdict `deviates`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    Finding,
    Warning,
}

impl Level {
    pub(crate) fn list(self, found: &mut Findings) -> &mut FindingList {
        match self {
            Self::Finding => &mut found.deviations,
            Self::Warning => &mut found.warnings,
        }
    }
}

struct Sum {
    level: Level,
    kind: String,
    first: Finding,
    filed_as: Cause,
    count: u64,
}

/// One node's sums. The first of a kind is filed at once, so that `--follow` can show it.
#[derive(Default)]
pub(crate) struct Sums(Vec<Sum>);

impl Sums {
    pub(crate) fn add(&mut self, level: Level, finding: Finding, found: &mut Findings) {
        self.add_many(level, "", 1, finding, found);
    }

    /// `kind` tells apart what has the same rule.
    pub(crate) fn add_many(
        &mut self,
        level: Level,
        kind: &str,
        count: u64,
        finding: Finding,
        found: &mut Findings,
    ) {
        let list = level.list(found);
        let is_full = self.0.len() >= MAX_KINDS;
        let same = |sum: &Sum| {
            sum.level == level && sum.first.rule == finding.rule && (is_full || sum.kind == kind)
        };
        let index = self.0.iter().position(same).unwrap_or_else(|| {
            self.0.push(Sum {
                level,
                kind: kind.to_owned(),
                filed_as: list.push(finding.clone()),
                first: finding,
                count: 0,
            });
            self.0.len() - 1
        });
        let sum = &mut self.0[index];
        sum.count = sum.count.saturating_add(count);
        if sum.count > 1
            && let Some(filed) = list.get_mut(sum.filed_as)
        {
            filed.message = format!("{}; {} in all", sum.first.message, sum.count);
        }
    }
}
