//! Asks where packets for the mesh go while it has no route for them.
//!
//! A policy rule that keeps them out of the TUN keeps the daemon from ever seeking one, so no route
//! of ours would show that it is overridden.

use std::net::Ipv4Addr;

use super::Override;
use crate::host::Host;
use crate::kernel::lookup::Origin;
use crate::kernel::routes::MAIN_TABLE;

/// Prefixes that are sampled.
const MAX_PREFIXES: usize = 16;

impl Host {
    pub(super) fn check_range(&mut self) {
        let (samples, mut found) = (self.samples(), Vec::new());
        let up = self.interfaces.iter().filter(|i| i.device.up);
        let ifindexes: Vec<_> = up.map(|i| i.device.index).collect();
        // Only a rule can tell packets apart by where they come from.
        let rules = !self.overrides.rules.is_empty();
        let mut blocks_relaying = rules && samples.len() > 1 && !ifindexes.is_empty();
        for (n, &dest) in samples.iter().enumerate() {
            let source = samples[(n + 1) % samples.len()];
            for &ifindex in ifindexes.iter().filter(|_| rules && source != dest) {
                let diverted = self.diversion(dest, Origin::Relayed { source, ifindex });
                blocks_relaying &= diverted.is_some();
                found.extend(diverted);
            }
            for source in [self.mesh.address, Ipv4Addr::UNSPECIFIED] {
                found.extend(self.diversion(dest, Origin::Local(source)));
            }
        }
        // The kernel refuses a source address that has just gone as an `unreachable` rule would.
        if !found.is_empty() && self.notice_lost_address() {
            return;
        }
        found.dedup();
        self.overrides.changed |= found != self.overrides.in_range;
        (self.overrides.in_range, self.overrides.blocks_relaying) = (found, blocks_relaying);
    }

    /// The first, the middle and the last addresses of each prefix that another node may have.
    fn samples(&self) -> Vec<Ipv4Addr> {
        let announced = |a: &Ipv4Addr| {
            let mut networks = self.settings.announce.iter();
            networks.any(|net| net.prefix_len() > 0 && net.contains(a))
        };
        let mut samples = Vec::new();
        for span in self.mesh.spans().iter().take(MAX_PREFIXES) {
            let (first, last) = (span.network().to_bits(), span.broadcast().to_bits());
            let picks = [
                first.saturating_add(1),
                first.midpoint(last),
                last.saturating_sub(1),
            ];
            samples.extend(picks.map(Ipv4Addr::from_bits));
        }
        samples.retain(|&a| self.mesh.is_node(a) && !self.is_own(a) && !announced(&a));
        samples.dedup();
        samples
    }

    /// A route that stands beside ours, or in the main table, may be the host's way to a network of its own.
    fn diversion(&mut self, dest: Ipv4Addr, origin: Origin) -> Option<Override> {
        let found = self.ask_kernel(dest, origin, None)?;
        let elsewhere = |table| ![MAIN_TABLE, self.settings.route_table].contains(&table);
        (found.discards || found.table.is_some_and(elsewhere)).then_some(found)
    }
}
