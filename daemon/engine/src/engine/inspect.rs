//! Views of the state, for the host's status and state file. No handler uses them.

use std::net::Ipv4Addr;

use aodv_trace::{Gateways, Link, Mark, RouteChange, SavedRoute};
use aodv_wire::SeqNo;

use crate::{Engine, Params};

impl Engine {
    /// The parameters in force.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// The own sequence number.
    pub fn seq(&self) -> SeqNo {
        self.seq
    }

    /// The last RREQ ID used.
    pub fn rreq_id(&self) -> u32 {
        self.rreq_id
    }

    /// When the quiet period ends or ended. A stop before then must be saved as a crash.
    pub fn quiet_until(&self) -> u64 {
        self.quiet_until
    }

    /// No route is valid beyond this instant, so from then on no data flows unseen.
    pub fn routes_valid_until(&self) -> u64 {
        self.watch_until
    }

    /// Whether the link is marked `watch`. If it is not, the host must report data that goes there.
    pub fn is_watched(&self, link: Link) -> bool {
        self.marks.has(Mark::Watch, link)
    }

    /// What the node takes a link to cost, in microseconds.
    pub fn link_cost(&self, link: Link) -> u32 {
        self.costs.of(link)
    }

    /// The cost in microseconds of the entry with this address, if it is valid.
    pub fn route_cost(&self, dest: Ipv4Addr) -> Option<u32> {
        self.table.valid(dest).map(|entry| self.cost_of(entry))
    }

    /// Whether data on the entry with this address would start a search for a cheaper route, or a
    /// check of the gateway. If so, the host must report such data.
    pub fn is_review_due(&self, dest: Ipv4Addr, now_us: u64) -> bool {
        self.review_due(dest, now_us) || self.gateway_check_due(dest, now_us)
    }

    /// The chosen gateway, and the others that have answered.
    pub fn gateways(&self) -> &Gateways {
        &self.gateways
    }

    /// Every entry, by address.
    pub fn routes(&self) -> impl Iterator<Item = RouteChange> {
        self.table.iter().map(|(dest, entry)| entry.describe(dest))
    }

    /// The next hop for `dest`, if a valid route covers it.
    pub fn next_hop(&self, dest: Ipv4Addr) -> Option<Link> {
        self.table.route_to(dest).map(|(_, entry)| entry.next_hop)
    }

    /// The address of the entry that covers `addr`, by which `Used` names it.
    pub fn covering(&self, addr: Ipv4Addr) -> Option<Ipv4Addr> {
        Some(self.table.covering(addr)?.0)
    }

    /// After `Stop`, what the next `Start` needs of the table.
    pub fn saved_routes(&self) -> Vec<SavedRoute> {
        let entries = self.table.iter();
        entries
            .map(|(dest, e)| {
                let mut saved = SavedRoute::new(dest, e.dest_seq, e.hop_count, e.next_hop.addr);
                saved.prefix_size = e.prefix_size;
                saved
            })
            .collect()
    }

    /// The destinations being sought, each with the number of packets held for it.
    pub fn discoveries(&self) -> impl Iterator<Item = (Ipv4Addr, usize)> {
        let all = self.discoveries.iter();
        all.map(|(dest, discovery)| (dest, discovery.packets.len()))
    }

    /// How many of those wait for the rate limit to let their RREQ out.
    pub fn queued_discoveries(&self) -> usize {
        self.discoveries.queued()
    }

    /// How many destinations are remembered as absent.
    pub fn absent_destinations(&self, now_us: u64) -> usize {
        self.absences.count(now_us)
    }

    /// Whether some node has lately passed on a list of destinations without reading it.
    pub fn has_met_plain_nodes(&self, now_us: u64) -> bool {
        now_us < self.mixed_until
    }

    /// The marks on links, each with its end.
    pub fn marks(&self) -> impl Iterator<Item = (Link, Mark, u64)> {
        self.marks.iter()
    }
}
