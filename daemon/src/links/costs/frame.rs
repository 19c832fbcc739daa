//! The frames that measure links. `docs/reference/costs.md` has their layout.

use std::net::Ipv4Addr;

use super::echo::Echo;
use crate::clock::MS;
use crate::kernel::trains::HEAD;

/// Others use this EtherType too. The last byte is the version.
const MAGIC: [u8; 3] = *b"AO\x02";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Frame {
    pub(super) from: Ipv4Addr,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Beacon(Beacon, Echo),
    /// One frame of a train, with how many follow it.
    Wagon {
        train: u8,
        left: u8,
    },
    /// What the receiver made of a train.
    Report {
        train: u8,
        cost_us: u16,
    },
    /// A survey began so many tenths of a millisecond ago.
    Call {
        age: u16,
    },
    /// One of a node's frames in a survey, with a bit for each slot whose node has a search to make.
    Burst {
        index: u8,
        seekers: u16,
        echo: Echo,
    },
    /// One of so many frames that a node sends while all others do.
    Scramble {
        count: u8,
    },
}

/// A broadcast, which its receivers count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Beacon {
    pub(super) number: u16,
    /// How many more will follow at least. Silence after those is no loss.
    pub(super) promised: u8,
    /// The sender has itself seen a neighbour come nearer.
    pub(super) sees_motion: bool,
    pub(super) pace: Pace,
}

/// How often a node sends beacons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pace {
    /// It carries data.
    Steady = 0,
    /// Something moves or fades.
    Quick = 1,
    /// It only hears of others' traffic.
    Slow = 2,
}

impl Pace {
    pub(super) fn interval(self) -> u64 {
        match self {
            Self::Steady => 500 * MS,
            Self::Quick => 150 * MS,
            Self::Slow => 1500 * MS,
        }
    }
}

impl Frame {
    pub(super) fn encode(self) -> [u8; HEAD] {
        let (kind, small, value, flags, echo) = match self.kind {
            Kind::Beacon(beacon, echo) => {
                let flags = u8::from(beacon.sees_motion) | (beacon.pace as u8) << 1;
                (1, beacon.promised, beacon.number, flags, echo.0)
            }
            Kind::Wagon { train, left } => (2, train, left.into(), 0, 0),
            Kind::Report { train, cost_us } => (3, train, cost_us, 0, 0),
            Kind::Call { age } => (4, 0, age, 0, 0),
            Kind::Burst {
                index,
                seekers,
                echo,
            } => (5, index, seekers, 0, echo.0),
            Kind::Scramble { count } => (6, count, 0, 0, 0),
        };
        let mut head = [0; HEAD];
        head[..3].copy_from_slice(&MAGIC);
        (head[3], head[4], head[5]) = (kind, flags, small);
        head[6..8].copy_from_slice(&value.to_be_bytes());
        head[8..12].copy_from_slice(&self.from.octets());
        head[12..].copy_from_slice(&echo.to_be_bytes());
        head
    }

    pub(super) fn decode(head: [u8; HEAD]) -> Option<Self> {
        let [
            _,
            _,
            _,
            kind,
            flags,
            small,
            high,
            low,
            a,
            b,
            c,
            d,
            echo @ ..,
        ] = head;
        let (value, echo) = (
            u16::from_be_bytes([high, low]),
            Echo(u64::from_be_bytes(echo)),
        );
        let beacon = Beacon {
            number: value,
            promised: small,
            sees_motion: flags & 1 != 0,
            pace: match flags >> 1 & 3 {
                1 => Pace::Quick,
                2 => Pace::Slow,
                _ => Pace::Steady,
            },
        };
        let kind = match kind {
            1 => Kind::Beacon(beacon, echo),
            2 => Kind::Wagon {
                train: small,
                left: low,
            },
            3 => Kind::Report {
                train: small,
                cost_us: value,
            },
            4 => Kind::Call { age: value },
            5 => Kind::Burst {
                index: small,
                seekers: value,
                echo,
            },
            6 => Kind::Scramble { count: small },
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
    fn a_beacon_has_the_documented_layout_and_other_protocols_are_refused() {
        let beacon = Beacon {
            number: 0x0304,
            promised: 9,
            sees_motion: false,
            pace: Pace::Quick,
        };
        let frame = Frame {
            from: Ipv4Addr::new(10, 0, 0, 7),
            kind: Kind::Beacon(beacon, Echo(0x12 << 56)),
        };
        let mut head = frame.encode();
        assert_eq!(
            &head,
            b"AO\x02\x01\x02\x09\x03\x04\x0a\0\0\x07\x12\0\0\0\0\0\0\0"
        );
        assert_eq!(Frame::decode(head), Some(frame));
        head[2] = 3;
        assert_eq!(Frame::decode(head), None);
    }
}
