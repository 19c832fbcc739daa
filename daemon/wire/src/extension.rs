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

/// Why a message that states a cost was sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// A reply, or a search that takes any link.
    #[default]
    Plain,
    /// A request for a better route than one that still works.
    Review,
    /// A search that will be repeated if it fails, and so can do without poor links.
    FirstTry,
    /// A review of a route that fades. What others know of its cost is out of date.
    UrgentReview,
}

impl Purpose {
    /// Whether it is either kind of review.
    pub fn is_review(self) -> bool {
        matches!(self, Self::Review | Self::UrgentReview)
    }
}

impl Extension {
    const HELLO_INTERVAL: u8 = 1;
    /// AODV-UU and Wireshark number the hello interval this way.
    const HELLO_INTERVAL_UU: u8 = 2;

    /// Our own choice: no registry has these types.
    const TIMERS: u8 = 119;
    const COST: u8 = 118;
    const GATEWAY_OFFER: u8 = 116;
    const GATEWAY_TOPIC: u8 = 115;

    /// The highest cost that [`Self::cost`] can state.
    pub const MAX_COST: u32 = 0xff_ffff;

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

    /// The airtime of the path that a RREQ or RREP has come along, in microseconds.
    pub fn cost(cost_us: u32, purpose: Purpose) -> Self {
        let mut data = cost_us.min(Self::MAX_COST).to_be_bytes();
        data[0] = match purpose {
            Purpose::Plain => 0,
            Purpose::Review => 1,
            Purpose::FirstTry => 2,
            Purpose::UrgentReview => 3,
        };
        Self::new(Self::COST, data.to_vec())
    }

    /// The cost and the purpose, if this is an extension made by [`Self::cost`].
    pub fn as_cost(&self) -> Option<(u32, Purpose)> {
        let data: [u8; 4] = self.data.as_slice().try_into().ok()?;
        let cost_us = u32::from_be_bytes(data) & Self::MAX_COST;
        let purpose = match data[0] & 3 {
            1 => Purpose::Review,
            2 => Purpose::FirstTry,
            3 => Purpose::UrgentReview,
            _ => Purpose::Plain,
        };
        (self.kind == Self::COST).then_some((cost_us, purpose))
    }

    /// Makes a RREQ one about gateways: with 0 it asks them to answer, and with 1 its originator
    /// says that it is none.
    pub fn gateway_topic(topic: u8) -> Self {
        Self::new(Self::GATEWAY_TOPIC, vec![topic])
    }

    /// The topic, if this is an extension made by [`Self::gateway_topic`].
    pub fn as_gateway_topic(&self) -> Option<u8> {
        self.as_byte(Self::GATEWAY_TOPIC)
    }

    /// The preference of the gateway that a RREP leads to, or 0 if that is no gateway.
    pub fn gateway_offer(preference: u8) -> Self {
        Self::new(Self::GATEWAY_OFFER, vec![preference])
    }

    /// The preference, if this is an extension made by [`Self::gateway_offer`].
    pub fn as_gateway_offer(&self) -> Option<u8> {
        self.as_byte(Self::GATEWAY_OFFER)
    }

    fn as_byte(&self, kind: u8) -> Option<u8> {
        let [byte] = self.data.as_slice().try_into().ok()?;
        (self.kind == kind).then_some(byte)
    }

    /// Whether a node that does not know this type may still handle the message.
    pub fn is_skippable(&self) -> bool {
        self.kind < 128
    }
}
