//! The packets of several files in the order of one clock.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::net::Ipv4Addr;

use aodv_findings::{Error, Rule};

use super::flags::Flags;
use super::inputs::{Inputs, Source};
use super::outcome::{Clock, Outcome};
use super::read::{Amount, Arp, Broken, Packet, Packets, Unreadable};
use super::survey::Survey;

/// A clock that goes back by more than this was set, or the file was joined from several.
pub(crate) const MAX_DISORDER_US: i64 = 1_000_000;

/// Clocks that differ by less are taken as one.
const SAME_CLOCK_US: i64 = 5_000;

/// The time that is inserted where a clock goes back: long enough for all to be forgotten.
pub(crate) const BREAK_US: i64 = 60_000_000;

/// Keeps sums of times within 64 bits, here and in the specification.
pub(crate) const MAX_TIME_US: i64 = 1 << 60;

/// One file, as a lane of the timeline.
pub(super) struct Lane<'a> {
    pub(super) source: &'a Source,
    pub(super) survey: Survey,
    /// Added to its times, which then count from the first packet of all.
    pub(super) shift_us: i64,
    /// The time of its latest packet.
    pub(super) now_us: i64,
    pub(super) frames: u64,
    pub(super) messages: u64,
    pub(super) unreadable: Vec<Unreadable>,
    /// Why it gave no message.
    pub(super) why_empty: String,
    /// Whether every frame so far was read.
    pub(super) whole: bool,
    clock: Clock,
    read: Amount,
    /// Open only from its first packet to its last, as a folder may hold thousands of rotated files.
    packets: Option<Packets>,
    next: Option<Packet>,
    bytes: u64,
}

impl Lane<'_> {
    pub(super) fn is_open(&self) -> bool {
        self.packets.is_some()
    }

    pub(super) fn first_us(&self) -> i64 {
        self.survey.first_us.map_or(0, |us| us + self.shift_us)
    }

    pub(super) fn into_outcome(self) -> Outcome {
        Outcome {
            file: self.source.name.clone(),
            view: self.survey.owner,
            frames: self.frames,
            messages: self.messages,
            origin_us: self.clock.own_time_us(0, 0),
            clock: self.clock,
            read: Amount {
                messages: self.messages,
                ..self.read
            },
            unreadable: self.unreadable,
            why_empty: Some(self.why_empty),
            ..Outcome::default()
        }
    }

    /// The ARP packets that have been read since the last call.
    pub(super) fn take_arp(&mut self) -> impl Iterator<Item = Arp> {
        let shift_us = self.shift_us;
        let read = self
            .packets
            .iter_mut()
            .flat_map(|packets| packets.arp.0.drain(..));
        read.map(move |arp| Arp {
            t_us: arp.t_us + shift_us,
            ..arp
        })
    }

    fn warn_once(&mut self, rule: Rule, frame: u64, message: &str) {
        if self.unreadable.iter().all(|found| found.rule != rule) {
            (self.unreadable).push(Unreadable::new(rule, frame, message.to_owned()));
        }
    }

    /// Reads the next packet, and gives its time.
    fn advance(&mut self) -> Option<i64> {
        loop {
            let packets = self.packets.as_mut()?;
            let packet = packets.next();
            (self.frames, self.bytes) = (packets.frames(), packets.bytes_read());
            self.whole = packets.is_whole();
            let Some(packet) = packet else {
                self.read.bytes = packets.bytes_understood();
                self.unreadable.extend(packets.unreadable());
                self.why_empty.insert_str(0, &packets.why_empty());
                self.packets = None;
                return None;
            };
            let Some(time_ns) = packet.time_ns else {
                let message = "frames without a time stamp cannot be judged";
                self.warn_once(Rule::Clock, packet.frame, message);
                self.why_empty = format!("; {message}");
                let part = self
                    .unreadable
                    .iter_mut()
                    .find(|part| part.rule == Rule::Clock);
                part.into_iter().for_each(|part| part.lost.packets += 1);
                continue;
            };
            let mut time_us = time_ns / 1000 + self.shift_us;
            if time_us < self.now_us - MAX_DISORDER_US {
                let message = "the clock goes back, so what follows is judged afresh";
                self.warn_once(Rule::Clock, packet.frame, message);
                let step = (self.now_us + BREAK_US).min(MAX_TIME_US) - time_us;
                self.shift_us = (self.shift_us + step).min(MAX_TIME_US);
                self.clock.shift(packet.frame, self.shift_us);
                time_us += step;
            }
            self.read.packets += 1;
            self.next = Some(packet);
            return Some(time_us.max(self.now_us));
        }
    }
}

pub(super) struct Timeline<'a> {
    pub(super) lanes: Vec<Lane<'a>>,
    /// The files that could not be opened.
    pub(super) unopened: Vec<Outcome>,
    /// The first packet of all, on the first file's clock.
    pub(super) origin_us: i64,
    due: BinaryHeap<Reverse<(i64, usize)>>,
}

