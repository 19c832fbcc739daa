//! NS-2's wireless traces, as `trace/cmu-trace.cc` of release 2.35 prints them.

mod fields;
mod new;
mod old;

use crate::cursor::{Cause, Cursor};
use crate::event::{Action, Event};

/// Adds the line's event, if it has one. Without `frames`, lines of the MAC and PHY layers have none.
pub(crate) fn parse(line: &[u8], frames: bool, events: &mut Vec<Event>) -> Result<(), Cause> {
    let (action, rest) = match line {
        [b's', b' ', rest @ ..] => (Action::Send, rest),
        [b'r', b' ', rest @ ..] => (Action::Receive, rest),
        [b'f', b' ', rest @ ..] => (Action::Forward, rest),
        [b'D' | b'd', b' ', rest @ ..] => (Action::Drop, rest),
        // Movement, energy, animation, and the end of a transmission.
        [b'M' | b'N' | b'v' | b'V' | b'x', b' ', ..] => return Ok(()),
        [b'+' | b'-' | b'h', b' ', ..] => return Err(fields::NOT_WIRELESS),
        _ => return Err("an unknown form"),
    };
    let mut rest = Cursor(rest);
    if rest.eat(b"-t ") {
        new::parse(rest, action, frames, events)
    } else {
        old::parse(rest, action, frames, events)
    }
}
