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
    /// There is one flow, from end to end of a chain. So no other's searches mend its routes.
    pub(super) lone_flow: bool,
    /// No fault strikes the flow's source, which would start afresh.
    pub(super) spares_source: bool,
    /// The percentage of faults that are of the run's own kinds, if it has any.
    pub(super) own_faults: u64,
    /// The length of every fault, unless each draws its own.
    pub(super) length: Option<Length>,
    /// The percentages of faults that cut off the destination, and of long ones that pause its traffic.
    pub(super) cuts: u64,
    pub(super) pauses: u64,
    /// The percentage of the links further along the path that a fault cuts.
    pub(super) path_cuts: u64,
    /// The percentage of faults during which a node further along moves next to the source.
    pub(super) shortcuts: u64,
    /// The most searches for the destination that start as a fault ends.
    pub(super) searches: u64,
    /// The percentage of flows that send just often enough to keep their routes.
    pub(super) steady_flows: u64,
    /// The percentage of RERRs that are lost, besides the loss of any frame.
    pub(super) lost_errors: u64,
}

impl Style {
    /// The length of the storm, in `delete_period`s.
    pub(super) fn periods(&self) -> u64 {
        match (self.lone_flow, self.one_at_a_time) {
            (true, _) => 60,
            (false, true) => 20,
            (false, false) => 6,
        }
    }

    pub(super) fn draw(random: &mut Random, has_own_faults: bool) -> Self {
        let long = Some(Length::UntilEntriesAreDeleted);
        let one_at_a_time = random.percent(60) && has_own_faults;
        let mixed = Self {
            one_at_a_time,
            spares_source: false,
            own_faults: if one_at_a_time {
                85
            } else {
                random.pick([25, 80])
            },
            lone_flow: false,
            length: random.pick([None, None, Some(Length::Moment), long, long]),
            cuts: random.pick([30, 90]),
            pauses: random.pick([10, 90]),
            path_cuts: 30,
            shortcuts: 10,
            searches: 6,
            steady_flows: random.pick([30, 90]),
            lost_errors: random.pick([0, 0, 0, 70]),
        };
        match random.between(0, 9) {
            _ if !has_own_faults => mixed,
            // Faults too brief to end the flow's routes, so that what each makes a node forget adds up.
            0..2 => Self {
                one_at_a_time: true,
                lone_flow: true,
                spares_source: true,
                own_faults: 65,
                length: Some(Length::Moment),
                cuts: 20,
                path_cuts: 5,
                shortcuts: 0,
                searches: 0,
                steady_flows: 100,
                lost_errors: random.pick([0, 100]),
                ..mixed
            },
            // Faults so long that some nodes forget the destination, while others are not told.
            2..5 => Self {
                one_at_a_time: true,
                lone_flow: true,
                own_faults: 95,
                length: long,
                cuts: 90,
                path_cuts: random.pick([20, 70]),
                shortcuts: 60,
                searches: 10,
                steady_flows: 100,
                lost_errors: random.pick([0, 100]),
                ..mixed
            },
            _ => mixed,
        }
    }
}
