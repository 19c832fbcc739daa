//! The ways in which handlers send messages and packets.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use aodv_trace::{DropReason, IgnoreReason, Link, Mark, Output, Packet, ReplyKind, Sent};
use aodv_wire::{Extension, Message, Purpose, Rerr, Rrep, Unreachable};

use crate::Engine;
use crate::time::to_millis;

/// ns-3 lowers a RREP's TTL at each hop, and does not relay one that arrives with 1.
pub(crate) const RREP_TTL: u8 = 255;

impl Engine {
    pub(crate) fn send(&mut self, link: Link, ttl: u8, msg: Message) {
        self.out.push(Output::Send(Sent::new(link, ttl, msg)));
    }

    pub(crate) fn broadcast(&mut self, ttl: u8, msg: &Message) {
        for iface in 0..self.interfaces {
            self.send(Link::new(Ipv4Addr::BROADCAST, iface), ttl, msg.clone());
        }
    }

    /// Broadcasts a RREQ or a hello, either of which shows that the node is there (section 6.9).
    pub(crate) fn announce(&mut self, ttl: u8, msg: &Message) {
        self.broadcast(ttl, msg);
        self.last_broadcast = Some(self.now);
    }

    /// Counts a reply against its limit. One too many is recorded, and must not be sent.
    pub(crate) fn may_send(&mut self, kind: ReplyKind, to: Ipv4Addr, limit: u32) -> bool {
        let allowed = self.replies.pass(self.now, kind, to, limit);
        if !allowed {
            let reason = IgnoreReason::RateLimited;
            self.out.push(Output::Ignore { reason });
        }
        allowed
    }

    /// Unicasts a RREP, and arranges to learn whether it arrived (section 6.8).
    pub(crate) fn reply(&mut self, link: Link, ttl: u8, mut rrep: Rrep) {
        if !self.may_send(ReplyKind::Rrep, link.addr, self.params.reply_ratelimit) {
            return;
        }
        rrep.ack_required = self.params.rrep_ack;
        self.send(link, ttl, Message::Rrep(rrep));
        if self.params.rrep_ack {
            self.mark_once(Mark::Ack, link, self.params.next_hop_wait);
        } else if self.params.probes {
            self.mark(Mark::Reply, link, self.params.net_traversal_time);
            self.out.push(Output::Probe { link });
        }
    }

    /// Tells `orig` of our route to `dest`. Loop freedom needs the RREP to agree with the table.
    pub(crate) fn advertise(
        &mut self,
        dest: Ipv4Addr,
        orig: Ipv4Addr,
        ttl: u8,
        more: &[Extension],
    ) {
        let (Some(route), Some((_, back))) = (self.table.valid(dest), self.table.route_to(orig))
        else {
            return;
        };
        let lifetime = to_millis(route.expires.saturating_sub(self.now));
        let dest_seq = route.dest_seq.unwrap_or_default();
        let mut rrep = Rrep::new(route.hop_count, dest, dest_seq, orig, lifetime);
        rrep.prefix_size = route.prefix_size;
        let statement = self.statement(route.hop_count, self.cost_of(route), Purpose::Plain);
        rrep.extensions.extend(statement);
        rrep.extensions.extend_from_slice(more);
        self.reply(back.next_hop, ttl, rrep);
    }

    /// A destination as a RERR lists it. The format has no way to say "unknown", so 0 stands in.
    pub(crate) fn listing(&self, dest: Ipv4Addr) -> Unreachable {
        let dest_seq = self.table.get(dest).and_then(|entry| entry.dest_seq);
        Unreachable::new(dest, dest_seq.unwrap_or_default())
    }

    pub(crate) fn has_precursors(&self, dest: Ipv4Addr) -> bool {
        let entry = self.table.get(dest);
        entry.is_some_and(|entry| !entry.precursors.is_empty())
    }

    /// Sends a RERR to the precursors of what it lists (sections 6.11 and 6.14).
    pub(crate) fn tell_precursors(&mut self, rerr: Rerr) {
        let listed = rerr.unreachable.iter();
        let mut links: BTreeSet<Link> = listed
            .filter_map(|item| self.table.covering(item.dest))
            .flat_map(|(_, entry)| entry.precursors.iter().copied())
            .collect();
        if links.len() > 1 {
            let all_on = |link: &Link| Link::new(Ipv4Addr::BROADCAST, link.iface);
            links = links.iter().map(all_on).collect();
        }
        for link in links {
            self.send(link, 1, Message::Rerr(rerr.clone()));
        }
    }

    /// Tells precursors that routes grew longer (section 6.12). It is only a hint, so it does not
    /// wait for the rate limit.
    pub(crate) fn tell_repaired(&mut self, repaired: Vec<Unreachable>) {
        if !repaired.is_empty() && !self.quiet() && self.rerr_gate.pass(self.now) {
            let mut rerr = Rerr::new(repaired);
            rerr.no_delete = true;
            self.tell_precursors(rerr);
        }
    }

    /// Sends a packet along the valid route to `dest`, whose next hop is `link`.
    pub(crate) fn forward(&mut self, packet: Packet, dest: Ipv4Addr, link: Link) {
        let id = packet.id;
        self.out.push(Output::Forward { id, link });
        let until = self.after(self.params.active_route_timeout);
        self.table.modify(dest, |entry| entry.extend(until));
        self.active_until = self.active_until.max(until);
        self.watch(link);
    }

    pub(crate) fn discard(&mut self, packet: Packet, reason: DropReason) {
        let id = packet.id;
        self.out.push(Output::Drop { id, reason });
    }
}
