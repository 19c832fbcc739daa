//! Tells the messages of `aodvctl map` from those of the protocol. `aodv-map` reads them.

use crate::{Extension, Message};

impl Extension {
    /// The type that heads a message of the map. It may not be skipped (section 9), so a node that
    /// does not know it ignores the whole message.
    pub const MAP: u8 = 200;
}

impl Message {
    /// Whether this is a RREP-ACK that only carries a message of the map, and acknowledges no RREP.
    pub fn is_map(&self) -> bool {
        let first = self.extensions().first();
        matches!(self, Self::RrepAck(_)) && first.is_some_and(|first| first.kind == Extension::MAP)
    }
}
