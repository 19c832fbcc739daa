//! One trace, read an event at a time.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use aodv_ascii::{Event, Format, Reader};
use aodv_findings::{Error, Rule, counted};
use aodv_unpack::Unpacked;

use super::dialect;
use crate::inputs::Source;
use crate::outcome::{Clock, Outcome};
use crate::read::Unreadable;
use crate::timeline::{BREAK_US, MAX_DISORDER_US, MAX_TIME_US};

/// Tells how far the reader, which keeps its input to itself, has come.
struct Watched(Unpacked, Rc<Cell<u64>>);

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.set(self.0.bytes_read());
        self.0.read(buffer)
    }
}

pub(super) struct File {
    pub(super) format: Format,
    /// Its index among all files of the audit.
    pub(super) lane: usize,
    /// The node that it is named for.
    pub(super) node: Option<u32>,
    /// The next event that has an IPv4 packet.
    pub(super) event: Option<Event>,
    /// How many of its lines were taken as an AODV message.
    pub(super) messages: u64,
    reader: Reader<Watched>,
    bytes: Rc<Cell<u64>>,
    len: u64,
    shift_us: i64,
    now_us: i64,
    restarted: bool,
    outcome: Outcome,
}

impl File {
    pub(super) fn open(
        (source, format): &(Source, Format),
        lane: usize,
        shift_us: i64,
    ) -> Result<Self, Error> {
        let bytes = Rc::default();
        Ok(Self {
            format: *format,
            lane,
            node: aodv_ascii::node_of_file(Path::new(&source.name)),
            event: None,
            messages: 0,
            reader: Reader::new(Watched(source.open()?, Rc::clone(&bytes)), *format),
            bytes,
            len: source.len(),
            shift_us,
            now_us: 0,
            restarted: false,
            outcome: Outcome {
                file: source.name.clone(),
                format: Some(*format),
                unchecked: dialect::unchecked(*format),
                origin_us: Some(-shift_us),
                clock: Clock::shifted_by(shift_us),
                ..Outcome::default()
            },
        })
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.bytes.get()
    }

    /// Whether every line so far was understood.
    pub(super) fn is_whole(&self) -> bool {
        self.reader.unread().is_empty()
    }

    /// Whether the clock went back before the next event, as where runs were appended to one file.
    pub(super) fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.restarted)
    }

    /// Reads the next event, and gives its time.
    pub(super) fn advance(&mut self) -> Option<i64> {
        let event = loop {
            match self.reader.next_event() {
                Ok(Some(event)) if event.packet().is_none() => {}
                Ok(event) => break event?.clone(),
                Err(why) => {
                    let line = self.reader.lines();
                    let message = format!("after line {line}, {why}");
                    let mut part = Unreadable::new(Rule::CutOff, line + 1, message);
                    part.lost.bytes = self.len.saturating_sub(self.bytes.get());
                    self.outcome.unreadable.push(part);
                    return None;
                }
            }
        };
        let own_us = (event.time_ns / 1000) as i64;
        if own_us + self.shift_us < self.now_us - MAX_DISORDER_US {
            self.shift_us = (self.now_us + BREAK_US).min(MAX_TIME_US) - own_us;
            self.outcome.clock.shift(event.line, self.shift_us);
            self.restarted = true;
            if self.outcome.unreadable.is_empty() {
                let message = "the clock goes back, so what follows is judged afresh".to_owned();
                (self.outcome.unreadable).push(Unreadable::new(Rule::Clock, event.line, message));
            }
        }
        (self.now_us, self.event) = (own_us + self.shift_us, Some(event));
        Some(self.now_us)
    }

    pub(super) fn outcome(self) -> Outcome {
        let (mut outcome, lines) = (self.outcome, self.reader.lines());
        (outcome.frames, outcome.messages) = (lines, self.messages);
        (outcome.read.packets, outcome.read.bytes) = (lines, self.bytes.get());
        outcome.read.messages = self.messages;
        for unread in self.reader.unread() {
            let message = unread.to_string();
            let mut part = Unreadable::new(Rule::UnreadableLine, unread.first_line, message);
            part.lost.packets = unread.count;
            outcome.read.packets -= unread.count;
            outcome.unreadable.push(part);
        }
        let remedy = match self.format {
            Format::Ns2 => "run with -adhocRouting AODV and -routerTrace ON",
            _ => "trace the devices that AODV runs on",
        };
        let none = format!("no AODV message in {} ({remedy})", counted(lines, "line"));
        let causes = outcome.unreadable.iter().map(|part| &part.message);
        outcome.why_empty = Some(causes.fold(none, |text, cause| format!("{text}; {cause}")));
        outcome
    }
}
