//! Hints for the operator, from what the node hears and does not hear.

use crate::clock::MS;

/// RREQs in a row, with nobody heard, that are worth a hint.
const UNANSWERED: u32 = 3;
/// For how long a signature that we could not check is worth a hint.
const RECENT: u64 = 60_000 * MS;

#[derive(Default)]
pub(super) struct Reception {
    heard_anyone: bool,
    /// RREQs sent since another node was last heard.
    unanswered: u32,
    unchecked_signature_at: Option<u64>,
}

impl Reception {
    pub(super) fn heard(&mut self) {
        (self.heard_anyone, self.unanswered) = (true, 0);
    }

    pub(super) fn heard_unchecked_signature(&mut self, now: u64) {
        self.unchecked_signature_at = Some(now);
    }

    pub(super) fn sent_rreq(&mut self) {
        self.unanswered = self.unanswered.saturating_add(1);
    }

    /// The usual reasons, if our requests seem to reach nobody.
    pub(super) fn silence_hint(&self) -> Option<String> {
        let unanswered = self.unanswered;
        (unanswered >= if self.heard_anyone { UNANSWERED } else { 1 }).then(|| {
            format!(
                "sent {unanswered} RREQs but heard nothing: is a neighbour in range and running, \
                 with the same prefixes and key, and does each firewall admit UDP port 654?"
            )
        })
    }

    pub(super) fn key_hint(&self, now: u64) -> Option<String> {
        let text = "a neighbour signs with a key that this node lacks, and may refuse its messages";
        self.unchecked_signature_at
            .filter(|at| now < at + RECENT)
            .map(|_| text.into())
    }
}
