//! Netlink messages as bytes, for those that the netlink crates refuse whole over one attribute.
//! To the kernel a name or an alias is any bytes, and to them it must be UTF-8.
//!
//! Every message is read as bytes first. The crates' parsers for all kinds of links, queues and
//! rules would also take much of a router's flash.

use std::convert::Infallible;

use netlink_packet_core::{
    NLA_HEADER_SIZE, NetlinkDeserializable, NetlinkHeader, NlaBuffer, NlasIterator,
};

pub(crate) struct Unparsed {
    pub(super) kind: u16,
    pub(super) payload: Vec<u8>,
}

impl Unparsed {
    /// The family's own header, of `N` bytes, and the attributes after it.
    pub(super) fn split<const N: usize>(&self) -> Option<(&[u8; N], Attributes<'_>)> {
        let (header, rest) = self.payload.split_first_chunk()?;
        Some((header, Attributes(rest)))
    }
}

impl NetlinkDeserializable for Unparsed {
    type Error = Infallible;

    fn deserialize(header: &NetlinkHeader, payload: &[u8]) -> Result<Self, Infallible> {
        Ok(Self {
            kind: header.message_type,
            payload: payload.into(),
        })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Attributes<'a>(pub(super) &'a [u8]);

impl<'a> Attributes<'a> {
    /// The value of each attribute of this kind.
    pub(super) fn all(self, kind: u16) -> impl Iterator<Item = &'a [u8]> {
        let value = |attribute: NlaBuffer<&'a [u8]>| {
            let length = attribute.length().into();
            attribute.into_inner().get(NLA_HEADER_SIZE..length)
        };
        let attributes = NlasIterator::new(self.0).flatten();
        attributes
            .filter(move |attribute| attribute.kind() == kind)
            .filter_map(value)
    }

    pub(super) fn bytes(self, kind: u16) -> Option<&'a [u8]> {
        self.all(kind).next()
    }

    pub(super) fn array<const N: usize>(self, kind: u16) -> Option<[u8; N]> {
        self.bytes(kind)?.try_into().ok()
    }

    pub(super) fn nested(self, kind: u16) -> Option<Self> {
        self.bytes(kind).map(Self)
    }

    pub(super) fn text(self, kind: u16) -> Option<String> {
        self.bytes(kind).map(text)
    }
}

pub(super) fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.strip_suffix(&[0]).unwrap_or(bytes)).into_owned()
}
