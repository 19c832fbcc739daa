//! How many of a neighbour's broadcasts are lost, each way. That costs little, and shows the weak links.
//!
//! Under load, collisions lose more frames than weakness does. So there are two estimates: a `level`,
//! from the survey, which load hardly moves; and the recent losses, which count only where nodes move.

use super::frame::Beacon;
use super::scramble::Scramble;
use super::survey::{FRAMES, ROUNDS};
use crate::clock::MS;

/// The beacons that the level stands for at most.
const LEVEL_WEIGHT: f32 = 96.0;
/// What a beacon in calm air counts for beside a frame of a survey. In other air it does not count.
const BEACON_WEIGHT: f32 = 0.3;
/// The latest beacon's share in the recent losses.
const NEWEST: f32 = 0.1;
/// No greater share is put down to collisions.
const MOST_COLLISIONS: f32 = 0.4;
/// By how much recent losses must differ from the level to show a link that fades, or that improves.
const SURPRISE: f32 = 0.15;
const NEARER: f32 = 0.45;
/// A link that loses this share is all but out of range.
const GONE: f32 = 0.75;
/// And one that loses less than this is well within it.
const BACK: f32 = 0.15;
/// A gap of more beacons than this counts as this many.
const LONGEST_GAP: u16 = 32;
/// A whole burst in less than this cannot have crossed the air.
const CABLE_SPAN: u64 = 1500;

/// What a radio's links have in common at the moment.
#[derive(Clone, Copy, Default)]
pub(super) struct Air {
    /// The share of a weak link's frames that collisions are taken to lose.
    pub(super) collisions: f32,
    pub(super) is_moving: bool,
    /// The node itself sends or receives much.
    is_loaded: bool,
}

impl Air {
    /// From the links' recent losses. A weak link suffers about twice what the better ones do.
    pub(super) fn new(recent: impl Iterator<Item = f32>, is_moving: bool, is_loaded: bool) -> Self {
        let mut losses: Vec<_> = recent.filter(|&loss| loss < 0.6).collect();
        losses.sort_by(f32::total_cmp);
        losses.truncate(losses.len().div_ceil(2));
        let mean = losses.iter().sum::<f32>() / losses.len().max(1) as f32;
        let collisions = (2.0 * mean).min(MOST_COLLISIONS);
        Self {
            collisions,
            is_moving,
            is_loaded,
        }
    }

    pub(super) fn is_crowded(self) -> bool {
        self.is_loaded || self.collisions > 0.08
    }

    /// What is left of a loss without collisions. A strong link, which survives them, gets less than 0.
    fn discount(self, loss: f32) -> f32 {
        1.0 - (1.0 - loss) / (1.0 - self.collisions)
    }
}

#[derive(Default)]
pub(super) struct Hearing {
    /// One bit for each frame that has come in this survey.
    burst: u32,
    /// When the first frame of its first round came, and the last.
    span: (u64, u64),
    pub(super) scramble: Scramble,
    /// The cost that a scramble has given, until either end seems to have moved.
    pub(super) surveyed: Option<u32>,
    /// The share that is lost, and the frames on which that rests.
    level: f32,
    weight: f32,
    /// The same for the last ten beacons or so, collisions included.
    recent: f32,
    /// The latest beacon, and when it came.
    latest: Option<(Beacon, u64)>,
    /// What the neighbour says of our frames.
    pub(super) echoed: Option<f32>,
    /// Until when it counts as carrying our data.
    used_until: u64,
    /// Since when it has seemed to fade, and whether that has lasted.
    doubted_since: Option<u64>,
    is_fading: bool,
    /// The level was raised for fading or a break, which load can feign.
    is_raised: bool,
    /// More beacons were lost in a row than load can explain.
    was_away: bool,
}

impl Hearing {
    pub(super) fn note_burst(&mut self, index: u8, at_us: u64) {
        if ROUNDS[0].contains(&index) {
            self.span = (if self.burst == 0 { at_us } else { self.span.0 }, at_us);
        }
        self.burst |= 1 << index.min(FRAMES - 1);
    }

    /// The share of the first round's frames that was lost, if any came.
    pub(super) fn first_round(&self) -> Option<f32> {
        let sent = ROUNDS[0].end;
        let came = (self.burst & ((1 << sent) - 1)).count_ones();
        (came > 0).then(|| 1.0 - came as f32 / f32::from(sent))
    }

