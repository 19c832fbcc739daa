//! From a capture file to its IPv4 packets.

mod acks;
mod arp;
mod checksum;
mod container;
mod fragments;
mod link;
mod packet;
mod radio;
mod unread;
mod wifi;

use std::io::{self, Read};

use acks::Acks;
use aodv_findings::{Error, Rule, counted};
use aodv_unpack::Unpacked;
pub use arp::Arp;
use arp::RecentArp;
use checksum::{Fcs, Queue};
use container::Container;
pub(crate) use container::{Broken, is_capture};
use fragments::Fragments;
use link::Unparsed;
pub(crate) use link::{Link, Mac};
pub use packet::Envelope;
pub(crate) use packet::{Control, Packet};
pub(crate) use unread::{Amount, Unreadable};
use unread::{Content, Loss, Unread};

/// The packets of a capture, up to its end or to where it is broken.
pub(crate) struct Packets {
    container: Container<Unpacked>,
    fragments: Fragments,
    pub(crate) arp: RecentArp,
    ready: Queue,
    unread: Unread,
    pub(crate) acks: Acks,
    ended: bool,
    /// With how many bytes follow.
    broken: Option<(Broken, u64)>,
}

impl Packets {
    pub(crate) fn new(name: &str, source: impl Read + Send + 'static) -> Result<Self, Error> {
        Self::open(source).map_err(|why| Error::at(name, why))
    }

    pub(crate) fn open(source: impl Read + Send + 'static) -> Result<Self, Broken> {
        Ok(Self {
            container: Container::new(Unpacked::new(source)?)?,
            fragments: Fragments::default(),
            arp: RecentArp::default(),
            ready: Queue::default(),
            unread: Unread::default(),
            acks: Acks::default(),
            ended: false,
            broken: None,
        })
    }

    pub(crate) fn frames(&self) -> u64 {
        self.container.frames()
    }

    /// Of the file itself.
    pub(crate) fn bytes_read(&self) -> u64 {
        self.container.source.bytes_read()
    }

    /// Of its content, once unpacked.
    pub(crate) fn bytes_understood(&self) -> u64 {
        self.container.offset
    }

    /// Whether every frame so far that its host can have received was read.
    pub(crate) fn is_whole(&self) -> bool {
        self.unread.is_empty()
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
        let (ready, unread) = (&mut self.ready, &mut self.unread);
        let (mut inner, mut content) = (Ok(()), Content::Other);
        let frame = link::Frame::new(record.link_type, link, record.data, record.missing);
        if let (Ok(Some(wifi)), Some(time_ns)) =
            (frame.as_ref().map(link::Frame::wifi), record.time_ns)
        {
            self.acks.see(time_ns, wifi);
        }
        let fcs = frame.as_ref().map_or(Fcs::Absent, |frame| frame.fcs);
        let corrupt = ready.condemns(fcs);
        let mut take = |link: Link, bytes: &[u8]| {
            if link.arp {
                return self.arp.add(record.time_ns.filter(|_| !corrupt), bytes);
            }
            match Packet::parse(record.number, record.time_ns, link, bytes) {
                Ok((packet, _)) if corrupt => content = packet.content(),
                Ok((packet, None)) => ready.push(packet, fcs),
                Ok((piece, Some(payload))) => {
                    let packets = self.fragments.add(piece, payload, unread);
                    (packets.into_iter()).for_each(|packet| ready.push(packet, fcs));
                }
                Err(why) => inner = Err(why),
            }
        };
        let outer = frame.and_then(|frame| frame.unwrap(&mut take));
        let snapped = record.missing > 0;
        let (loss, content) = match outer.and(inner) {
            _ if corrupt => (Loss::Corrupt, content),
            Ok(()) => return Ok(true),
            Err(Unparsed::Short) if snapped => (Loss::Snapped, Content::Unknown),
            Err(Unparsed::ShortMessage) if snapped => (Loss::Snapped, Content::Message),
            Err(Unparsed::ShortMessage) => (Loss::Garbled, Content::Message),
            Err(Unparsed::Short | Unparsed::Garbled) => (Loss::Garbled, Content::Unknown),
            Err(Unparsed::Encrypted) => (Loss::Encrypted, Content::Unknown),
            Err(Unparsed::LinkType) => (Loss::LinkType(record.link_type), Content::Unknown),
        };
        unread.add(loss, record.number, content);
        Ok(true)
    }

    fn end(&mut self, broken: Option<Broken>) {
        self.ended = true;
        self.fragments.finish(&mut self.unread);
        let rest = &mut self.container.source;
        self.broken = broken.map(|why| (why, io::copy(rest, &mut io::sink()).unwrap_or(0)));
    }

    /// What could not be read so far.
    pub(crate) fn unreadable(&self) -> Vec<Unreadable> {
        let frames = self.frames();
        let broken = self.broken.iter().map(|(why, bytes)| {
            let message = format!("after frame {frames}, {why}");
            let mut part = Unreadable::new(Rule::CutOff, frames + 1, message);
            part.lost.bytes = *bytes;
            part
        });
        self.unread.parts(frames).chain(broken).collect()
    }

    /// Why the file gave no message.
    pub(crate) fn why_empty(&self) -> String {
        let frames = counted(self.frames(), "frame");
        let none = format!("no AODV message (UDP port 654) in {frames}");
        let causes = self.unreadable().into_iter().map(|found| found.message);
        causes.fold(none, |text, cause| format!("{text}; {cause}"))
    }
}

impl Iterator for Packets {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        loop {
            let packet = self.ready.pop(self.ended, &mut self.unread);
            if packet.is_some() || self.ended {
                return packet;
            }
            match self.read_frame() {
                Ok(true) => {}
                Ok(false) => self.end(None),
                Err(why) => self.end(Some(why)),
            }
        }
    }
}
