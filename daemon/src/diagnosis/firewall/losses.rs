//! What the counts on both sides of the firewall say: whether packets vanish, and how fast they pass.

use crate::clock::MS;
use crate::kernel::{checkpoints::Counts, load};

/// Packets a second from which counting them is a cost worth saving.
const BUSY: u64 = 5000;
/// A shorter time says little about a rate.
const RATE_TIME: u64 = 300 * MS;
/// For how long the rate must stay below half of `BUSY` before counting goes on.
const CALM_TIME: u64 = 1000 * MS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Loss {
    None,
    /// The missing packets may just be between the counters.
    Possible,
    Certain,
}

/// The time between two readings.
pub(super) struct Period {
    /// How much each count has grown.
    pub(super) counts: Counts,
    pub(super) control_loss: Loss,
    pub(super) data_loss: Loss,
    pub(super) busy: bool,
}

#[derive(Default)]
pub(super) struct Losses {
    pub(super) read_at: u64,
    counts: Counts,
    control: Gap,
    data: Gap,
}

impl Losses {
    pub(super) fn since(read_at: u64) -> Self {
        Self {
            read_at,
            ..Self::default()
        }
    }

    pub(super) fn update(&mut self, now: u64, total: Counts) -> Period {
        let counts = total.since(std::mem::replace(&mut self.counts, total));
        let elapsed = now - std::mem::replace(&mut self.read_at, now);
        Period {
            control_loss: self.control.update(total.control_in, total.control_out),
            data_loss: self.data.update(total.data_in, total.data_out),
            busy: elapsed >= RATE_TIME && rate(counts.data_out, elapsed) >= BUSY,
            counts,
        }
    }
}

/// How many more packets went in than came out. Two counters are not read at one instant, so only
/// what two readings in a row agree on is believed.
#[derive(Default)]
struct Gap {
    believed: i64,
    last: i64,
}

impl Gap {
    fn update(&mut self, went_in: u64, came_out: u64) -> Loss {
        let gap = went_in.wrapping_sub(came_out).cast_signed();
        let last = std::mem::replace(&mut self.last, gap);
        let before = self.believed;
        self.believed = before.clamp(gap.min(last), gap.max(last));
        if self.believed > before {
            Loss::Certain
        } else if gap > self.believed {
            Loss::Possible
        } else {
            Loss::None
        }
    }
}

/// The rate of packets that get past the firewall, while we count none ourselves.
pub(super) struct Load {
    /// Packets sent and received on the mesh, and delivered to this host.
    totals: [u64; 3],
    read_at: u64,
    busy_at: u64,
}

impl Load {
    pub(super) fn new(interfaces: &[String], now: u64) -> Self {
        let (sent, received) = load::sent_and_received(interfaces);
        Self {
            totals: [sent, received, load::delivered()],
            read_at: now,
            busy_at: now,
        }
    }

    pub(super) fn is_calm(&mut self, interfaces: &[String], now: u64) -> bool {
        let new = Self::new(interfaces, now);
        let [sent, received, delivered] =
            [0, 1, 2].map(|n| new.totals[n].saturating_sub(self.totals[n]));
        let passed = sent.saturating_add(received.min(delivered));
        if rate(passed, now - self.read_at) >= BUSY / 2 {
            self.busy_at = now;
        }
        (self.totals, self.read_at) = (new.totals, now);
        now >= self.busy_at + CALM_TIME
    }
}

fn rate(packets: u64, elapsed_us: u64) -> u64 {
    packets.saturating_mul(1000 * MS) / elapsed_us.max(1)
}

#[cfg(test)]
mod tests {
    use super::Loss::{Certain, None, Possible};
    use super::*;

    fn losses<const N: usize>(gaps: [i64; N]) -> [Loss; N] {
        let mut gap = Gap::default();
        gaps.map(|missing| gap.update(100, (100 - missing) as u64))
    }

    #[test]
    fn a_packet_between_the_counters_is_no_loss_and_one_that_stays_away_is_one_once() {
        assert_eq!(losses([1, 0, -2, 0, 0]), [Possible, None, None, None, None]);
        assert_eq!(
            losses([1, 1, 1, 3, 5]),
            [Possible, Certain, None, Possible, Certain]
        );
    }

    #[test]
    fn a_surplus_hides_no_later_loss() {
        assert_eq!(losses([-9, -9, -8, -8]), [None, None, Possible, Certain]);
    }
}
