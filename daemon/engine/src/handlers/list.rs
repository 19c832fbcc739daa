//! RREQs that list several destinations, and the nodes that do not read such lists. The RFC has neither.
//!
//! A node that skips or strips the list still passes the RREQ on, and so gives itself away. Its
//! neighbours tell the originator, which then asks for each destination with a RREQ of its own.

use std::net::Ipv4Addr;

use aodv_trace::{IgnoreReason, Link, Received};
use aodv_wire::{DestinationList, Extension, Message, Rreq};

use super::Handled;
use crate::Engine;
use crate::send::RREP_TTL;
use crate::state::{Network, Queue};
use crate::time::{Micros, SECOND};

/// For how long a node that read no list is taken to be still there.
const MIXED_TIME: Micros = 300 * SECOND;

impl Engine {
    /// Passes on what is for others, and answers for the rest. Only destinations answer a list.
    pub(super) fn listed(
        &mut self,
        received: &Received,
        rreq: &Rreq,
        mut list: DestinationList,
        back: Link,
    ) -> Handled {
        let mut own = Vec::from_iter(self.own(rreq.dest).map(|_| rreq.sought()));
        let is_for_others = own.is_empty();
        own.extend(list.dests.extract_if(.., |(to, _)| self.own(*to).is_some()));
        let mut handled = if is_for_others || !list.dests.is_empty() {
            self.relay_list(received, rreq, list, back)
        } else {
            Err(IgnoreReason::NotOffered)
        };
        let mut answered = Vec::new();
        for (dest, wanted) in own {
            if let Some((network, true)) = self.own(dest)
                && !answered.contains(&network.addr)
            {
                if let Some(wanted) = wanted.filter(|wanted| wanted.is_newer_than(self.seq)) {
                    self.seq = wanted;
                }
                self.reply_as(network, rreq.orig, back);
                answered.push(network.addr);
                handled = Ok(());
            }
        }
        handled
    }

    fn relay_list(
        &mut self,
        received: &Received,
        rreq: &Rreq,
        mut list: DestinationList,
        back: Link,
    ) -> Handled {
        if !self.relaying {
            return Err(IgnoreReason::NotRelaying);
        } else if received.ttl <= 1 {
            return Err(IgnoreReason::TtlExpired);
        }
        let behind = [received.from, rreq.orig, back.addr];
        let mut relayed = self.relayed(received.link(), rreq, behind);
        list.hop_count = relayed.hop_count;
        for sought in &mut list.dests {
            sought.1 = self.number_to_ask(*sought, behind);
        }
        self.attach_list(&mut relayed, &list);
        self.announce(received.ttl - 1, &Message::Rreq(relayed));
        Ok(())
    }

    /// Adds the list to a RREQ that is about to be broadcast, and remembers it for `echo`.
    pub(super) fn attach_list(&mut self, rreq: &mut Rreq, list: &DestinationList) {
        rreq.extensions.push(list.to_extension());
        let times = [self.now, self.after(self.params.net_traversal_time)];
        self.lists.insert((rreq.orig, rreq.rreq_id), list, times);
    }

    /// A neighbour has passed on a RREQ that this node has handled or sent. Unless that tells
    /// the originator something, it is ignored for `reason`.
    pub(super) fn echo(&mut self, from: Ipv4Addr, rreq: &Rreq, reason: IgnoreReason) -> Handled {
        let id = (rreq.orig, rreq.rreq_id);
        let was_read = |list: DestinationList| list.hop_count == rreq.hop_count;
        if !self.lists.contains(self.now, id)
            || DestinationList::find(&rreq.extensions).is_some_and(was_read)
            || !self.lists.note_unread(id, from)
        {
            return Err(reason);
        }
        if rreq.orig == self.address {
            self.ask_alone(from);
        } else if let Some(back) = self.table.valid(rreq.orig).map(|entry| entry.next_hop)
            && !self.quiet()
        {
            // Nobody has asked for this node, so the old number would be stale wherever its route has expired.
            self.seq = self.seq.next();
            let mut rrep = self.own_reply(Network::host(self.address), rreq.orig);
            rrep.extensions.push(notice(from));
            self.reply(back, RREP_TTL, rrep);
        }
        Ok(())
    }

    /// `node` reads no lists, so neither it nor those beyond it have heard what was listed.
    pub(super) fn ask_alone(&mut self, node: Ipv4Addr) {
        self.mixed_until = self.now + MIXED_TIME;
        let sought = self.discoveries.get(node);
        if sought.is_some_and(|discovery| discovery.deadline_us.is_some() && !discovery.alone)
            && let Some(mut discovery) = self.discoveries.remove(node)
        {
            discovery.alone = true;
            self.discoveries.enqueue(node, discovery, Queue::Waiting);
        }
    }

    pub(crate) fn is_mixed(&self) -> bool {
        self.now < self.mixed_until
    }
}

/// On a RREP, it says that `node` reads no lists.
pub(super) fn notice(node: Ipv4Addr) -> Extension {
    DestinationList::new(vec![(node, None)]).to_extension()
}

/// The node that a RREP's notice names.
pub(super) fn noticed(extensions: &[Extension]) -> Option<Ipv4Addr> {
    Some(DestinationList::find(extensions)?.dests.first()?.0)
}
