//! The life of a route: made, used, invalidated, deleted (sections 6.1, 6.2 and 6.11).

use std::net::Ipv4Addr;

use aodv_trace::Link;
use aodv_wire::SeqNo;

use crate::Engine;
use crate::state::{Entry, Network, Offer};
use crate::time::{MAX_LATENESS, Micros, millis};

impl Engine {
    /// Says whether the route is news: neither refused, nor the one that the entry had.
    /// `beyond` is its cost from the next hop on.
    pub(crate) fn update(
        &mut self,
        dest: Network,
        dest_seq: SeqNo,
        hop_count: u8,
        next_hop: Link,
        lifetime_ms: u32,
        beyond: u32,
    ) -> bool {
        let offer = Offer {
            dest_seq: Some(dest_seq),
            hop_count,
            next_hop,
            expires: self.after(lifetime_ms.min(self.params.max_learnt_lifetime())),
        };
        let is_news = (self.table.get(dest.addr)).is_none_or(|entry| entry.is_improved_by(offer));
        self.offer(dest, offer, beyond, Entry::update) && is_news
    }

    pub(crate) fn previous_hop(&mut self, link: Link) {
        if self.has_better_way(link) {
            return;
        }
        let offer = Offer {
            dest_seq: None,
            hop_count: 1,
            next_hop: link,
            expires: self.after(self.params.active_route_timeout),
        };
        self.offer(Network::host(link.addr), offer, 0, Entry::make_direct);
    }

    /// Says whether the table has an entry for `dest` afterwards.
    fn offer(
        &mut self,
        dest: Network,
        offer: Offer,
        beyond: u32,
        merge: fn(&mut Entry, Offer),
    ) -> bool {
        if self.conflicts(dest) {
            return false;
        }
        let is_new = self.table.valid(dest.addr).is_none();
        if self.table.get(dest.addr).is_some() {
            self.table.modify(dest.addr, |entry| merge(entry, offer));
        } else if !self
            .table
            .insert(dest.addr, Entry::new(dest.prefix_size, offer))
        {
            return false;
        }
        self.price(dest.addr, (offer.next_hop, offer.hop_count), beyond, is_new);
        true
    }

    /// Makes an invalid entry, if there is none and there can be one.
    pub(crate) fn remember(
        &mut self,
        dest: Network,
        dest_seq: Option<SeqNo>,
        hop_count: u8,
        next_hop: Link,
    ) {
        let expires = self.after(self.params.delete_period);
        let offer = Offer {
            dest_seq,
            hop_count,
            next_hop,
            expires,
        };
        let mut entry = Entry::new(dest.prefix_size, offer);
        entry.valid = false;
        if !self.conflicts(dest) {
            self.table.insert(dest.addr, entry);
        }
    }

    pub(crate) fn add_precursor(&mut self, dest: Ipv4Addr, link: Link) {
        self.table
            .add_precursor(dest, link, self.params.max_precursors);
    }

    pub(crate) fn invalidate(&mut self, dest: Ipv4Addr) {
        let delete_at = self.after(self.params.delete_period);
        self.table.modify(dest, |entry| entry.invalidate(delete_at));
    }

    /// Invalidates and reports each of these.
    pub(crate) fn lose_routes(&mut self, dests: Vec<Ipv4Addr>) {
        for dest in dests {
            self.invalidate(dest);
            self.report(dest);
        }
    }

    /// Data extends only the route that it went along. Section 6.2 also extends the reverse
    /// route, which could then outlive its next hop's entry and loop.
    pub(crate) fn used(&mut self, dest: Option<Ipv4Addr>, at: Micros) {
        let at = at.min(self.now);
        let until = at + millis(self.params.active_route_timeout);
        self.active_until = self.active_until.max(until);
        let Some((dest, entry)) = dest.and_then(|dest| Some((dest, self.table.valid(dest)?)))
        else {
            return;
        };
        // The kernel forwards through a stall, but the next hop may have deleted its entry since.
        if self.now > entry.expires + MAX_LATENESS {
            return;
        }
        let next_hop = entry.next_hop;
        self.table.modify(dest, |entry| entry.extend(until));
        if self.now - at < millis(self.params.watch_timeout) {
            self.watch(next_hop);
            if self.gateway_check_due(dest, self.now) {
                self.doubt(dest);
            }
            self.review(dest);
        }
    }

    /// Ends a loop, whatever caused it. Everyone is told, since a node in it may be no precursor.
    pub(crate) fn looped(&mut self, addr: Ipv4Addr) {
        if let Some((dest, _)) = self.table.route_to(addr) {
            self.invalidate(dest);
            self.report_to_everyone(dest);
        }
    }

    pub(crate) fn route_timer(&mut self, dest: Ipv4Addr) {
        if self.table.valid(dest).is_some() {
            self.invalidate(dest);
        } else {
            self.table.remove(dest);
        }
    }
}
