//! Whether daemons hold more at the end of a run than in its middle.

use anyhow::{Context, Result};

use crate::Node;
use crate::cli::output::say;
use crate::meter::Usage;

/// In a shorter run, tables are still filling in the middle third.
const LEAST_SECONDS: u32 = 600;
/// A heap settles by a few pages. A leak of 8 bytes a step would be more than this.
const SLACK_KIB: u64 = 32;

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

    /// Prints the peaks, and returns whether a daemon grew.
    pub(super) fn report(&self) -> bool {
        say!("The daemons that ran throughout, at their peak in each third of the run:");
        say!("    node   anonymous KiB       descriptors");
        let judged = self.seconds >= LEAST_SECONDS;
        let mut any_grew = false;
        for (node, peaks) in &self.peaks {
            let columns =
                |of: fn(&Peak) -> u64| peaks.map(|peak| format!("{:5}", of(&peak))).concat();
            let (memory, descriptors) = (columns(|p| p.anonymous_kib), columns(|p| p.descriptors));
            let grew = judged && grew(peaks);
            any_grew |= grew;
            say!(
                "    {:5}{memory}   {descriptors}{}",
                node.name(),
                if grew { "   GREW" } else { "" }
            );
        }
        if !judged {
            say!("Growth is judged only in a run of {LEAST_SECONDS} s or more.");
        }
        any_grew
    }
}

fn grew([_, middle, last]: &[Peak; 3]) -> bool {
    last.anonymous_kib > middle.anonymous_kib + SLACK_KIB || last.descriptors > middle.descriptors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_is_what_the_last_third_adds_to_the_middle() {
        let run = |thirds: [(u64, u64); 3]| {
            grew(&thirds.map(|(anonymous_kib, descriptors)| Peak {
                anonymous_kib,
                descriptors,
            }))
        };
        assert!(!run([(400, 17), (500, 18), (508, 18)]));
        assert!(run([(400, 18), (500, 18), (600, 18)]));
        assert!(run([(500, 18), (500, 19), (500, 20)]));
    }
}
