//! What a wireless driver knows of its neighbours, read through nl80211.

mod mode;

use std::io;

use netlink_packet_core::{DefaultNla, Emitable, NetlinkSerializable, NlasIterator};
use netlink_sys::protocols::NETLINK_GENERIC;
use nix::libc::{CTRL_ATTR_FAMILY_ID, CTRL_ATTR_FAMILY_NAME, CTRL_CMD_GETFAMILY, GENL_ID_CTRL};

pub(crate) use self::mode::Mode;
use super::Mac;
use super::netlink::{Answer, Netlink};
use super::unparsed::Unparsed;

// From linux/nl80211.h.
const CMD_GET_STATION: u8 = 17;
const ATTR_IFINDEX: u16 = 3;
const ATTR_MAC: u16 = 6;
const ATTR_STA_INFO: u16 = 21;
const STA_INFO_INACTIVE_TIME: u16 = 1;
const STA_INFO_SIGNAL: u16 = 7;
const STA_INFO_RX_PACKETS: u16 = 9;
const STA_INFO_TX_PACKETS: u16 = 10;
const STA_INFO_TX_FAILED: u16 = 12;
const STA_INFO_SIGNAL_AVG: u16 = 13;
const STA_INFO_EXPECTED_THROUGHPUT: u16 = 27;

/// The command, the version and two reserved bytes.
const HEADER: usize = 4;

/// A neighbour as the driver sees it. Drivers differ in what they report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Station {
    pub(crate) mac: Mac,
    pub(crate) signal_dbm: Option<i8>,
    /// What its rate control expects to get through.
    pub(crate) kbit_per_s: Option<u32>,
    pub(crate) frames: Option<Frames>,
}

/// A station's counters, which wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Frames {
    pub(crate) sent: u32,
    /// Sent and never acknowledged, whatever the radio retried.
    pub(crate) failed: u32,
    pub(crate) received: u32,
    /// The time since the station's last frame or acknowledgement.
    pub(crate) silent_ms: u32,
}

pub(crate) struct Nl80211 {
    socket: Netlink<Generic>,
    family: u16,
}

impl Nl80211 {
    pub(crate) fn connect() -> io::Result<Self> {
        let mut socket = Netlink::open(NETLINK_GENERIC)?;
        let name = DefaultNla::new(CTRL_ATTR_FAMILY_NAME as u16, b"nl80211\0".into());
        let request = Generic::new(GENL_ID_CTRL as u16, CTRL_CMD_GETFAMILY as u8, &[name]);
        let answers = socket.request(request, 0)?;
        let id = answers
            .first()
            .and_then(|answer| fixed(&answer.attributes, CTRL_ATTR_FAMILY_ID as u16));
        let family = u16::from_ne_bytes(id.ok_or(io::ErrorKind::InvalidData)?);
        Ok(Self { socket, family })
    }

    pub(crate) fn stations(&mut self, ifindex: u32) -> io::Result<Vec<Station>> {
        let request = Generic::new(self.family, CMD_GET_STATION, &[interface(ifindex)]);
        self.socket.dump(request, |m| station(&m.attributes))
    }

    /// `None` if the driver does not know this station, or tells of none.
    pub(crate) fn station(&mut self, ifindex: u32, mac: Mac) -> Option<Station> {
        let attributes = [interface(ifindex), DefaultNla::new(ATTR_MAC, mac.into())];
        let request = Generic::new(self.family, CMD_GET_STATION, &attributes);
        station(&self.socket.request(request, 0).ok()?.first()?.attributes)
    }
}

fn interface(ifindex: u32) -> DefaultNla {
    DefaultNla::new(ATTR_IFINDEX, ifindex.to_ne_bytes().into())
}

fn station(attributes: &[u8]) -> Option<Station> {
    let info = find(attributes, ATTR_STA_INFO)?;
    let signal = |kind| fixed(info, kind).map(i8::from_ne_bytes).filter(|&s| s != 0);
    Some(Station {
        mac: fixed(attributes, ATTR_MAC)?,
        // An average of nothing yet is 0.
        signal_dbm: signal(STA_INFO_SIGNAL_AVG).or_else(|| signal(STA_INFO_SIGNAL)),
        kbit_per_s: fixed(info, STA_INFO_EXPECTED_THROUGHPUT).map(u32::from_ne_bytes),
        frames: frames(info),
    })
}

fn frames(info: &[u8]) -> Option<Frames> {
    let count = |kind| fixed(info, kind).map(u32::from_ne_bytes);
    Some(Frames {
        sent: count(STA_INFO_TX_PACKETS)?,
        failed: count(STA_INFO_TX_FAILED)?,
        received: count(STA_INFO_RX_PACKETS)?,
        silent_ms: count(STA_INFO_INACTIVE_TIME)?,
    })
}

fn find(attributes: &[u8], kind: u16) -> Option<&[u8]> {
    let mut all = NlasIterator::new(attributes).map_while(Result::ok);
    let found = all.find(|attribute| attribute.kind() == kind)?;
    let length = found.length().into();
    found.into_inner().get(HEADER..length)
}

fn fixed<const N: usize>(attributes: &[u8], kind: u16) -> Option<[u8; N]> {
    find(attributes, kind)?.try_into().ok()
}

/// A generic netlink message with its attributes left as bytes. We read a few of a
/// station's hundreds, and one that a newer kernel has changed must not hide those.
struct Generic {
    family: u16,
    command: u8,
    attributes: Vec<u8>,
}

impl Generic {
    fn new(family: u16, command: u8, list: &[DefaultNla]) -> Self {
        let mut attributes = vec![0; list.buffer_len()];
        list.emit(&mut attributes);
        Self {
            family,
            command,
            attributes,
        }
    }
}

impl NetlinkSerializable for Generic {
    fn message_type(&self) -> u16 {
        self.family
    }

    fn buffer_len(&self) -> usize {
        HEADER + self.attributes.len()
    }

    fn serialize(&self, buffer: &mut [u8]) {
        buffer[..HEADER].copy_from_slice(&[self.command, 1, 0, 0]);
        buffer[HEADER..][..self.attributes.len()].copy_from_slice(&self.attributes);
    }
}

impl Answer for Generic {
    fn parse(message: Unparsed) -> Option<Self> {
        let (start, attributes) = message.split::<HEADER>()?;
        Some(Self {
            family: message.kind,
            command: start[0],
            attributes: attributes.0.into(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAC: Mac = [2, 0, 0, 0, 1, 0];

    fn bytes(list: &[(u16, &[u8])]) -> Vec<u8> {
        let list = list.iter().map(|&(k, v)| DefaultNla::new(k, v.into()));
        Generic::new(0, 0, &list.collect::<Vec<_>>()).attributes
    }

    #[test]
    fn a_driver_that_counts_no_failures_still_gives_its_signal() {
        let info = bytes(&[
            (STA_INFO_TX_PACKETS, &7u32.to_ne_bytes()),
            (STA_INFO_SIGNAL_AVG, &[0]),
            (STA_INFO_SIGNAL, &(-71i8).to_ne_bytes()),
        ]);
        let message = bytes(&[(ATTR_MAC, &MAC), (ATTR_STA_INFO, &info)]);
        let expected = Station {
            mac: MAC,
            signal_dbm: Some(-71),
            kbit_per_s: None,
            frames: None,
        };
        assert_eq!(station(&message), Some(expected));
        for length in 0..message.len() {
            assert_eq!(station(&message[..length]), None, "cut at {length}");
        }
    }
}
