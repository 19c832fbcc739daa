//! The life of a route: made, used, invalidated, deleted (sections 6.1, 6.2 and 6.11).

use std::net::Ipv4Addr;

use aodv_trace::Link;
use aodv_wire::SeqNo;

use crate::Engine;
use crate::state::{Entry, Network, Offer};
use crate::time::{Micros, millis};

impl Engine {
    pub(crate) fn update(
        &mut self,
        dest: Network,
        dest_seq: SeqNo,
        hop_count: u8,
        next_hop: Link,
        lifetime_ms: u32,
    ) {
        let offer = Offer {
            dest_seq: Some(dest_seq),
            hop_count,
            next_hop,
            expires: self.after(lifetime_ms.min(self.params.max_lifetime())),
        };
        self.offer(dest, offer, Entry::update);
    }

    pub(crate) fn previous_hop(&mut self, link: Link) {
        let offer = Offer {
            dest_seq: None,
            hop_count: 1,
            next_hop: link,
            expires: self.after(self.params.active_route_timeout),
        };
        self.offer(Network::host(link.addr), offer, Entry::make_direct);
    }

    fn offer(&mut self, dest: Network, offer: Offer, merge: fn(&mut Entry, Offer)) {
        if self.conflicts(dest) {
            return;
        }
        if self.table.get(dest.addr).is_some() {
            self.table.modify(dest.addr, |entry| merge(entry, offer));
        } else {
            self.table
                .insert(dest.addr, Entry::new(dest.prefix_size, offer));
        }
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
        let until = at.min(self.now) + millis(self.params.active_route_timeout);
        self.active_until = self.active_until.max(until);
        if let Some(dest) = dest.filter(|&dest| self.table.valid(dest).is_some()) {
            self.table.modify(dest, |entry| entry.extend(until));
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
