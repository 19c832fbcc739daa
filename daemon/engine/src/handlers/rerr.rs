//! Receiving, queueing and sending route errors (section 6.11).

use std::net::Ipv4Addr;

use aodv_trace::Link;
use aodv_wire::{Message, Rerr, Unreachable};

use crate::Engine;
use crate::state::Audience;

impl Engine {
    pub(super) fn rerr(&mut self, link: Link, rerr: &Rerr) {
        let sender = link.addr;
        if rerr.no_delete {
            let listed = rerr.unreachable.iter().copied();
            let relayed = listed
                .filter(|item| {
                    self.matching(item, sender)
                        .is_some_and(|dest| self.has_precursors(dest))
                })
                .take(self.params.max_rerr_dests().into());
            self.tell_repaired(relayed.collect());
            return;
        }
        for item in &rerr.unreachable {
            if let Some(dest) = self.matching(item, sender) {
                self.lose(dest, item);
            }
        }
        // A stopped daemon's kernel still answers probes, so nothing else would show that it left.
        if rerr.unreachable.iter().any(|item| item.dest == sender) {
            self.lose_routes(self.table.through(sender).map(|(dest, _)| dest).collect());
        }
    }

    /// The address of the entry that a listed destination stands for, if it is valid through `sender`.
    fn matching(&self, item: &Unreachable, sender: Ipv4Addr) -> Option<Ipv4Addr> {
        let (dest, entry) = self.table.route_to(item.dest)?;
        (entry.next_hop.addr == sender).then_some(dest)
    }

    /// Takes the listed sequence number only if it is newer. Always copying it, as the RFC says to,
    /// could lower the stored one.
    fn lose(&mut self, dest: Ipv4Addr, item: &Unreachable) {
        self.invalidate(dest);
        self.table.modify(dest, |entry| {
            // A sender that knows no number lists 0, which looks newer than half of all numbers.
            if item.dest == dest && item.dest_seq.get() != 0 && entry.is_behind(item.dest_seq) {
                entry.dest_seq = Some(item.dest_seq);
            }
        });
        self.report(dest);
    }

    pub(super) fn report(&mut self, dest: Ipv4Addr) {
        if self.has_precursors(dest) {
            self.errors.entry(dest).or_insert(Audience::Precursors);
        }
    }

    /// Reports data that found no route. The RERR is broadcast, since its sender may be no precursor.
    pub(super) fn report_undeliverable(&mut self, addr: Ipv4Addr) {
        self.report_to_everyone(self.table.covering(addr).map_or(addr, |(dest, _)| dest));
    }

    pub(super) fn report_to_everyone(&mut self, dest: Ipv4Addr) {
        if self.errors.len() < self.params.max_routes.into() || self.errors.contains_key(&dest) {
            self.errors.insert(dest, Audience::Everyone);
        }
    }

    pub(super) fn send_errors(&mut self) {
        // Any message is a sign of life, so a quiet node must say in each that it routes nothing.
        let myself = self.quiet().then(|| self.own_listing());
        let room = usize::from(self.params.max_rerr_dests()) - usize::from(myself.is_some());
        while !self.errors.is_empty() && self.rerr_gate.pass(self.now) {
            let batch: Vec<_> = std::iter::from_fn(|| self.errors.pop_first())
                .take(room.max(1))
                .collect();
            let listed = batch.iter().map(|&(dest, _)| self.listing(dest));
            let rerr = Rerr::new(listed.chain(myself).collect());
            let for_precursors = batch.iter().all(|&(dest, audience)| {
                audience == Audience::Precursors && self.has_precursors(dest)
            });
            if for_precursors {
                self.tell_precursors(rerr);
            } else {
                self.broadcast(1, &Message::Rerr(rerr));
            }
        }
    }
}
