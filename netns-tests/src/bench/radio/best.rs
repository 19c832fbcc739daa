//! The best routes: those with the least sum of 1 / rate over their links.

use crate::topology::radio::RadioPlan;

/// TCP over one link of the channel: path loss in dB, and Mbit/s.
const RATES: [(f64, f64); 8] = [
    (84.0, 20.0),
    (88.0, 17.0),
    (92.0, 12.0),
    (96.0, 9.0),
    (99.0, 7.0),
    (102.0, 5.0),
    (104.0, 2.0),
    (106.0, 0.0),
];

fn rate(path_loss: f64) -> f64 {
    let path_loss = path_loss.max(RATES[0].0);
    let mut spans = RATES.iter().zip(&RATES[1..]);
    let span = spans.find(|(_, far)| path_loss < far.0);
    span.map_or(0.0, |(near, far)| {
        near.1 + (far.1 - near.1) * (path_loss - near.0) / (far.0 - near.0)
    })
}

/// For each source and destination, the cost and the next hop. Nodes are numbered as their ports.
pub(super) struct BestRoutes(Vec<Vec<(f64, usize)>>);

impl BestRoutes {
    pub(super) fn new(plan: &RadioPlan) -> Self {
        Self::within(plan, f64::INFINITY)
    }

    /// Over links of at most this path loss, by Floyd and Warshall's algorithm.
    pub(super) fn within(plan: &RadioPlan, most: f64) -> Self {
        let nodes = 0..plan.stations.len();
        let link = |from, to| match plan.path_loss(from, to) {
            _ if from == to => (0.0, to),
            loss if loss <= most => (1.0 / rate(loss), to),
            _ => (f64::INFINITY, to),
        };
        let row = |from| nodes.clone().map(|to| link(from, to)).collect();
        let mut best: Vec<Vec<_>> = nodes.clone().map(row).collect();
        for via in nodes.clone() {
            for from in nodes.clone() {
                for to in nodes.clone() {
                    let cost = best[from][via].0 + best[via][to].0;
                    if cost < best[from][to].0 {
                        best[from][to] = (cost, best[from][via].1);
                    }
                }
            }
        }
        Self(best)
    }

    pub(super) fn next_hop(&self, from: usize, to: usize) -> Option<usize> {
        let (cost, next) = self.0[from][to];
        (from != to && cost.is_finite()).then_some(next)
    }

    /// Both ends included. With no way there, it is `from` alone.
    pub(super) fn path(&self, from: usize, to: usize) -> Vec<usize> {
        std::iter::successors(Some(from), |&here| self.next_hop(here, to)).collect()
    }

    pub(super) fn joins_all(&self) -> bool {
        self.0[0].iter().all(|(cost, _)| cost.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Topology;

    #[test]
    fn two_good_links_beat_one_weak_link_but_not_one_fair_link() -> anyhow::Result<()> {
        // 1/9 + 1/9 lies between 1/5 and 1/2.
        for (direct, expected) in [(104, &[0, 1, 2][..]), (102, &[0, 2])] {
            let topology = Topology::parse(&format!(
                "topology 2\nnode A\nnode B\nnode C\nnode D\nradio A\nradio B\nradio C\nradio D
                path-loss A B 96dB\npath-loss B C 96dB\npath-loss A C {direct}dB\npath-loss C D 106dB"
            ))?;
            let best = BestRoutes::new(&topology.radio);
            assert_eq!(best.path(0, 2), expected);
            assert_eq!(best.path(0, 3), [0]);
        }
        Ok(())
    }
}
