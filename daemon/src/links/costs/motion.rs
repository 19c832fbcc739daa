//! Whether nodes near a radio move. Then its links are judged by their latest beacons.

use std::net::Ipv4Addr;

use crate::clock::SECOND;

/// Signs of motion count for this long.
const LASTS: u64 = 40 * SECOND;
/// A node passes on its own sign for this long.
const TOLD: u64 = 10 * SECOND;

#[derive(Default)]
pub(super) struct Motion {
    /// The latest sign: from which neighbour, and when.
    sign: Option<(Ipv4Addr, u64)>,
    seen_until: u64,
    own_until: u64,
}

impl Motion {
    /// Takes a sign. It is `own` if the neighbour has come nearer, and else the neighbour's word.
    pub(super) fn note(&mut self, now: u64, neighbor: Ipv4Addr, is_own: bool) {
        if is_own {
            self.own_until = now + TOLD;
        }
        // One neighbour's may be chance.
        let before = self.sign.replace((neighbor, now));
        if before.is_some_and(|(other, at)| other != neighbor && now < at + LASTS) {
            self.seen_until = now + LASTS;
        }
    }

    pub(super) fn is_seen(&self, now: u64) -> bool {
        now < self.seen_until
    }

    /// Only that is passed on, or nodes would keep each other believing it.
    pub(super) fn has_own_sign(&self, now: u64) -> bool {
        now < self.own_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_two_neighbours_signs_and_hearsay_is_not_passed_on() {
        let (mut motion, node) = (Motion::default(), |n| Ipv4Addr::new(10, 0, 0, n));
        motion.note(0, node(1), false);
        motion.note(SECOND, node(1), false);
        assert!(!motion.is_seen(SECOND));
        motion.note(SECOND, node(2), false);
        assert!(motion.is_seen(LASTS) && !motion.is_seen(LASTS + SECOND));
        assert!(!motion.has_own_sign(SECOND));
    }
}
