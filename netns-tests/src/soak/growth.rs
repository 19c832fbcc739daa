//! Whether daemons hold more at the end of a run than in its middle.

use anyhow::{Context, Result};

use crate::Node;
use crate::measure::meter::Usage;
use crate::output::say;

/// In a shorter run, tables are still filling in the middle third.
const LEAST_SECONDS: u32 = 600;
/// The growth allowed to most daemons. A leak shows in most, and 4 bytes a step would exceed this.
const TYPICAL_KIB: u64 = 16;
/// The growth allowed to any one daemon: a burst can fill its two trace buffers.
const SINGLE_KIB: u64 = 256;

/// glibc keeps up to 235 KiB of freed blocks in a cache, which takes hours to fill. That would look like a leak.
pub(super) const NO_HEAP_CACHE: (&str, &str) = ("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0");

/// The most that a daemon held within one third of the run.
#[derive(Clone, Copy, Default)]
struct Peak {
    anonymous_kib: u64,
    descriptors: u64,
}

pub(super) struct Growth<'a> {
    seconds: u32,
    peaks: Vec<(&'a Node, [Peak; 3])>,
}

impl<'a> Growth<'a> {
    pub(super) fn new(nodes: impl Iterator<Item = &'a Node>, seconds: u32) -> Self {
        let peaks = nodes.map(|node| (node, Default::default())).collect();
        Self { seconds, peaks }
    }

    pub(super) fn sample(&mut self, second: u32) -> Result<()> {
        for (node, peaks) in &mut self.peaks {
            let died = || format!("{}'s daemon has died:\n{}", node.name(), node.log());
            let usage = Usage::of(node.daemon_id().with_context(died)?).with_context(died)?;
            let peak = &mut peaks[(second * 3 / self.seconds) as usize];
            peak.anonymous_kib = peak.anonymous_kib.max(usage.anonymous_kib);
            peak.descriptors = peak.descriptors.max(usage.descriptors);
        }
        Ok(())
    }

    /// Prints the peaks, and returns whether the daemons grew.
    pub(super) fn report(&self) -> bool {
        say!("The daemons that ran throughout, at their peak in each third of the run:");
        say!("    node   anonymous KiB       descriptors");

        for (node, peaks) in &self.peaks {
            let columns =
                |of: fn(&Peak) -> u64| peaks.map(|peak| format!("{:5}", of(&peak))).concat();
            let (memory, descriptors) = (columns(|p| p.anonymous_kib), columns(|p| p.descriptors));
            say!("    {:5}{memory}   {descriptors}", node.name());
        }
        if self.seconds < LEAST_SECONDS {
            say!("Growth is judged only in a run of {LEAST_SECONDS} s or more.");
            return false;
        }
        let grew = grew(
            &self
                .peaks
                .iter()
                .map(|(_, peaks)| *peaks)
                .collect::<Vec<_>>(),
        );
        say!("They {}.", if grew { "GREW" } else { "did not grow" });
        grew
    }
}

fn grew(daemons: &[[Peak; 3]]) -> bool {
    let beyond = |kib: u64| {
        let grew = |[_, middle, last]: &&[Peak; 3]| last.anonymous_kib > middle.anonymous_kib + kib;
        daemons.iter().filter(grew).count()
    };
    let opened = |[_, middle, last]: &[Peak; 3]| last.descriptors > middle.descriptors;
    2 * beyond(TYPICAL_KIB) > daemons.len() || beyond(SINGLE_KIB) > 0 || daemons.iter().any(opened)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_is_a_little_in_most_daemons_much_in_one_or_any_descriptor() {
        let peak = |(anonymous_kib, descriptors)| Peak {
            anonymous_kib,
            descriptors,
        };
        let ending = |lasts: [(u64, u64); 3]| {
            grew(&lasts.map(|last| [(400, 17), (500, 18), last].map(peak)))
        };
        assert!(!ending([(500, 18), (508, 18), (540, 18)]));
        assert!(ending([(500, 18), (520, 18), (520, 18)]));
        assert!(ending([(500, 18), (500, 18), (800, 18)]));
        assert!(ending([(500, 18), (500, 18), (500, 19)]));
    }
}
