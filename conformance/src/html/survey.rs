//! The first pass over the events: where each finding is, and which destinations there are.

use std::io;
use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use super::entry::{Clues, Entry, Envelope, Frame};
use super::event::{Brief, Event, Hop, Spot, State, What};
use super::recording::Recording;

/// How many events of one step a chart marks.
const MAX_MARKED: usize = 6;

/// How many addresses a finding is taken to be about.
const MAX_SUBJECTS: usize = 4;

/// How far apart the times of one transmission may be in two captures.
const MAX_SKEW_US: u64 = 250_000;

/// How many destinations are counted.
const MAX_COUNTED: usize = 100_000;

/// A finding's place among the events.
pub(super) struct Anchor {
    pub(super) index: u64,
    pub(super) t_us: i64,
    pub(super) node: Ipv4Addr,
    /// The events that the finding names, by number.
    pub(super) marked: Vec<(u64, Event)>,
    /// The addresses that it is about, the likeliest destination first.
    pub(super) subjects: Vec<Ipv4Addr>,
}

/// A frame that a finding names, and the likeliest transmission so far. The two may be from
/// different files, since each transmission is an event only once.
struct Sought<'a> {
    frame: &'a Frame,
    found: Option<(u64, Event)>,
}

impl Sought<'_> {
    fn consider(&mut self, index: u64, event: &Event, msg: &Brief) {
        let distance = |event: &Event| {
            (event.spot != Some(self.frame.spot)).then(|| event.t_us.abs_diff(self.frame.t_us))
        };
        if distance(event) <= Some(MAX_SKEW_US)
            && self.frame.content.contains(msg.keyword())
            && self
                .found
                .as_ref()
                .is_none_or(|(_, best)| distance(event) < distance(best))
        {
            self.found = Some((index, event.clone()));
        }
    }
}

#[derive(Default)]
pub(super) struct Survey<'a> {
    steps: FxHashMap<Spot, Vec<(u64, Event)>>,
    frames: FxHashMap<Envelope, Vec<Sought<'a>>>,
    /// For the time of each finding in a capture, the number of the last event before it.
    moments: Vec<(i64, Option<u64>)>,
    first_message: Option<(u64, Event)>,
    /// The time of the last event that the input shows.
    pub(super) end_us: i64,
    /// How often each destination's entries changed.
    pub(super) changes: FxHashMap<Ipv4Addr, u64>,
}

impl<'a> Survey<'a> {
    pub(super) fn take(recording: &mut Recording, entries: &'a [Entry]) -> io::Result<Self> {
        let mut survey = Self::default();
        for clues in entries.iter().map(|entry| &entry.clues) {
            survey
                .steps
                .extend(clues.steps.iter().map(|&spot| (spot, Vec::new())));
            survey
                .moments
                .extend(clues.frames.first().map(|frame| (frame.t_us, None)));
            for frame in &clues.frames {
                survey
                    .frames
                    .entry(frame.envelope)
                    .or_default()
                    .push(Sought { frame, found: None });
            }
        }
        survey.moments.sort_unstable();
        let (mut reached, mut last) = (0, None);
        recording.scan(|index, event| {
            if matches!(event.spot, Some(Spot::Frame { .. })) {
                while let Some(moment) =
                    survey.moments.get_mut(reached).filter(|m| m.0 < event.t_us)
                {
                    (moment.1, reached) = (last.or(Some(index)), reached + 1);
                }
                last = Some(index);
            }
            survey.note(index, event);
        })?;
        survey.moments[reached..]
            .iter_mut()
            .for_each(|moment| moment.1 = last);
        Ok(survey)
    }

    fn note(&mut self, index: u64, event: Event) {
        match &event.what {
            What::Route { dest, hop } => {
                if self.changes.len() < MAX_COUNTED || self.changes.contains_key(dest) {
                    *self.changes.entry(*dest).or_default() += 1;
                }
                if matches!(hop, Some(Hop(State::Lapsed, ..))) {
                    return;
                }
            }
            What::Send { to, ttl, msg } => {
                for sought in self
                    .frames
                    .get_mut(&(event.node, *to, *ttl))
                    .into_iter()
                    .flatten()
                {
                    sought.consider(index, &event, msg);
                }
            }
            _ => {}
        }
        self.end_us = self.end_us.max(event.t_us);
        let is_request = |event: &Event| matches!(event.what.message(), Some(Brief::Rreq { .. }));
        let first = self.first_message.as_ref();
        if event.what.message().is_some()
            && first.is_none_or(|(_, first)| is_request(&event) && !is_request(first))
        {
            self.first_message = Some((index, event.clone()));
        }
        let marked = event.spot.and_then(|spot| self.steps.get_mut(&spot));
        if let Some(marked) = marked.filter(|marked| marked.len() < MAX_MARKED) {
            marked.push((index, event));
        }
    }

    pub(super) fn anchor(&self, clues: &Clues) -> Option<Anchor> {
        let (index, t_us, marked) = match clues.frames.first() {
            Some(first) => {
                let marked: Vec<_> = (0..)
                    .zip(&clues.frames)
                    .map(|(i, f)| self.row(i, f))
                    .collect();
                let moment = self.moments.iter().find(|moment| moment.0 == first.t_us)?;
                (moment.1?, marked[0].1.t_us, marked)
            }
            None => {
                let (index, event) = clues
                    .steps
                    .iter()
                    .find_map(|spot| self.steps[spot].first())?;
                (*index, event.t_us, self.steps[&clues.steps[0]].clone())
            }
        };
        let mut subjects = Vec::new();
        let shown = marked.iter().flat_map(|(_, event)| event.what.subjects());
        for address in clues.dest.into_iter().chain(shown) {
            if subjects.len() < MAX_SUBJECTS && !subjects.contains(&address) {
                subjects.push(address);
            }
        }
        Some(Anchor {
            index,
            t_us,
            node: clues.node?,
            marked,
            subjects,
        })
    }

    /// A frame that is no event, such as data, gets a number that no event has.
    fn row(&self, nth: u64, frame: &Frame) -> (u64, Event) {
        let mut alike = self.frames[&frame.envelope].iter();
        let found = alike.find(|sought| sought.frame.spot == frame.spot);
        let spot = Some(frame.spot);
        if let Some((index, event)) = found.and_then(|sought| sought.found.clone()) {
            return (index, Event { spot, ..event });
        }
        let (node, to, _) = frame.envelope;
        let to = to.map_or("all".to_owned(), |to| to.to_string());
        let text = format!("sends to {to}: {}", super::text::clip(&frame.content, 60));
        let what = What::Note {
            text,
            dest: None,
            routine: false,
        };
        (
            u64::MAX - nth,
            Event {
                t_us: frame.t_us,
                node,
                spot,
                what,
            },
        )
    }

    /// The first route discovery, or failing that the first message.
    pub(super) fn opening(&self) -> Option<Anchor> {
        let (index, event) = self.first_message.as_ref()?;
        Some(Anchor {
            index: *index,
            t_us: event.t_us,
            node: event.node,
            marked: Vec::new(),
            subjects: event.what.subjects(),
        })
    }
}
