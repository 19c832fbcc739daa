//! The parser, on lines in the forms of the simulators' sources and on live runs.

mod lines;
mod live;

use aodv_ascii::{Event, Format, Reader, Unread};

fn read(trace: &[u8]) -> (Vec<Event>, Vec<Unread>) {
    read_as(trace, Format::detect(trace).expect("a known format"))
}

fn read_as(trace: &[u8], format: Format) -> (Vec<Event>, Vec<Unread>) {
    let mut reader = Reader::new(trace, format);
    let events = std::iter::from_fn(|| reader.next_event().unwrap().cloned()).collect();
    (events, reader.unread().to_vec())
}
