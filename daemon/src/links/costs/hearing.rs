//! How many of a neighbour's beacons arrive. That costs next to nothing, and shows the worst links.

use crate::clock::MS;

/// The latest beacons that count.
const WINDOW: u32 = 16;
/// The time between two beacons, once the first few have left.
pub(super) const INTERVAL: u64 = 1000 * MS;

#[derive(Default)]
pub(super) struct Hearing {
    /// One bit for each beacon that was sent, the latest lowest, and set if it came.
    bits: u16,
    /// How many of those bits stand for a beacon.
    sent: u32,
    /// The number of the latest, and when it came.
    latest: Option<(u16, u64)>,
}

impl Hearing {
    /// A sender counts from 0 in each run.
    pub(super) fn note(&mut self, now: u64, number: u16) {
        let step = match self.latest.replace((number, now)) {
            Some((latest, _)) if latest == number => return,
            Some((latest, _)) if latest < number => u32::from(number - latest),
            Some(_) => 1,
            None => u32::from(number) + 1,
        };
        self.bits = self.bits.checked_shl(step).unwrap_or(0) | 1;
        self.sent = (self.sent + step).min(WINDOW);
    }

    /// The percentage that came, with the recent ones counting more. Beacons that are overdue count
    /// as lost, but only since `expected_from`: a node sends none while the mesh is idle.
    pub(super) fn percent(&self, now: u64, expected_from: u64) -> Option<u32> {
        let (_, at) = self.latest?;
        let overdue = now.saturating_sub(at.max(expected_from)) / (INTERVAL * 3 / 2);
        let overdue = overdue.min(WINDOW.into()) as u32;
        let bits = self.bits.checked_shl(overdue).unwrap_or(0);
        let weight = |age| if age < WINDOW / 2 { 2 } else { 1 };
        let ages = 0..(self.sent + overdue).min(WINDOW);
        let came: u32 = ages
            .clone()
            .filter(|age| bits >> age & 1 == 1)
            .map(weight)
            .sum();
        // A few beacons prove little.
        let all = ages.map(weight).sum::<u32>().max(8);
        Some(100 * came / all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn heard(numbers: impl IntoIterator<Item = u16>) -> Hearing {
        let mut hearing = Hearing::default();
        numbers
            .into_iter()
            .for_each(|number| hearing.note(0, number));
        hearing
    }

    #[test]
    fn gaps_in_the_numbers_and_overdue_beacons_are_losses_but_an_idle_time_is_none() {
        assert_eq!(heard([]).percent(0, 0), None);
        assert_eq!(heard([0]).percent(0, 0), Some(25));
        assert_eq!(heard((1..40).step_by(2)).percent(0, 0), Some(50));
        let all = heard(0..40);
        assert_eq!(all.percent(0, 0), Some(100));
        assert_eq!(all.percent(12 * INTERVAL, 0), Some(33));
        assert_eq!(all.percent(600 * INTERVAL, 600 * INTERVAL), Some(100));
    }
}
