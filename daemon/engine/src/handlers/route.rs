//! The life of a route: made, used, invalidated, deleted (sections 6.1, 6.2 and 6.11).

use std::net::Ipv4Addr;

use aodv_trace::Link;
use aodv_wire::SeqNo;

use crate::Engine;
use crate::state::{Entry, Offer};
use crate::time::{Micros, millis};

impl Engine {
    pub(crate) fn update(
        &mut self,
        dest: Ipv4Addr,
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
        self.offer(link.addr, offer, Entry::make_direct);
    }

    fn offer(&mut self, dest: Ipv4Addr, offer: Offer, merge: fn(&mut Entry, Offer)) {
        if self.table.get(dest).is_some() {
            self.table.modify(dest, |entry| merge(entry, offer));
        } else {
            self.table.insert(dest, Entry::new(offer));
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

    /// Data extends only the route that it went along. Section 6.2 also extends the way back,
    /// which can outlive the next hop's entry.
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