    /// A survey has ended. If the neighbour took part, returns whether its frames came over a cable.
    /// A survey amid traffic can only make a known link better.
    pub(super) fn conclude(&mut self, is_cold: bool) -> Option<bool> {
        let is_whole = self.first_round() == Some(0.0);
        let came = std::mem::take(&mut self.burst).count_ones();
        let loss = 1.0 - came as f32 / f32::from(FRAMES);
        if came > 0 && (is_cold || self.weight == 0.0 || loss < self.level) {
            (self.level, self.recent, self.weight) = (loss, loss, FRAMES.into());
        }
        let scramble = std::mem::take(&mut self.scramble);
        if came > 0 && (is_cold || self.surveyed.is_none()) {
            self.surveyed = Some(scramble.cost());
        }
        (came > 0).then_some(is_whole && self.span.0.abs_diff(self.span.1) < CABLE_SPAN)
    }

    pub(super) fn note_use(&mut self, now: u64) {
        self.used_until = now + 1000 * MS;
    }

    pub(super) fn is_used(&self, now: u64) -> bool {
        now < self.used_until
    }

    /// Returns whether the neighbour has come into range. Load can feign the opposite, but not that.
    pub(super) fn note(&mut self, now: u64, beacon: Beacon, air: Air) -> bool {
        let lost = match self.latest.replace((beacon, now)) {
            Some((before, _)) if before.number == beacon.number => return false,
            Some((before, _)) if before.number < beacon.number => beacon.number - before.number - 1,
            // It counts from 0 in each run.
            Some(_) => 0,
            None if self.weight > 0.0 => 0,
            // The survey missed it, so it was out of range.
            None => {
                (self.level, self.recent, self.weight) = (0.9, 0.8, FRAMES.into());
                0
            }
        };
        (0..lost.min(LONGEST_GAP)).for_each(|_| self.count(1.0, air));
        self.count(0.0, air);
        let is_nearer = self.recent < self.level - NEARER;
        let (is_fading, was_gone) = (self.is_fading, self.level > 0.65);
        if is_nearer || is_fading || air.is_moving {
            let share = if is_nearer {
                1.0
            } else if is_fading {
                0.1
            } else {
                0.04
            };
            self.surveyed = None;
            self.level += share * (air.discount(self.recent).max(0.0) - self.level);
        }
        self.is_raised |= is_fading;
        // While nodes move, the level keeps up with a neighbour that comes nearer.
        self.was_away |= air.is_moving && lost >= LONGEST_GAP;
        let is_back = self.recent < BACK && std::mem::take(&mut self.was_away);
        is_back || is_nearer && was_gone && !std::mem::take(&mut self.is_raised)
    }

    fn count(&mut self, lost: f32, air: Air) {
        self.recent += (lost - self.recent) * NEWEST;
        let weight = if air.collisions < 0.02 {
            BEACON_WEIGHT
        } else {
            0.0
        };
        self.weight = (self.weight + weight).min(LEVEL_WEIGHT);
        self.level += (air.discount(lost) - self.level) * weight / self.weight;
    }

    /// The recent losses, with the beacons that were promised and are overdue.
    pub(super) fn recent(&self, now: u64) -> Option<f32> {
        let (beacon, at) = self.latest?;
        let interval = beacon.pace.interval();
        let overdue = now.saturating_sub(at + interval / 4) / interval;
        let kept = (1.0 - NEWEST).powi(overdue.min(beacon.promised.into()) as i32);
        Some(1.0 - (1.0 - self.recent) * kept)
    }

    /// Whether a loss is more than the level and the load explain.
    fn is_surprising(&self, loss: f32, air: Air) -> bool {
        loss > self.level
            + SURPRISE
            + if air.is_loaded {
                MOST_COLLISIONS
            } else {
                air.collisions
            }
    }

