//! Reads simulators' traces: one, or several of one run in the order of time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;
use std::path::Path;

use aodv_ascii::{Event, Format, Reader, node_of_file};
use aodv_findings::Error;

use super::ns2::Ns2;
use super::ns3::{Ns3, Place};
use crate::meter::Meter;
use crate::read::{Origin, Read};

/// How many lines pass between two reports of progress.
const PROGRESS_LINES: u64 = 1 << 18;

/// A trace at its first line.
pub(crate) struct Trace {
    pub name: String,
    pub format: Format,
    pub input: Box<dyn io::Read>,
}

struct Lane {
    name: String,
    reader: Reader<Box<dyn io::Read>>,
    place: Place,
    next: Option<Event>,
    failure: Option<io::Error>,
}

impl Lane {
    /// Reads the next event, and gives its time.
    fn advance(&mut self) -> Option<u64> {
        let event = self
            .reader
            .next_event()
            .map_err(|why| self.failure = Some(why));
        self.next = event.ok().flatten().cloned();
        self.next.as_ref().map(|event| event.time_ns)
    }

    /// What was not understood. An error if that is most of the file.
    fn unread(&self) -> Result<Vec<String>, Error> {
        let (lines, unread) = (self.reader.lines(), self.reader.unread());
        let count: u64 = unread.iter().map(|unread| unread.count).sum();
        if let Some(most) = unread
            .iter()
            .max_by_key(|unread| unread.count)
            .filter(|_| count * 2 > lines)
        {
            return Err(Error::at(
                &self.name,
                format_args!("{count} of {lines} lines were not understood; {most}"),
            ));
        }
        let failure = self
            .failure
            .iter()
            .map(|why| format!("after line {lines}, {why}"));
        let all = unread.iter().map(ToString::to_string).chain(failure);
        Ok(all.map(|what| format!("{}: {what}", self.name)).collect())
    }
}

pub(crate) fn read_traces(
    traces: Vec<Trace>,
    mut meter: Meter,
    progress: &dyn Fn(&str),
) -> Result<Read, Error> {
    let is_ns2 = traces.iter().any(|trace| trace.format == Format::Ns2);
    let mut lanes = Vec::from_iter(traces.into_iter().map(|trace| {
        let path = Path::new(&trace.name);
        let loopback = path
            .file_name()
            .is_some_and(|name| name.to_string_lossy().contains("-i0."));
        Lane {
            place: Place {
                node: node_of_file(path),
                loopback,
            },
            reader: Reader::new(trace.input, trace.format),
            name: trace.name,
            next: None,
            failure: None,
        }
    }));
    let (mut ns2, mut ns3, mut due) = (Ns2::default(), Ns3::default(), PROGRESS_LINES);
    let mut add = |meter: &mut Meter, file: usize, place, event: &Event| {
        match is_ns2 {
            true => ns2.add(meter, file as u32, event),
            false => ns3.add(meter, file as u32, place, event),
        }
        if event.line >= due {
            progress(&format!("line {}", event.line));
            due += PROGRESS_LINES;
        }
        ns2.needs_no_frames(meter)
    };
    if let [lane] = &mut lanes[..] {
        // The usual case, with no copy of each event.
        lane.failure = loop {
            match lane.reader.next_event() {
                Ok(Some(event)) => {
                    if add(&mut meter, 0, lane.place, event) {
                        lane.reader.pass_over_frames();
                    }
                }
                end => break end.err(),
            }
        };
    } else {
        let firsts = lanes.iter_mut().enumerate();
        let mut queue: BinaryHeap<_> = firsts
            .filter_map(|(file, lane)| Some(Reverse((lane.advance()?, file))))
            .collect();
        while let Some(Reverse((_, file))) = queue.pop() {
            let lane = &mut lanes[file];
            lane.next
                .iter()
                .for_each(|event| _ = add(&mut meter, file, lane.place, event));
            queue.extend(lane.advance().map(|t| Reverse((t, file))));
        }
    }
    meter.finish();
    let unread = lanes
        .iter()
        .map(Lane::unread)
        .collect::<Result<Vec<_>, _>>()?;
    Ok(Read {
        origin: if is_ns2 { Origin::Ns2 } else { Origin::Ns3 },
        meter,
        files: lanes.into_iter().map(|lane| lane.name).collect(),
        unread: unread.concat(),
        clock: 0,
    })
}
