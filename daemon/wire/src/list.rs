//! The extension with which one RREQ asks for several destinations.

use std::net::Ipv4Addr;

use crate::{Extension, Rreq, SeqNo};

/// Our own choice: no registry has this type.
const KIND: u8 = 117;
/// The flags and the hop count.
const HEAD_LEN: usize = 2;
/// An address and a sequence number.
const ITEM_LEN: usize = 8;
/// A RREQ with a cost and an empty list: each extension has a type and a length.
const EMPTY_REQUEST_LEN: usize = 24 + (2 + 4) + (2 + HEAD_LEN);

/// The destinations that a RREQ asks for besides its own.
///
/// On a RREP it names a node that passed such a RREQ on without reading its list.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DestinationList {
    /// The originator knows that some nodes read no lists.
    pub mixed: bool,
    /// The RREQ's hop count as it left the last node that read the list.
    pub hop_count: u8,
    /// Each with the least number that an answer must have. As in a RERR, 0 stands for unknown.
    pub dests: Vec<(Ipv4Addr, Option<SeqNo>)>,
}

impl DestinationList {
    /// As many destinations as fit an extension's 255 bytes.
    pub const MAX_LEN: u8 = 31;

    /// A list as it leaves the originator.
    pub fn new(dests: Vec<(Ipv4Addr, Option<SeqNo>)>) -> Self {
        Self {
            dests,
            ..Self::default()
        }
    }

    /// The first well-formed list among a message's extensions.
    pub fn find(extensions: &[Extension]) -> Option<Self> {
        extensions.iter().find_map(|extension| {
            let (&[flags, hop_count], items) = extension.data.split_first_chunk::<HEAD_LEN>()?;
            let (items, rest) = items.as_chunks::<ITEM_LEN>();
            let item = |&[a, b, c, d, number @ ..]: &[u8; ITEM_LEN]| {
                let number = u32::from_be_bytes(number);
                let known = (number != 0).then(|| SeqNo::new(number));
                (Ipv4Addr::new(a, b, c, d), known)
            };
            (extension.kind == KIND && rest.is_empty()).then(|| Self {
                mixed: flags & 1 == 1,
                hop_count,
                dests: items.iter().map(item).collect(),
            })
        })
    }

    /// With more than [`Self::MAX_LEN`] destinations, the message cannot be encoded.
    pub fn to_extension(&self) -> Extension {
        let mut data = vec![self.mixed.into(), self.hop_count];
        for (dest, number) in &self.dests {
            data.extend(dest.octets());
            data.extend(number.unwrap_or_default().get().to_be_bytes());
        }
        Extension::new(KIND, data)
    }

    /// How many destinations a RREQ that also states a cost can list in a UDP payload of this length.
    pub fn capacity(payload_len: usize) -> u8 {
        let fit = payload_len.saturating_sub(EMPTY_REQUEST_LEN) / ITEM_LEN;
        u8::try_from(fit).map_or(Self::MAX_LEN, |fit| fit.min(Self::MAX_LEN))
    }
}

impl Rreq {
    /// The destination, with the least number that an answer must have.
    pub fn sought(&self) -> (Ipv4Addr, Option<SeqNo>) {
        (self.dest, (!self.unknown_seq).then_some(self.dest_seq))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Message;

    #[test]
    fn a_list_has_flags_a_hop_count_and_eight_bytes_for_each_destination() {
        let dests = vec![
            ([10, 0, 0, 7].into(), Some(SeqNo::new(0x0102_0304))),
            ([10, 0, 0, 8].into(), None),
        ];
        let list = DestinationList {
            mixed: true,
            hop_count: 3,
            dests,
        };
        let data = [1, 3, 10, 0, 0, 7, 1, 2, 3, 4, 10, 0, 0, 8, 0, 0, 0, 0];
        assert_eq!(list.to_extension(), Extension::new(117, data.to_vec()));
        let cut_short = (0..data.len()).filter(|len| ![2, 10].contains(len));
        let mut extensions =
            Vec::from_iter(cut_short.map(|n| Extension::new(117, data[..n].into())));
        extensions.push(Extension::new(116, data.to_vec()));
        assert_eq!(DestinationList::find(&extensions), None);
        extensions.push(list.to_extension());
        assert_eq!(DestinationList::find(&extensions), Some(list));
    }

    #[test]
    fn the_capacity_is_what_fits() {
        let any = Ipv4Addr::UNSPECIFIED;
        let length = |count: u8| {
            let list = DestinationList::new(vec![(any, None); count.into()]);
            let mut rreq = Rreq::new(1, any, None, any, SeqNo::new(1));
            rreq.extensions = vec![
                Extension::cost(1, crate::Purpose::Plain),
                list.to_extension(),
            ];
            Some(Message::Rreq(rreq).encode().ok()?.len())
        };
        for payload in 40..400 {
            let count = DestinationList::capacity(payload);
            assert!(length(count).is_some_and(|length| length <= payload));
            assert!(length(count + 1).is_none_or(|length| length > payload));
        }
    }
}
