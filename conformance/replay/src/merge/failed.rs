//! Which of the messages that a trace shows as sent never left the node.
//!
//! A `send_failed` event comes later than its messages, and names only the first and a count. So it
//! identifies them only if the count leaves no choice, as when a firewall stops them all.

use std::collections::VecDeque;
use std::ops::Range;

use aodv_findings::Error;
use aodv_trace::{HostEvent, Input};

use super::messages::addressee;
use crate::files::{Cursor, Item, Trace};

/// The most sends between two events that are told apart, and the most ranges of one trace.
const MAX_KEPT: usize = 1 << 16;

/// The sends of one trace that failed, by their position among all of its sends.
#[derive(Default)]
pub(super) struct FailedSends {
    ranges: VecDeque<Range<u64>>,
    position: u64,
}

impl FailedSends {
    /// Reads the whole trace, so call it only for one that has such an event.
    pub(super) fn find(trace: &Trace) -> Result<Self, Error> {
        let (mut cursor, mut ranges) = (Cursor::new(trace), VecDeque::<Range<u64>>::new());
        let (mut since_event, mut end) = (VecDeque::new(), 0);
        // The latest event's range, with its time.
        let mut latest: Option<(Range<u64>, u64)> = None;
        let mut keep = |new: Range<u64>| match ranges.back_mut() {
            Some(last) if last.end == new.start => last.end = new.end,
            _ => ranges.extend((ranges.len() < MAX_KEPT).then_some(new)),
        };
        while let Some((item, _)) = cursor.next()? {
            let Item::Step(step) = item else {
                since_event.clear();
                continue;
            };
            // The events just before a stop count the stop's own sends too.
            let with_stop = step.input == Input::Stop;
            if !matches!(step.input, Input::Host { .. })
                && let Some((range, _)) = latest
                    .take()
                    .filter(|&(_, at)| !with_stop || at < step.t_us)
            {
                keep(range);
            }
            if let Input::Host { event, .. } = &step.input
                && let &HostEvent::SendFailed {
                    iface, to, count, ..
                } = event
            {
                let first = since_event.iter().position(|&sent| sent == (iface, to));
                if first.is_some_and(|first| (since_event.len() - first) as u64 == count) {
                    latest = Some((end - count..end, step.t_us));
                }
                since_event.clear();
            }
            for sent in step.out.iter().filter_map(addressee) {
                if since_event.len() == MAX_KEPT {
                    since_event.pop_front();
                }
                since_event.push_back(sent);
                end += 1;
            }
        }
        if let Some((range, _)) = latest {
            keep(range);
        }
        Ok(Self {
            ranges,
            position: 0,
        })
    }

    /// Moves on to the trace's next send, and says whether that failed.
    pub(super) fn next_failed(&mut self) -> bool {
        let position = self.position;
        self.position += 1;
        self.ranges.pop_front_if(|range| range.end <= position);
        (self.ranges.front()).is_some_and(|range| range.contains(&position))
    }
}
