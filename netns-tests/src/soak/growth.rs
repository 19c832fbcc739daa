//! Whether daemons hold more at the end of a run than in its middle.

use anyhow::{Context, Result};

use crate::Node;
use crate::measure::meter::Usage;
use crate::output::say;

/// In a shorter run, tables are still filling in the middle third.
const LEAST_SECONDS: u32 = 600;
/// By how much the least memory may rise in most daemons. A leak raises it in most, and 4 bytes a step
/// would exceed this. The peaks would show only in which third the worst burst fell.
const TYPICAL_KIB: u64 = 16;
/// By how much the peak may rise in any one daemon: a burst can fill its two trace buffers.
const SINGLE_KIB: u64 = 256;

/// glibc keeps up to 235 KiB of freed blocks in a cache, which takes hours to fill. That would look like a leak.
pub(super) const NO_HEAP_CACHE: (&str, &str) = ("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0");

/// What a daemon held within one third of the run.
#[derive(Clone, Copy)]
struct Third {
    /// Of anonymous memory.
    least_kib: u64,
    most_kib: u64,
    /// The most.
    descriptors: u64,
}

const UNSAMPLED: Third = Third {
    least_kib: u64::MAX,
    most_kib: 0,
    descriptors: 0,
};

pub(super) struct Growth<'a> {
    seconds: u32,
    thirds: Vec<(&'a Node, [Third; 3])>,
}

impl<'a> Growth<'a> {
    pub(super) fn new(nodes: impl Iterator<Item = &'a Node>, seconds: u32) -> Self {
        let thirds = nodes.map(|node| (node, [UNSAMPLED; 3])).collect();
        Self { seconds, thirds }
    }

    pub(super) fn sample(&mut self, second: u32) -> Result<()> {
        for (node, thirds) in &mut self.thirds {
            let died = || format!("{}'s daemon has died:\n{}", node.name(), node.log());
            let usage = Usage::of(node.daemon_id().with_context(died)?).with_context(died)?;
            let third = &mut thirds[(second * 3 / self.seconds) as usize];
            third.least_kib = third.least_kib.min(usage.anonymous_kib);
            third.most_kib = third.most_kib.max(usage.anonymous_kib);
            third.descriptors = third.descriptors.max(usage.descriptors);
        }
        Ok(())
    }

    /// Prints what they held, and returns whether the daemons grew.
    pub(super) fn report(&self) -> bool {
        say!("The daemons that ran throughout, in each third of the run:");
        say!("    node   least KiB         most KiB          descriptors");
        for (node, thirds) in &self.thirds {
            let columns =
                |of: fn(&Third) -> u64| thirds.map(|third| format!("{:5}", of(&third))).concat();
            let all = [
                columns(|t| t.least_kib.min(t.most_kib)),
                columns(|t| t.most_kib),
                columns(|t| t.descriptors),
            ];
            say!("    {:5}{}", node.name(), all.join("   "));
        }
        if self.seconds < LEAST_SECONDS {
            say!("Growth is judged only in a run of {LEAST_SECONDS} s or more.");
            return false;
        }
        let grew = grew(&Vec::from_iter(
            self.thirds.iter().map(|&(_, thirds)| thirds),
        ));
        say!("They {}.", if grew { "GREW" } else { "did not grow" });
        grew
    }
}

fn grew(daemons: &[[Third; 3]]) -> bool {
    let risen = |of: fn(&Third) -> u64, allowed: u64| {
        let has_risen = |[_, middle, last]: &&[Third; 3]| of(last) > of(middle) + allowed;
        daemons.iter().filter(has_risen).count()
    };
    2 * risen(|third| third.least_kib, TYPICAL_KIB) > daemons.len()
        || risen(|third| third.most_kib, SINGLE_KIB) > 0
        || risen(|third| third.descriptors, 0) > 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_is_a_little_in_most_daemons_much_in_one_or_any_descriptor() {
        let third = |(least_kib, most_kib, descriptors)| Third {
            least_kib,
            most_kib,
            descriptors,
        };
        let same = (500, 550, 18);
        let ending = |lasts: [(u64, u64, u64); 3]| {
            grew(&lasts.map(|last| [(400, 400, 17), same, last].map(third)))
        };
        assert!(!ending([(500, 600, 18), (508, 600, 18), (540, 550, 18)]));
        assert!(ending([same, (520, 550, 18), (520, 550, 18)]));
        assert!(ending([same, same, (500, 810, 18)]));
        assert!(ending([same, same, (500, 550, 19)]));
    }
}