/// A packet, in the file with this index.
pub(super) struct Captured {
    pub(super) lane: usize,
    pub(super) t_us: i64,
    pub(super) packet: Packet,
}

impl<'a> Timeline<'a> {
    /// Takes a first look at each capture.
    pub(super) fn survey(inputs: &'a Inputs, flags: &Flags) -> Result<Self, Error> {
        flags.check_views(&inputs.captures)?;
        let (mut files, mut unopened) = (Vec::new(), Vec::new());
        for source in &inputs.captures {
            match source.packets() {
                Ok(packets) => {
                    let mut survey = Survey::of(packets);
                    survey.owner = flags.view_of(source).unwrap_or(survey.owner);
                    files.push((source, survey));
                }
                // A capture that was stopped at once is empty, and a shell's pattern names it too.
                Err(why) if source.optional || matches!(why, Broken::Empty) => {
                    let mut part = Unreadable::new(Rule::UnreadableFile, 0, why.to_string());
                    part.lost.bytes = source.len();
                    unopened.push(Outcome {
                        file: source.name.clone(),
                        unreadable: vec![part],
                        ..Outcome::default()
                    });
                }
                Err(why) => return Err(Error::at(&source.name, why)),
            }
        }
        Ok(Self {
            unopened,
            ..Self::new(files)
        })
    }

    fn new(files: Vec<(&'a Source, Survey)>) -> Self {
        let shifts = align(&files.iter().map(|(_, survey)| survey).collect::<Vec<_>>());
        let firsts = files.iter().zip(&shifts);
        let firsts = firsts.filter_map(|((_, survey), shift)| Some(survey.first_us? + shift));
        let origin_us = firsts.min().unwrap_or(0);
        let lane = |((source, survey), shift)| Lane {
            source,
            survey,
            shift_us: shift - origin_us,
            now_us: 0,
            frames: 0,
            messages: 0,
            unreadable: Vec::new(),
            why_empty: String::new(),
            whole: true,
            clock: Clock::shifted_by(shift - origin_us),
            read: Amount::default(),
            packets: None,
            next: None,
            bytes: 0,
        };
        let lanes: Vec<_> = files.into_iter().zip(shifts).map(lane).collect();
        let due = lanes.iter().map(Lane::first_us).zip(0..).map(Reverse);
        Self {
            due: due.collect(),
            lanes,
            unopened: Vec::new(),
            origin_us,
        }
    }

    pub(super) fn next(&mut self) -> Result<Option<Captured>, Error> {
        while let Some(Reverse((t_us, index))) = self.due.pop() {
            let lane = &mut self.lanes[index];
            let packet = lane.next.take();
            if packet.is_none() {
                let packets = lane.source.packets();
                lane.packets = Some(packets.map_err(|why| Error::at(&lane.source.name, why))?);
            }
            lane.now_us = t_us;
            self.due.extend(lane.advance().map(|t| Reverse((t, index))));
            if let Some(packet) = packet {
                lane.messages += u64::from(packet.control.is_some());
                return Ok(Some(Captured {
                    lane: index,
                    t_us,
                    packet,
                }));
            }
        }
        Ok(None)
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.lanes.iter().map(|lane| lane.bytes).sum()
    }

    /// The nodes at the two ends of a data packet's hop, as far as its file tells.
    pub(super) fn hop(&self, heard: &Captured) -> (Option<Ipv4Addr>, Option<Ipv4Addr>) {
        let (survey, link) = (&self.lanes[heard.lane].survey, heard.packet.link);
        let owner = |outgoing| (survey.owner).filter(|_| link.outgoing == Some(outgoing));
        let to = match link.destination {
            None => owner(false),
            mac => survey.stations.get(mac),
        };
        (survey.stations.get(link.source).or(owner(true)), to)
    }

    pub(super) fn owner(&self, lane: usize) -> Option<Ipv4Addr> {
        self.lanes[lane].survey.owner
    }
}

/// What to add to each file's clock, from the requests that two nodes' files both hold.
fn align(surveys: &[&Survey]) -> Vec<i64> {
    let mut shifts = vec![None; surveys.len()];
    for root in 0..surveys.len() {
        let mut reached = Vec::from_iter(shifts[root].is_none().then_some((root, 0)));
        shifts[root].get_or_insert(0);
        while let Some((known, shift)) = reached.pop() {
            for (index, survey) in surveys.iter().enumerate() {
                if shifts[index].is_none()
                    && survey.owner != surveys[known].owner
                    && let Some(offset) = survey.offset_to(surveys[known])
                {
                    let offset = if offset.abs() < SAME_CLOCK_US {
                        0
                    } else {
                        offset
                    };
                    let shift = (shift + offset).clamp(-MAX_TIME_US / 2, MAX_TIME_US / 2);
                    shifts[index] = Some(shift);
                    reached.push((index, shift));
                }
            }
        }
    }
    shifts.into_iter().flatten().collect()
}
