//! Extensions, which follow a message.

use serde::{Deserialize, Serialize};

/// A type-length-value item after a message (section 9).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Extension {
    /// The type, from 1 to 255.
    #[serde(rename = "type")]
    pub kind: u8,
    /// At most 255 bytes.
    pub data: Vec<u8>,
}

impl Extension {
    const HELLO_INTERVAL: u8 = 1;
    /// AODV-UU and Wireshark number the hello interval this way.
    const HELLO_INTERVAL_UU: u8 = 2;

    /// Our own choice: no registry has these types.
    const TIMERS: u8 = 119;

    /// An extension of any type.
    pub fn new(kind: u8, data: Vec<u8>) -> Self {
        Self { kind, data }
    }

    /// The hello interval extension (section 9.1).
    pub fn hello_interval(milliseconds: u32) -> Self {
        Self::new(Self::HELLO_INTERVAL, milliseconds.to_be_bytes().to_vec())
    }

    /// The milliseconds, if this is a hello interval under either of the types in use.
    pub fn as_hello_interval(&self) -> Option<u32> {
        let value = u32::from_be_bytes(self.data.as_slice().try_into().ok()?);
        matches!(self.kind, Self::HELLO_INTERVAL | Self::HELLO_INTERVAL_UU).then_some(value)
    }

    /// A node's timers: the longest that it lets a route live unused, and the longest that it can
    /// bear from its neighbours, in milliseconds.
    pub fn timers(longest_ms: u32, bearable_ms: u32) -> Self {
        let data = [longest_ms, bearable_ms].map(u32::to_be_bytes);
        Self::new(Self::TIMERS, data.concat())
    }

    /// The two times, if this is an extension made by [`Self::timers`].
    pub fn as_timers(&self) -> Option<(u32, u32)> {
        match self.data.as_chunks() {
            (&[longest, bearable], []) if self.kind == Self::TIMERS => {
                Some((u32::from_be_bytes(longest), u32::from_be_bytes(bearable)))
            }
            _ => None,
        }
    }

    /// Whether a node that does not know this type may still handle the message.
    pub fn is_skippable(&self) -> bool {
        self.kind < 128
    }
}