    /// Looks whether a link in use loses more than it did. Returns whether it seems to, at either end.
    pub(super) fn watch(&mut self, now: u64, air: Air) -> bool {
        let is_fresh = self.heard_at().is_some_and(|at| now < at + 2000 * MS);
        // That is how the receiver of a flow learns of it.
        let is_doubted = is_fresh
            && self.level < 0.3
            && self
                .echoed
                .is_some_and(|loss| self.is_surprising(loss, air));
        let is_worse = (self.is_used(now) || is_doubted)
            && (self.recent(now))
                .is_some_and(|recent| self.is_surprising(air.discount(recent), air));
        self.doubted_since = is_worse.then(|| self.doubted_since.unwrap_or(now));
        // A flow that starts loses a few beacons before the load shows on the other links.
        self.is_fading = self
            .doubted_since
            .is_some_and(|since| now >= since + 1000 * MS);
        is_worse || is_doubted
    }

    /// When a beacon last came.
    pub(super) fn heard_at(&self) -> Option<u64> {
        self.latest.map(|(_, at)| at)
    }

    /// The share of the neighbour's frames that weakness loses.
    pub(super) fn own_loss(&self, now: u64, air: Air) -> Option<f32> {
        let recent = self.recent(now).map(|recent| air.discount(recent));
        match recent {
            Some(recent) if air.is_moving || self.is_fading || recent > GONE => Some(recent),
            _ => (self.weight > 0.0).then_some(self.level),
        }
    }

    /// The mean of both ways. The neighbour's word is old if little of it comes.
    pub(super) fn loss(&self, now: u64, air: Air) -> Option<f32> {
        let own = self.own_loss(now, air)?;
        Some(
            self.echoed
                .filter(|_| own < 0.6)
                .map_or(own, |echoed| (own + echoed) / 2.0),
        )
    }

    /// Unicast has failed, whatever the beacons said.
    pub(super) fn broke(&mut self) {
        if self.weight > 0.0 {
            (self.level, self.recent) = (self.level.max(0.5), self.recent.max(0.7));
            self.is_raised = true;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::frame::Pace;
    use super::*;

    fn surveyed(frames: u8) -> Hearing {
        let mut hearing = Hearing::default();
        (0..frames).for_each(|index| hearing.note_burst(index, 850 * u64::from(index)));
        assert_eq!(hearing.conclude(true), Some(false), "that is no cable");
        hearing
    }

    fn beacon(number: u16) -> Beacon {
        Beacon {
            number,
            promised: 8,
            sees_motion: false,
            pace: Pace::Steady,
        }
    }

    /// Sends 40 beacons over a link in use, of which every `step`th comes. Returns the loss, and
    /// whether the neighbour was seen to come into range.
    fn outcome(mut hearing: Hearing, step: u16, air: Air) -> (f32, bool) {
        let (mut now, mut is_nearer) = (0, false);
        for number in 0..=40 {
            now += Pace::Steady.interval();
            hearing.note_use(now);
            if number % step == 0 {
                is_nearer |= hearing.note(now, beacon(number), air);
            }
            hearing.watch(now, air);
        }
        (hearing.loss(now, air).unwrap(), is_nearer)
    }

    #[test]
    fn losing_every_other_beacon_is_fading_in_calm_air_and_nothing_under_load() {
        let (loss, _) = outcome(surveyed(FRAMES), 2, Air::default());
        assert!((0.3..0.6).contains(&loss), "{loss}");
        let loaded = Air::new([0.2].into_iter(), false, true);
        assert_eq!(outcome(surveyed(FRAMES), 2, loaded), (0.0, false));
    }

    #[test]
    fn motion_goes_on_while_neighbours_leave_and_slowly_come_back() {
        let (air, mut hearing) = (Air::new([].into_iter(), true, false), surveyed(FRAMES));
        let numbers = [0, 40]
            .into_iter()
            .chain((42..200).step_by(2))
            .chain(200..230);
        let is_sign = |&number: &u16| hearing.note(0, beacon(number), air);
        let signs: Vec<_> = numbers.filter(is_sign).collect();
        assert!(matches!(signs[..], [200..230]), "{signs:?}");
    }

    #[test]
    fn only_a_neighbour_that_was_out_of_range_is_a_sign_of_motion() {
        let (loss, is_nearer) = outcome(surveyed(3), 1, Air::default());
        assert!(is_nearer && loss < 0.4, "{loss}");
        assert!(!outcome(surveyed(12), 1, Air::default()).1);
    }
}
