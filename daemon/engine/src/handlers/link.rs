//! Links that break or work one way only (sections 6.8, 6.10 and 6.11).

use aodv_trace::{Link, Mark, Output};

use crate::Engine;
use crate::state::Entry;

impl Engine {
    pub(crate) fn link_failed(&mut self, link: Link) {
        if self.marks.has(Mark::Reply, link) || self.marks.has(Mark::Ack, link) {
            self.mark(Mark::Blacklist, link, self.params.blacklist_timeout);
        }
        self.break_link(link);
    }

    pub(crate) fn link_ok(&mut self, link: Link) {
        self.marks.remove(Mark::Reply, link);
        self.marks.remove(Mark::Suspect, link);
    }

    pub(crate) fn interface_down(&mut self, iface: u8) {
        let on_it = self
            .table
            .iter()
            .filter(|(_, e)| e.valid && e.next_hop.iface == iface);
        self.lose_routes(on_it.map(|(dest, _)| dest).collect());
    }

    pub(crate) fn mark_timer(&mut self, mark: Mark, link: Link) {
        self.marks.remove(mark, link);
        match mark {
            // Missing hellos prove little: Wi-Fi does not retry them, and idle nodes send none.
            Mark::Silence if self.params.probes => self.out.push(Output::Probe { link }),
            Mark::Silence | Mark::Question => self.break_link(link),
            Mark::Ack => {
                self.mark(Mark::Blacklist, link, self.params.blacklist_timeout);
                self.break_link(link);
            }
            Mark::Watch => self.watch_timer(link),
            // These only lapse.
            Mark::Reply | Mark::Blacklist | Mark::Suspect => {}
            _ => self.unhandled = true,
        }
    }

    pub(crate) fn mark(&mut self, mark: Mark, link: Link, ms: u32) {
        self.marks.set(mark, link, self.after(ms));
    }

    /// Leaves a deadline that is already set, so that steady traffic cannot put it off.
    pub(crate) fn mark_once(&mut self, mark: Mark, link: Link, ms: u32) {
        if !self.marks.has(mark, link) {
            self.mark(mark, link, ms);
        }
    }

    pub(super) fn break_link(&mut self, link: Link) {
        let lost: Vec<_> = (self.table.through(link.addr))
            .filter(|(_, entry)| entry.next_hop == link)
            .map(|(dest, entry)| (dest, self.left_to_repair(entry)))
            .collect();
        for (dest, left_to_repair) in lost {
            self.invalidate(dest);
            if !left_to_repair {
                self.report(dest);
            }
        }
        for mark in [
            Mark::Silence,
            Mark::Ack,
            Mark::Reply,
            Mark::Watch,
            Mark::Question,
        ] {
            self.marks.remove(mark, link);
        }
        if self.params.probes {
            self.mark(Mark::Suspect, link, self.params.delete_period);
        }
    }

    /// Whether the RERR waits for the repair that the next packet will start (section 6.12).
    fn left_to_repair(&self, entry: &Entry) -> bool {
        self.params.repair_on_break
            && entry.hop_count <= self.params.max_repair_ttl
            && entry.repair_after <= self.now
    }
}
