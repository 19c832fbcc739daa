//! The packets of several captures, for those who measure them and judge nothing.

use std::net::Ipv4Addr;

use aodv_findings::Error;
use aodv_wire::Message;

use crate::flags::Flags;
use crate::inputs::Inputs;
use crate::read::{Arp, Envelope, Unreadable};
use crate::timeline::{Captured, Lane, Timeline};

/// Every IPv4 packet of some captures, data too, in the order of one clock.
///
/// A transmission appears once for each file that holds it, and again for each 802.11 retry.
///
/// ```
/// use aodv_capture::{CaptureSet, Flags, Inputs};
///
/// let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/capture/ns3/diamond-wifi.pcap.gz");
/// let inputs = Inputs::sort(&[file.into()])?;
/// let mut set = CaptureSet::open(&inputs, &Flags::default())?;
/// let packets = set.by_ref().collect::<Result<Vec<_>, _>>()?;
/// assert!(packets.iter().any(|packet| !packet.is_aodv && packet.from.is_some()));
/// assert!(set.files()[0].unread.is_empty());
/// # Ok::<(), aodv_findings::Error>(())
/// ```
pub struct CaptureSet<'a>(Timeline<'a>);

/// One file of a [`CaptureSet`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CaptureFile {
    /// As the user named it.
    pub name: String,
    /// The node at which it was made; `None` for a sniffer.
    pub owner: Option<Ipv4Addr>,
    /// How many of its frames have been read.
    pub frames: u64,
    /// What could not be read, in words. Complete once the set has ended.
    pub unread: Vec<String>,
}

/// One packet in one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sighting {
    /// Since the first packet of all.
    pub t_us: u64,
    /// Its place in [`CaptureSet::files`].
    pub file: usize,
    /// As Wireshark counts.
    pub frame: u64,
    /// The node at which the file was made; `None` for a sniffer.
    pub owner: Option<Ipv4Addr>,
    /// The link address of this hop's sender.
    pub link_source: Option<[u8; 6]>,
    /// The link address of this hop's addressee.
    pub link_destination: Option<[u8; 6]>,
    /// This hop's sender, if the file shows whose link address that is.
    pub from: Option<Ipv4Addr>,
    /// This hop's addressee, likewise. `None` for a broadcast too.
    pub to: Option<Ipv4Addr>,
    /// Whether it was for a group.
    pub broadcast: bool,
    /// Whether the capturing host sent it, if the file marks that.
    pub outgoing: Option<bool>,
    /// Whether 802.11 marks it as a retry.
    pub retry: bool,
    /// The IP source.
    pub source: Ipv4Addr,
    /// The IP destination.
    pub destination: Ipv4Addr,
    /// The IP TTL.
    pub ttl: u8,
    /// The rest of its headers.
    pub envelope: Envelope,
    /// A hash that is the same for this packet at every hop, and in every file.
    pub identity: u64,
    /// Whether it is for the AODV port.
    pub is_aodv: bool,
    /// Its AODV message, if that is well formed.
    pub message: Option<Message>,
}

impl<'a> CaptureSet<'a> {
    /// Takes a first look at each capture among the inputs. Of the flags, `--view` counts.
    pub fn open(inputs: &'a Inputs, flags: &Flags) -> Result<Self, Error> {
        Timeline::survey(inputs, flags).map(Self)
    }

    /// What the first file's clock read at the first packet of all. A simulator's starts at 0.
    pub fn origin_us(&self) -> i64 {
        self.0.origin_us
    }

    /// The captures.
    pub fn files(&self) -> Vec<CaptureFile> {
        let words = |parts: &[Unreadable]| parts.iter().map(|part| part.message.clone()).collect();
        let file = |lane: &Lane| CaptureFile {
            name: lane.source.name.clone(),
            owner: lane.survey.owner,
            frames: lane.frames,
            unread: words(&lane.unreadable),
        };
        let unopened = self.0.unopened.iter().map(|outcome| CaptureFile {
            name: outcome.file.clone(),
            owner: None,
            frames: 0,
            unread: words(&outcome.unreadable),
        });
        self.0.lanes.iter().map(file).chain(unopened).collect()
    }

    /// The ARP packets of a file that have been read since the last call, up to its next IPv4 packet.
    pub fn take_arp(&mut self, file: usize) -> impl Iterator<Item = Arp> {
        self.0
            .lanes
            .get_mut(file)
            .into_iter()
            .flat_map(Lane::take_arp)
    }

    /// How much of the files has been read, to measure progress by.
    pub fn bytes_read(&self) -> u64 {
        self.0.bytes_read()
    }

    fn describe(&mut self, heard: Captured) -> Sighting {
        let is_aodv = heard.packet.control.is_some();
        let stations = &mut self.0.lanes[heard.lane].survey.stations;
        if is_aodv {
            stations.learn(&heard.packet);
        }
        let broadcast = stations.is_broadcast(&heard.packet);
        let (from, to) = match is_aodv {
            true => (Some(heard.packet.source), Some(heard.packet.destination)),
            false => self.0.hop(&heard),
        };
        let Captured { lane, t_us, packet } = heard;
        Sighting {
            t_us: t_us as u64,
            file: lane,
            frame: packet.frame,
            owner: self.0.owner(lane),
            link_source: packet.link.source,
            link_destination: packet.link.destination,
            from,
            to: to.filter(|_| !broadcast),
            broadcast,
            outgoing: packet.link.outgoing,
            retry: packet.link.retry,
            source: packet.source,
            destination: packet.destination,
            ttl: packet.ttl,
            envelope: packet.envelope,
            identity: packet.identity,
            is_aodv,
            message: packet.control.and_then(|control| control.message.ok()),
        }
    }
}

impl Iterator for CaptureSet<'_> {
    type Item = Result<Sighting, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let heard = self.0.next().transpose()?;
        Some(heard.map(|heard| self.describe(heard)))
    }
}
