//! Timers that fire early, late or never.

use aodv_findings::{Finding, Place, Rule, json, seconds};
use aodv_trace::Timer;

/// How long a run may go on past a due timer, with only timers and `used`, and then end without it.
const GRACE_US: u64 = 1_000_000;

/// A node's late timers, which make one warning.
#[derive(Default)]
pub(super) struct Lateness {
    count: u64,
    worst: Option<(u64, Place)>,
}

impl Lateness {
    pub(super) fn add(&mut self, late_us: u64, place: &Place) {
        self.count += 1;
        if self.worst.as_ref().is_none_or(|(most, _)| late_us > *most) {
            self.worst = Some((late_us, place.clone()));
        }
    }

    pub(super) fn worst_us(&self) -> u64 {
        self.worst.as_ref().map_or(0, |(late_us, _)| *late_us)
    }

    pub(super) fn warning(&self) -> Option<Finding> {
        let (late_us, place) = self.worst.as_ref()?;
        let ms = late_us / 1000;
        let message = match self.count {
            1 => format!("a timer fired {ms} ms late"),
            count => format!("{count} timers fired late; this one the most, by {ms} ms"),
        };
        Some(place.finding(Rule::LateTimer, message))
    }
}

/// Tells a timer that never fires from one that a crash cut short.
#[derive(Default)]
pub(super) struct Overdue {
    /// The earliest deadline that has passed, and the time of the first step that left it waiting.
    oldest: Option<(u64, u64)>,
    /// The latest deadline of a timer that has fired.
    fired: u64,
}

impl Overdue {
    pub(super) fn note(&mut self, now: u64, fired: Option<u64>, next: Option<u64>) {
        self.fired = self.fired.max(fired.unwrap_or(0));
        self.oldest = match (next.filter(|&at| at <= now), self.oldest) {
            (Some(at), Some((known, since))) if at == known => Some((at, since)),
            (due, _) => due.map(|at| (at, now)),
        };
    }

    pub(super) fn is_abandoned(&self, now: u64) -> bool {
        self.oldest.is_some_and(|(at, since)| {
            now.saturating_sub(since).max(self.fired.saturating_sub(at)) > GRACE_US
        })
    }
}

pub(super) fn missed(place: &Place, timer: Timer, at: u64) -> Finding {
    let about = match timer {
        Timer::Route { dest } | Timer::Discovery { dest } => Some(dest),
        Timer::Mark { link, .. } => Some(link.addr),
        Timer::Challenge { peer } => Some(peer),
        _ => None,
    };
    let (timer, at) = (json(&timer), seconds(at));
    let message = format!("the timer {timer} was due at {at} and has not fired");
    place.finding(Rule::MissedTimer, message).with_about(about)
}

pub(super) fn early(place: &Place, deadline: Option<u64>) -> Finding {
    let message = match deadline {
        Some(at) => format!("the timer is not due until {}", seconds(at)),
        None => "no such timer is set".to_owned(),
    };
    place.finding(Rule::EarlyTimer, message)
}
