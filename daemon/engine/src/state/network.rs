//! Hosts and subnets as destinations.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

/// A destination: a host if the prefix size is 0, as on the wire, and else a subnet (section 7).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Network {
    pub(crate) addr: Ipv4Addr,
    pub(crate) prefix_size: u8,
}

impl Network {
    pub(crate) fn host(addr: Ipv4Addr) -> Self {
        Self {
            addr,
            prefix_size: 0,
        }
    }

    /// `None` if the address has host bits set, or the size does not fit a RREP.
    pub(crate) fn checked(addr: Ipv4Addr, prefix_size: u8) -> Option<Self> {
        let network = Self { addr, prefix_size };
        (prefix_size < 32 && addr.to_bits() & network.host_bits() == 0).then_some(network)
    }

    fn host_bits(self) -> u32 {
        match self.prefix_size {
            0 => 0,
            size => u32::MAX.unbounded_shr(size.into()),
        }
    }

    pub(crate) fn addresses(self) -> RangeInclusive<Ipv4Addr> {
        self.addr..=Ipv4Addr::from_bits(self.addr.to_bits() | self.host_bits())
    }

    /// What overlaps this among `disjoint` networks, which are keyed by their first address.
    pub(crate) fn overlapping<V>(
        self,
        disjoint: &BTreeMap<Ipv4Addr, V>,
        prefix_size: fn(&V) -> u8,
    ) -> impl Iterator<Item = (Self, &V)> {
        let before = disjoint.range(..self.addr).next_back();
        (before.into_iter().chain(disjoint.range(self.addresses())))
            .map(move |(&addr, value)| {
                (
                    Self {
                        addr,
                        prefix_size: prefix_size(value),
                    },
                    value,
                )
            })
            .filter(move |(other, _)| *other.addresses().end() >= self.addr)
    }
}
