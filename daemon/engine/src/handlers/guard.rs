//! Replay protection for signed messages (section 11, by the design of RFC 8967).

use std::net::Ipv4Addr;

use aodv_trace::{Auth, IgnoreReason, Output, Received, ReplyKind};

use super::Handled;
use crate::Engine;
use crate::time::MAX_LATENESS;

impl Engine {
    pub(super) fn guard(&mut self, received: &Received, auth: Auth) -> Handled {
        let (link, from) = (received.link(), received.from);
        let limit = self.params.challenge_ratelimit;
        if let Some(nonce) = auth.challenge {
            if self.may_send(ReplyKind::Response, from, limit) {
                self.out.push(Output::Respond { link, nonce });
            }
            return Ok(());
        }
        if auth.response.is_some() {
            let awaited = self.peers.verify(self.now, from, auth);
            return awaited.then_some(()).ok_or(IgnoreReason::Unasked);
        }
        if self.peers.knows(self.now, from, auth) {
            return self.if_fresh(received, auth);
        }
        if self.peers.may_challenge(from) {
            if !self.may_send(ReplyKind::Challenge, from, limit) {
                return Ok(());
            }
            let nonce = self.peers.challenge(self.now, from);
            self.out.push(Output::Challenge { link, nonce });
        } else if let Some(nonce) = self.peers.overdue(self.now, from)
            && self.may_send(ReplyKind::Challenge, from, limit)
        {
            // The same nonce, since the first response may yet come over a slow link.
            self.out.push(Output::Challenge { link, nonce });
        }
        // RFC 8967 drops this message, which would cost each first contact a discovery timeout.
        self.peers
            .hold(received)
            .then_some(())
            .ok_or(IgnoreReason::Unverified)
    }

    pub(crate) fn release_timer(&mut self) {
        if let Some((released_at, received)) = self.peers.next_released()
            && let Some(auth) = received.auth
        {
            let handled = if self.now - released_at > MAX_LATENESS {
                Err(IgnoreReason::Late)
            } else {
                self.if_fresh(&received, auth)
            };
            self.conclude(handled);
        }
    }

    pub(crate) fn challenge_timer(&mut self, peer: Ipv4Addr) {
        for _ in self.peers.end_challenge(peer).held {
            self.conclude(Err(IgnoreReason::Unverified));
        }
    }

    fn if_fresh(&mut self, received: &Received, auth: Auth) -> Handled {
        if !self.peers.take_counter(self.now, received.from, auth) {
            return Err(IgnoreReason::Replayed);
        }
        self.accept(received)
    }
}
