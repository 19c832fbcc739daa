//! The frames that measure links. `docs/costs.md` has their layout.

use std::net::Ipv4Addr;

use crate::kernel::trains::HEAD;

/// Others use this EtherType too. The last byte is the version.
const MAGIC: [u8; 5] = *b"AODV\x01";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Frame {
    pub(super) from: Ipv4Addr,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A broadcast, which its receivers count.
    Beacon { number: u16 },
    /// One frame of a train, with how many follow it.
    Wagon { train: u8, left: u8 },
    /// What the receiver made of a train.
    Report { train: u8, cost_us: u16 },
}

impl Frame {
    pub(super) fn encode(self) -> [u8; HEAD] {
        let (kind, train, value) = match self.kind {
            Kind::Beacon { number } => (1, 0, number),
            Kind::Wagon { train, left } => (2, train, left.into()),
            Kind::Report { train, cost_us } => (3, train, cost_us),
        };
        let mut head = [0; HEAD];
        head[..5].copy_from_slice(&MAGIC);
        (head[5], head[6]) = (kind, train);
        head[8..10].copy_from_slice(&value.to_be_bytes());
        head[12..].copy_from_slice(&self.from.octets());
        head
    }

    pub(super) fn decode(head: [u8; HEAD]) -> Option<Self> {
        let [.., kind, train, _, high, low, _, _, a, b, c, d] = head;
        let value = u16::from_be_bytes([high, low]);
        let kind = match kind {
            1 => Kind::Beacon { number: value },
            2 => Kind::Wagon { train, left: low },
            3 => Kind::Report {
                train,
                cost_us: value,
            },
            _ => return None,
        };
        head.starts_with(&MAGIC).then_some(Self {
            from: Ipv4Addr::new(a, b, c, d),
            kind,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_has_the_documented_layout_and_other_protocols_are_refused() {
        let report = Frame {
            from: Ipv4Addr::new(10, 0, 0, 7),
            kind: Kind::Report {
                train: 9,
                cost_us: 0x0304,
            },
        };
        let mut head = report.encode();
        assert_eq!(&head, b"AODV\x01\x03\x09\0\x03\x04\0\0\x0a\0\0\x07");
        assert_eq!(Frame::decode(head), Some(report));
        head[4] = 2;
        assert_eq!(Frame::decode(head), None);
    }
}
