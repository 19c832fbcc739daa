//! Node addresses.

use std::fmt;
use std::net::Ipv4Addr;

/// An IPv4 address or a symbolic name. Addresses sort by number, then names alphabetically.
// A name is its bytes, left-aligned, so its first word is never 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ip(u64, u64);

impl Ip {
    /// A symbolic address: a letter, then up to 15 letters, digits or `_`.
    pub fn named(name: &str) -> Option<Self> {
        let plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let mut bytes = [0; 16];
        bytes
            .get_mut(..name.len())?
            .copy_from_slice(name.as_bytes());
        let number = u128::from_be_bytes(bytes);
        plain.then_some(Self((number >> 64) as u64, number as u64))
    }

    /// The address in one word, with the order kept. `None` for a name of over eight characters.
    #[inline]
    pub(super) fn pack(self) -> Option<u64> {
        (self.0 == 0 || self.1 == 0).then_some(self.0 | self.1)
    }

    #[inline]
    pub(crate) fn unpack(word: u64) -> Self {
        match u32::try_from(word) {
            Ok(_) => Self(0, word),
            Err(_) => Self(word, 0),
        }
    }

    /// A number that sorts as the address does. For an IPv4 address, its own.
    pub(crate) fn ordinal(self) -> i128 {
        i128::from(self.0) << 64 | i128::from(self.1)
    }

    /// The IPv4 address, unless this is a name.
    #[inline]
    pub fn v4(self) -> Option<Ipv4Addr> {
        (self.0 == 0).then(|| Ipv4Addr::from(self.1 as u32))
    }
}

impl From<Ipv4Addr> for Ip {
    #[inline]
    fn from(address: Ipv4Addr) -> Self {
        Self(0, u32::from(address).into())
    }
}

impl fmt::Display for Ip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(address) = self.v4() {
            return fmt::Display::fmt(&address, f);
        }
        let bytes = (u128::from(self.0) << 64 | u128::from(self.1)).to_be_bytes();
        f.pad(String::from_utf8_lossy(&bytes).trim_end_matches('\0'))
    }
}

impl fmt::Debug for Ip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
