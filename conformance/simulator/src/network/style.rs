//! What one storm favours. A harmful case needs several rare things to meet, which they seldom do if
//! every storm has a little of everything.

use crate::random::Random;

/// How long a fault lasts.
#[derive(Clone, Copy)]
pub(super) enum Length {
    Moment,
    UntilRoutesExpire,
    WhileEntriesRemain,
    UntilEntriesAreDeleted,
}

impl Length {
    pub(super) const ALL: [Self; 4] = [
        Self::Moment,
        Self::UntilRoutesExpire,
        Self::WhileEntriesRemain,
        Self::UntilEntriesAreDeleted,
    ];
}

pub(super) struct Style {
    /// Each fault ends, and the network gets time to heal, before the next.
    pub(super) one_at_a_time: bool,
    /// The length of every fault, unless each draws its own.
    pub(super) length: Option<Length>,
    /// The percentages of faults that cut off the destination, and of long ones that pause its traffic.
    pub(super) cuts: u64,
    pub(super) pauses: u64,
    /// The percentage of flows that send just often enough to keep their routes.
    pub(super) steady_flows: u64,
}

impl Style {
    pub(super) fn draw(random: &mut Random, has_own_faults: bool) -> Self {
        let long = Some(Length::UntilEntriesAreDeleted);
        Self {
            one_at_a_time: random.percent(60) && has_own_faults,
            length: random.pick([None, None, Some(Length::Moment), long, long]),
            cuts: random.pick([30, 90]),
            pauses: random.pick([10, 90]),
            steady_flows: random.pick([30, 90]),
        }
    }
}
