//! The storm: movement, bad links, crashes and restarts.

use aodv_auth::Signer;
use aodv_trace::{Boot, Input, Start};
use aodv_wire::SeqNo;

use super::event::Event;
use super::radio::Hop;
use super::{Network, Times, address};
use crate::dice::Dice;
use crate::host::Host;
use crate::judge::Outcome;

pub(super) struct Weather {
    /// The percentage of frames lost.
    pub(super) loss: u64,
    /// The percentage of control messages that arrive twice.
    pub(super) duplication: u64,
    /// The proof for timed AODV needs this to be at most NODE_TRAVERSAL_TIME.
    pub(super) max_delay: u64,
    /// The longest time from one fault to the next.
    fault_gap: u64,
    /// The percentage of faults that take a node down.
    outages: u64,
}

impl Weather {
    pub(super) fn storm(dice: &mut Dice, times: &Times, nodes: usize) -> Self {
        Self {
            loss: dice.pick([0, 0, 5, 30]),
            duplication: dice.pick([0, 10]),
            max_delay: times.hop / dice.pick([1, 2, 20]),
            fault_gap: times.active * dice.pick([1, 5, 25]) / nodes as u64 + 1,
            outages: dice.pick([0, 2, 10]),
        }
    }
}

impl Network<'_> {
    pub(super) fn fault(&mut self) -> Outcome<()> {
        if self.agenda.now >= self.times.calm {
            return Ok(());
        }
        let gap = self.dice.between(1, self.weather.fault_gap);
        self.agenda.after(gap, Event::Fault);
        self.replay();
        if !self.sites.is_empty() && self.dice.percent(15) {
            return self.flip_site();
        }
        let node = self.dice.index(self.nodes.len());
        if let Some(host) = &self.nodes[node].host
            && self.dice.percent(10)
        {
            host.show_state(self.judge)?;
        }
        if self.dice.percent(self.weather.outages) {
            return self.outage(node);
        }
        if self.dice.percent(2) {
            let iface = self.dice.index(self.radio.interfaces[node].into()) as u8;
            self.run(node, Some(Input::InterfaceDown { iface }))?;
        } else if self.dice.percent(60) {
            self.radio.wander(&mut self.dice, node);
        } else {
            self.flip_link(node);
        }
        Ok(())
    }

    /// Spoils one direction of a link, or mends it.
    fn flip_link(&mut self, from: usize) {
        let near = self.radio.in_range(from);
        if near.is_empty() {
            return;
        }
        let to = near[self.dice.index(near.len())];
        let channel = self.dice.index(self.radio.interfaces[from].into()) as u8;
        let hop = Hop { from, to, channel };
        if self.radio.blocked.remove(&hop) || self.radio.faint.remove(&hop) {
            return;
        }
        if self.dice.percent(70) {
            self.radio.blocked.insert(hop);
        } else {
            self.radio.faint.insert(hop);
        }
    }

    /// Stops or crashes a node, and plans its next start as its state file would have it.
    fn outage(&mut self, node: usize) -> Outcome<()> {
        let orderly = self.dice.percent(50);
        self.run(node, orderly.then_some(Input::Stop))?;
        let Some(host) = self.nodes[node].host.take() else {
            return Ok(());
        };
        self.judge.down(address(node))?;
        self.nodes[node].powered = orderly;
        self.nodes[node].held.clear();

        let engine = &host.engine;
        let mut start = Start::new(Boot::Crash, 0, engine.seq(), engine.rreq_id());
        if orderly && engine.quiet_until() <= host.clock(self.agenda.now) {
            (start.boot, start.saved) = (Boot::Clean, engine.saved_routes());
        } else {
            // The rest of a reserved block is skipped.
            let skipped = self.dice.between(0, 1000) as u32;
            start.seq = SeqNo::new(start.seq.get().wrapping_add(skipped));
            start.rreq_id = start.rreq_id.wrapping_add(skipped);
        }
        let longest = self.dice.pick([2 * self.times.hop, self.times.delete]);
        let downtime = self.dice.between(self.times.hop, longest);
        self.agenda.after(downtime, Event::Boot(node, start));
        Ok(())
    }

    pub(super) fn boot(&mut self, node: usize, mut start: Start) -> Outcome<()> {
        start.nonce = self.dice.between(0, 1 << 52);
        let (now, identity) = (
            self.agenda.now,
            (address(node), self.radio.interfaces[node]),
        );
        let state = &mut self.nodes[node];
        state.host = Some(Host::start(self.judge, now, &self.params, identity, start)?);
        (state.powered, state.booted) = (true, now);
        state.signer = Some(Signer::new(self.dice.between(0, u64::MAX)));
        self.attach_sites(node)
    }

    pub(super) fn calm(&mut self) -> Outcome<()> {
        (self.weather.loss, self.weather.duplication) = (0, 0);
        self.radio.blocked.clear();
        self.radio.faint.clear();
        if self.promises_delivery() {
            self.ledger.expect_within(self.radio.components());
        }
        self.drop_passing_sites()
    }
}
