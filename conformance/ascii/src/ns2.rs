//! NS-2's wireless traces, as `trace/cmu-trace.cc` of release 2.35 prints them.

mod fields;
mod new;
mod old;

use crate::cursor::{Cause, Cursor};
use crate::event::{Action, Event, Layer};

pub(crate) struct Parser {
    /// Of the latest line that had one. It is changed in place, as copies would take much of the time.
    pub event: Event,
    /// Whether lines of the MAC and PHY layers have events.
    pub frames: bool,
    /// The text from which the event's packet was read, in the old format.
    packet: Vec<u8>,
}

impl Parser {
    pub fn new() -> Self {
        Self {
            event: Event::new(0, Action::Send, Layer::Agent),
            frames: true,
            packet: Vec::new(),
        }
    }

    /// Says whether the line has an event.
    pub fn parse(&mut self, line: &[u8]) -> Result<bool, Cause> {
        let (action, rest) = match line {
            [b's', b' ', rest @ ..] => (Action::Send, rest),
            [b'r', b' ', rest @ ..] => (Action::Receive, rest),
            [b'f', b' ', rest @ ..] => (Action::Forward, rest),
            [b'D' | b'd', b' ', rest @ ..] => (Action::Drop, rest),
            // Movement, energy, animation, and the end of a transmission.
            [b'M' | b'N' | b'v' | b'V' | b'x', b' ', ..] => return Ok(false),
            [b'+' | b'-' | b'h', b' ', ..] => return Err(fields::NOT_WIRELESS),
            _ => return Err("an unknown form"),
        };
        self.event.action = action;
        let mut rest = Cursor(rest);
        if rest.eat(b"-t ") {
            self.packet.clear();
            new::parse(rest, self.frames, &mut self.event)
        } else {
            old::parse(rest, self.frames, &mut self.event, &mut self.packet)
        }
    }
}
