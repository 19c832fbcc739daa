//! What every control message goes through.

use aodv_trace::{IgnoreReason, Mark, Output, Received, ReplyKind};
use aodv_wire::{Extension, Message, RrepAck};

use super::Handled;
use crate::Engine;

impl Engine {
    pub(crate) fn message(&mut self, received: &Received) {
        let handled = match received.auth {
            _ if received.from == self.address => Err(IgnoreReason::OwnMessage),
            Some(auth) => self.guard(received, auth),
            None => self.accept(received),
        };
        self.conclude(handled);
    }

    pub(super) fn conclude(&mut self, handled: Handled) {
        if let Err(reason) = handled {
            self.out.push(Output::Ignore { reason });
        }
    }

    /// Refuses the messages that must change nothing at all.
    fn screen(&mut self, received: &Received) -> Handled {
        if !received
            .msg
            .extensions()
            .iter()
            .all(Extension::is_skippable)
        {
            return Err(IgnoreReason::UnknownExtension);
        }
        let (hop_count, is_rreq) = match &received.msg {
            Message::Rreq(rreq) => (rreq.hop_count, true),
            Message::Rrep(rrep) => (rrep.hop_count, false),
            Message::Rerr(_) | Message::RrepAck(_) => return Ok(()),
            _ => {
                self.unhandled = true;
                return Ok(());
            }
        };
        if hop_count == u8::MAX {
            return Err(IgnoreReason::HopLimit);
        }
        if is_rreq && self.marks.has(Mark::Blacklist, received.link()) {
            return Err(IgnoreReason::Blacklisted);
        }
        Ok(())
    }

    pub(super) fn accept(&mut self, received: &Received) -> Handled {
        self.screen(received)?;
        let link = received.link();
        self.marks.heard(link, self.now);
        let was_asked = self.end_watch(link);
        if self.marks.has(Mark::Suspect, link) {
            // Hearing a neighbour does not show that it hears us.
            self.out.push(Output::Probe { link });
        } else if !self.quiet() {
            // Not while quiet: this route has no sequence number, and would keep alive an upstream
            // route that has one.
            self.previous_hop(link);
        }
        let asks = matches!(&received.msg, Message::Rrep(rrep) if rrep.ack_required);
        if asks && self.quiet() {
            self.conclude(Err(IgnoreReason::Quiet));
            self.disown(link);
            return Ok(());
        }
        if asks && self.may_send(ReplyKind::RrepAck, link.addr, self.params.reply_ratelimit) {
            self.send(link, 1, Message::RrepAck(RrepAck::default()));
        }
        match &received.msg {
            Message::Rreq(rreq) => self.collect(received, rreq),
            Message::Rrep(rrep) if !received.broadcast => self.rrep(link, received.ttl, rrep),
            // Implementations differ on a hello's TTL and originator, but all name the sender.
            Message::Rrep(rrep) if rrep.dest == link.addr => self.hello(link, rrep),
            Message::Rrep(_) => Err(IgnoreReason::BroadcastReply),
            Message::Rerr(rerr) => {
                self.rerr(link, rerr);
                Ok(())
            }
            Message::RrepAck(_) => self.rrep_ack(link, was_asked),
            _ => {
                self.unhandled = true;
                Ok(())
            }
        }
    }
}
