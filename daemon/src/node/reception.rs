//! Hints for the operator, from what the node hears and does not hear.

use tracing::warn;

use crate::clock::MS;

/// RREQs in a row, with nobody heard, that are worth a hint.
const UNANSWERED: u32 = 3;
/// For how long they must go on to be a problem.
const SILENCE: u64 = 1500 * MS;

#[derive(Default)]
pub(super) struct Reception {
    heard_anyone: bool,
    /// RREQs sent since another node was last heard.
    unanswered: u32,
    /// When the first of those left.
    since: Option<u64>,
    silent: bool,
}

impl Reception {
    /// Returns whether that ends a silence.
    pub(super) fn heard(&mut self) -> bool {
        (self.heard_anyone, self.unanswered, self.since) = (true, 0, None);
        std::mem::take(&mut self.silent)
    }

    /// Returns whether that begins one.
    pub(super) fn sent_rreq(&mut self, now: u64) -> bool {
        self.unanswered = self.unanswered.saturating_add(1);
        let lasting = *self.since.get_or_insert(now) + SILENCE <= now;
        let begins = !self.silent && lasting && self.unanswered >= UNANSWERED;
        if let Some(hint) = self.silence_hint().filter(|_| begins) {
            warn!("{hint}");
        }
        self.silent |= begins;
        begins
    }

    pub(super) fn is_silent(&self) -> bool {
        self.silent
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
}
