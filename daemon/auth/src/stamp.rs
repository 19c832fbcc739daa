//! The stamp: extensions with the sender's index and counter, from which the engine finds replays.

use aodv_trace::Auth;
use aodv_wire::Extension;

const STAMP: u8 = 120;
const CHALLENGE: u8 = 121;
const RESPONSE: u8 = 122;

/// Every number stays exact in a trace, even for readers that take JSON numbers as floats.
const NUMBER_LIMIT: u64 = 1 << 53;

/// Stamps the messages of one run of a node.
#[derive(Clone, Debug)]
pub struct Signer {
    index: u64,
    counter: u64,
}

impl Signer {
    /// A run must never have an earlier run's `random`, of which the low 53 bits are used.
    pub fn new(random: u64) -> Self {
        Self {
            index: random % NUMBER_LIMIT,
            counter: 0,
        }
    }

    /// The stamp for a message that leaves now, on a clock that does not start again in this run.
    pub fn stamp(&mut self, now_us: u64) -> Auth {
        self.counter = now_us.max(self.counter.saturating_add(1));
        Auth::new(self.index, self.counter)
    }
}

pub(crate) fn write(auth: Auth, extensions: &mut Vec<Extension>) {
    let stamp = [auth.index, auth.counter].map(u64::to_be_bytes);
    extensions.push(Extension::new(STAMP, stamp.concat()));
    for (kind, nonce) in [(CHALLENGE, auth.challenge), (RESPONSE, auth.response)] {
        extensions.extend(nonce.map(|nonce| Extension::new(kind, nonce.to_be_bytes().to_vec())));
    }
}

/// Takes out what `write` added. `None` if it is missing or malformed.
pub(crate) fn take(extensions: &mut Vec<Extension>) -> Option<Auth> {
    let first = extensions.iter().rposition(|item| item.kind == STAMP)?;
    let mut ours = extensions.drain(first..);
    let stamp = ours.next()?.data;
    let (index, counter) = stamp.split_at_checked(8)?;
    let mut auth = Auth::new(number(index)?, number(counter)?);
    for item in ours {
        match item.kind {
            CHALLENGE => auth.challenge = Some(number(&item.data)?),
            RESPONSE => auth.response = Some(number(&item.data)?),
            // Room for later releases.
            _ => {}
        }
    }
    Some(auth)
}

fn number(bytes: &[u8]) -> Option<u64> {
    Some(u64::from_be_bytes(bytes.try_into().ok()?)).filter(|&value| value < NUMBER_LIMIT)
}
