//! From a capture file to its IPv4 packets.

mod container;
mod link;
mod packet;
mod wifi;

use std::collections::VecDeque;
use std::io::Read;

use aodv_findings::{Error, Rule};
use aodv_unpack::Unpacked;
use container::Container;
pub(crate) use container::{Broken, is_capture};
pub(crate) use link::Mac;
use link::{Link, Unparsed};
pub use packet::Envelope;
pub(crate) use packet::{Control, Packet};

/// Frames of one kind: how many, and the number of the first.
#[derive(Clone, Copy, Default)]
struct FrameCount(u64, u64);

impl FrameCount {
    fn add(&mut self, frame: u64) {
        *self = Self(self.0 + 1, if self.0 == 0 { frame } else { self.1 });
    }
}

/// A part of a file that could not be read.
pub(crate) struct Unreadable {
    pub(crate) rule: Rule,
    pub(crate) frame: u64,
    pub(crate) message: String,
}

#[derive(Default)]
struct Unread {
    snapped: FrameCount,
    encrypted: FrameCount,
    corrupt: FrameCount,
    foreign: FrameCount,
    link_type: u16,
}

/// The packets of a capture, up to its end or to where it is broken.
pub(crate) struct Packets {
    container: Container<Unpacked>,
    ready: VecDeque<Packet>,
    unread: Unread,
    broken: Option<Broken>,
}

impl Packets {
    pub(crate) fn new(name: &str, source: impl Read + Send + 'static) -> Result<Self, Error> {
        let source = Unpacked::new(source).map_err(Broken::from);
        Ok(Self {
            container: (source.and_then(Container::new)).map_err(|why| Error::at(name, why))?,
            ready: VecDeque::new(),
            unread: Unread::default(),
            broken: None,
        })
    }

    pub(crate) fn frames(&self) -> u64 {
        self.container.frames()
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.container.source().bytes_read()
    }

    /// Says whether there was a frame.
    fn read_frame(&mut self) -> Result<bool, Broken> {
        let Some(record) = self.container.next()? else {
            return Ok(false);
        };
        let link = Link {
            outgoing: record.outgoing,
            ..Link::default()
        };
        let mut inner = Ok(());
        let outer = link::unwrap(record.link_type, link, record.data, &mut |link, bytes| {
            let packet = Packet::parse(record.number, record.time_ns, link, bytes);
            inner = inner.and(packet.map(|packet| self.ready.extend(packet)));
        });
        let unread = &mut self.unread;
        match outer.and(inner) {
            Err(Unparsed::Short) if record.snapped => unread.snapped.add(record.number),
            Err(Unparsed::Encrypted) => unread.encrypted.add(record.number),
            Err(Unparsed::Corrupt) => unread.corrupt.add(record.number),
            Err(Unparsed::LinkType) => {
                unread.foreign.add(record.number);
                unread.link_type = record.link_type;
            }
            Ok(()) | Err(Unparsed::Short) => {}
        }
        Ok(true)
    }

    /// What could not be read so far.
    pub(crate) fn unreadable(&self) -> Vec<Unreadable> {
        let unread = &self.unread;
        let foreign = format!(
            "of link type {}, which is not Ethernet, Linux cooked, raw IP, 802.11 or radiotap",
            unread.link_type
        );
        let snapped = "cut short by the snap length (capture with -s 0)";
        let encrypted = "encrypted (capture on the node's own interface, or decrypt the file)";
        let counts = [
            (Rule::SnapLength, unread.snapped, snapped),
            (Rule::Encrypted, unread.encrypted, encrypted),
            (
                Rule::BadChecksum,
                unread.corrupt,
                "received with a bad checksum",
            ),
            (Rule::LinkType, unread.foreign, &foreign),
        ];
        let frames = self.frames();
        let counts = counts.into_iter().filter(|(_, count, _)| count.0 > 0);
        let skipped = counts.map(|(rule, FrameCount(count, frame), what)| Unreadable {
            rule,
            frame,
            message: format!("{count} of {frames} frames are {what}"),
        });
        let broken = self.broken.iter().map(|why| Unreadable {
            rule: Rule::CutOff,
            frame: frames + 1,
            message: format!("after frame {frames}, {why}"),
        });
        skipped.chain(broken).collect()
    }

    /// Why the file gave no message.
    pub(crate) fn why_empty(&self) -> String {
        let frames = self.frames();
        let plural = if frames == 1 { "" } else { "s" };
        let none = format!("no AODV message (UDP port 654) in {frames} frame{plural}");
        let causes = self.unreadable().into_iter().map(|found| found.message);
        causes.fold(none, |text, cause| format!("{text}; {cause}"))
    }
}

impl Iterator for Packets {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        while self.ready.is_empty() && self.broken.is_none() {
            match self.read_frame() {
                Ok(true) => {}
                Ok(false) => break,
                Err(why) => self.broken = Some(why),
            }
        }
        self.ready.pop_front()
    }
}
