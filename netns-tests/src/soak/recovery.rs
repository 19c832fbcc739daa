//! Whether every flow that can be delivered is delivered again, soon after a fault.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use crate::output::say;
use crate::{Flow, Node};

/// The time in which a flow must deliver again. Finding a dead relay takes up to 4 s, and a search
/// that began before the way was clear may take 20 s to give up.
const LIMIT: Duration = Duration::from_secs(30);

pub(super) struct Stream<'a> {
    pub(super) from: &'a Node,
    pub(super) to: &'a Node,
    pub(super) flow: Flow,
}

/// The flows that have yet to deliver a packet sent after one fault.
pub(super) struct Check {
    fault: String,
    start: Instant,
    /// By the flow's position: the number of its first packet after the fault.
    owed: BTreeMap<usize, u32>,
}

#[derive(Default)]
pub(super) struct Recoveries {
    checks: u32,
    recovered: u32,
    slowest: Duration,
    failures: Vec<String>,
}

impl Check {
    /// `links` are those that work, between daemons that route.
    pub(super) fn begin(fault: String, streams: &[Stream<'_>], links: &[(&str, &str)]) -> Self {
        let streams = streams.iter().enumerate();
        let owed = streams.filter(|(_, s)| connected(links, s.from.name(), s.to.name()));
        Self {
            fault,
            start: Instant::now(),
            owed: owed.map(|(at, s)| (at, s.flow.next_number())).collect(),
        }
    }
}

impl Recoveries {
    /// Returns whether the check is over. `streams` must be those that it began with.
    pub(super) fn follow(&mut self, check: &mut Check, streams: &[Stream<'_>]) -> bool {
        let late = check.start.elapsed() > LIMIT;
        check.owed.retain(|&at, &mut first| {
            let Stream { from, to, flow } = &streams[at];
            let took = flow.first_arrival(first).map(|at| at - check.start);
            match took.filter(|&took| took <= LIMIT) {
                Some(took) => {
                    self.recovered += 1;
                    self.slowest = self.slowest.max(took);
                }
                None if late => {
                    let (from, to, fault) = (from.name(), to.name(), &check.fault);
                    self.failures.push(format!("{from} to {to}, after {fault}"));
                }
                None => return true,
            }
            false
        });
        self.checks += u32::from(check.owed.is_empty());
        check.owed.is_empty()
    }

    /// Prints the outcome, and returns whether every flow recovered.
    pub(super) fn report(&self) -> bool {
        let (checks, recovered, slowest) = (self.checks, self.recovered, self.slowest);
        let (owed, limit) = (recovered as usize + self.failures.len(), LIMIT.as_secs());
        say!(
            "Over {checks} lost relays, {recovered} of {owed} connected flows delivered within {limit} s, \
             the slowest after {slowest:.1?}."
        );
        for failure in &self.failures {
            say!("    NOT RECOVERED: {failure}");
        }
        self.failures.is_empty()
    }
}

/// `links` holds each direction on its own.
fn connected(links: &[(&str, &str)], from: &str, to: &str) -> bool {
    let (mut reached, mut frontier) = (BTreeSet::from([from]), vec![from]);
    while let Some(here) = frontier.pop() {
        let onward = links.iter().filter(|(a, _)| *a == here).map(|&(_, b)| b);
        frontier.extend(onward.filter(|&next| reached.insert(next)));
    }
    reached.contains(to)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ends_are_connected_only_through_the_given_links() {
        let links = [("A", "B"), ("B", "A"), ("B", "C"), ("D", "E")];
        assert!(connected(&links, "A", "C"));
        assert!(!connected(&links, "A", "E"));
        assert!(!connected(&links, "F", "A"));
    }
}
