//! What the reading of one file came to.

use std::net::Ipv4Addr;

use aodv_ascii::Format;
use serde::{Serialize, Serializer};

use crate::read::{Amount, Unreadable};

/// A clock that reads less than this has not counted from 1970, so it is a simulator's.
pub(crate) const SIMULATED_US: i64 = 365 * 86_400 * 1_000_000;

/// How often a file's clock may be set back before its own times are no longer given.
const MAX_SHIFTS: usize = 4096;

/// Relates the audit's time to a file's own: from each frame on, what is added to the latter.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clock(Vec<(u64, Option<i64>)>);

impl Clock {
    pub(crate) fn shifted_by(shift_us: i64) -> Self {
        Self(vec![(0, Some(shift_us))])
    }

    pub(crate) fn shift(&mut self, frame: u64, shift_us: i64) {
        if self.0.len() <= MAX_SHIFTS {
            (self.0).push((frame, (self.0.len() < MAX_SHIFTS).then_some(shift_us)));
        }
    }

    pub(crate) fn own_time_us(&self, frame: u64, t_us: u64) -> Option<i64> {
        let (_, shift_us) = self.0.iter().rfind(|(from, _)| *from <= frame)?;
        Some(t_us as i64 - (*shift_us)?)
    }
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Outcome {
    pub(crate) file: String,
    /// None for a capture.
    #[serde(serialize_with = "format_name")]
    pub(crate) format: Option<Format>,
    /// The node at which it was made; none for a sniffer or a simulator's trace.
    pub(crate) view: Option<Ipv4Addr>,
    /// Or lines.
    pub(crate) frames: u64,
    pub(crate) messages: u64,
    /// The rules and readings that need a field which its format lacks.
    pub(crate) unchecked: &'static [&'static str],
    /// What its own clock read when `t_us` was 0.
    pub(crate) origin_us: Option<i64>,
    #[serde(skip)]
    pub(crate) clock: Clock,
    #[serde(skip)]
    pub(crate) read: Amount,
    #[serde(skip)]
    pub(crate) unreadable: Vec<Unreadable>,
    /// Why it gave no message, if it could be opened.
    #[serde(skip)]
    pub(crate) why_empty: Option<String>,
}

fn format_name<S: Serializer>(format: &Option<Format>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(match format {
        None => "capture",
        Some(Format::Ns2) => "ns2",
        Some(_) => "ns3",
    })
}
