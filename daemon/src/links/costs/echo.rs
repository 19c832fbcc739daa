//! Tells all neighbours at once how well they are heard, in eight bytes.

use std::net::Ipv4Addr;

/// Nodes whose addresses are a multiple of this apart share a slot.
pub(super) const SLOTS: u64 = 16;
/// The percentages of loss that the values 1 to 15 stand for. The value 0 says nothing.
const LOSSES: [u8; 15] = [0, 2, 4, 8, 12, 16, 21, 26, 33, 42, 50, 60, 72, 85, 100];

/// A node's place in an echo and in a survey. Consecutive addresses get different ones.
pub(super) fn slot(address: Ipv4Addr) -> u64 {
    address.octets().into_iter().map(u64::from).sum::<u64>() % SLOTS
}

/// Four bits for each slot, the first slot's lowest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Echo(pub(super) u64);

impl Echo {
    /// Takes each neighbour's share of lost frames. Of neighbours that share a slot it says nothing, and
    /// of a slot with none that all is lost. That shows a link that works one way only.
    pub(super) fn new(losses: impl Iterator<Item = (Ipv4Addr, f32)>) -> Self {
        let (mut values, mut taken) = (u64::MAX, 0);
        for (address, loss) in losses {
            let off = |&(_, percent): &(u64, u8)| (f32::from(percent) - 100.0 * loss).abs() as u32;
            let (value, _) = (1..).zip(LOSSES).min_by_key(off).unwrap_or_default();
            let shift = 4 * slot(address);
            let mask = 0xf << shift;
            values = values & !mask | if taken & mask == 0 { value << shift } else { 0 };
            taken |= mask;
        }
        Self(values)
    }

    pub(super) fn loss_of(self, address: Ipv4Addr) -> Option<f32> {
        let value = (self.0 >> (4 * slot(address)) & 0xf) as usize;
        Some(f32::from(LOSSES[value.checked_sub(1)?]) / 100.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loss_comes_back_rounded_unless_two_neighbours_share_a_slot() {
        let node = |n| Ipv4Addr::new(10, 0, 0, n);
        let losses = [
            (1, -0.1),
            (2, 0.24),
            (3, 0.5),
            (19, 0.0),
            (35, 0.0),
            (5, 0.9),
        ];
        let echo = Echo::new(losses.into_iter().map(|(n, loss)| (node(n), loss)));
        let read = [1, 2, 3, 4, 5].map(|n| echo.loss_of(node(n)));
        assert_eq!(read, [Some(0.0), Some(0.26), None, Some(1.0), Some(0.85)]);
    }
}
