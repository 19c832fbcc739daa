//! What kernels and links do with a data packet.

use std::net::Ipv4Addr;

use aodv_trace::{Input, Packet, REVISION};

use super::event::{Datagram, Event};
use super::node::State;
use super::radio::Hop;
use super::{Network, TIMER_SLACK};
use crate::address::address;
use crate::daemon::{POLL_INTERVAL, UNWATCHED_HOPS};
use crate::judge::RunResult;
use crate::promise::Promise;
use crate::time::{MS, seconds};

/// Linux's TTL. A network too large for that has 255.
const DEFAULT_TTL: usize = 64;

/// The largest network in which that TTL is enough for any path, and for a few rounds of a loop.
const MAX_NODES_FOR_DEFAULT_TTL: usize = 48;

impl Network<'_> {
    fn initial_ttl(&self) -> usize {
        if self.nodes.len() <= MAX_NODES_FOR_DEFAULT_TTL {
            DEFAULT_TTL
        } else {
            255
        }
    }

    /// A node's kernel has the datagram.
    pub(super) fn route(&mut self, node: usize, datagram: Datagram) -> RunResult<()> {
        let (now, dest) = (self.events.now, datagram.dest);
        if !self.nodes[node].kernel_is_up() {
            self.lose(node, &datagram, format_args!("it is off"));
            return Ok(());
        }
        if self.is_home(node, dest) {
            self.nodes[node].kernel.receive(now);
            self.arrive(&datagram);
            return Ok(());
        }
        if datagram.trail.contains(&node) {
            self.check_loop_ends(node, dest);
            let watched = datagram.trail.iter().skip(UNWATCHED_HOPS);
            // It takes three passes to tell a loop from a change of path.
            let route = self.nodes[node].kernel.lookup(dest);
            let left_by_it = route.is_some_and(|(_, route)| route.changed < datagram.sent);
            if node == datagram.src && left_by_it
                || watched.filter(|&&passed| passed == node).count() >= 2
            {
                self.nodes[node].kernel.looped.insert(dest);
                self.schedule_poll(node);
            }
            // Linux relays nothing that has its own address as the source.
            if node == datagram.src {
                return Ok(());
            }
        }
        if datagram.trail.len() == self.initial_ttl() {
            self.lose(node, &datagram, format_args!("its TTL ran out"));
        } else if let Some(route) = self.nodes[node].kernel.forward(now, dest) {
            let link = route.link;
            let hop = self.hop(node, link)?;
            self.schedule_poll(node);
            self.check_next_hop_lives(hop, dest)?;
            self.send_data(hop, datagram);
        } else if self.nodes[node].state == State::Dead {
            self.lose(node, &datagram, format_args!("no route and no daemon"));
        } else {
            let packet = Packet::new(
                datagram.id,
                address(datagram.src),
                dest,
                node == datagram.src,
            );
            self.nodes[node].held.insert(datagram.id, datagram);
            self.give(node, Input::Packet(packet))?;
        }
        Ok(())
    }

    fn schedule_poll(&mut self, node: usize) {
        if let Some(daemon) = &mut self.nodes[node].daemon {
            daemon.schedule_poll(self.events.now);
            self.schedule_wake(node);
        }
    }

    /// A kernel is sending data to a neighbour. If that one's daemon is gone or quiet, this must soon end.
    fn check_next_hop_lives(&mut self, hop: Hop, dest: Ipv4Addr) -> RunResult<()> {
        let (now, next) = (self.events.now, &self.nodes[hop.to]);
        // A quiet node of revision 1 answers questions, and stays quiet for as long as data comes.
        let is_older = self.scenario.revisions[hop.to] != REVISION;
        let is_fit = next.routes(now)? || next.is_running() && is_older;
        if is_fit || !self.nodes[hop.from].is_running() || !self.is_under_test(hop.from) {
            return Ok(());
        }
        let gone_since = next.since;
        let node = &mut self.nodes[hop.from];
        let Some(route) = node.kernel.forward(now, dest) else {
            return Ok(());
        };
        let heard = node.heard.get(&route.link).copied().unwrap_or(0);
        route
            .unanswered_since
            .take_if(|first| *first <= heard.max(gone_since).max(node.since));
        let waited = now - *route.unanswered_since.get_or_insert(now);
        let values = &self.scenario.config(hop.from).values;
        let limit =
            POLL_INTERVAL + (values.watch_timeout + values.answer_timeout) * MS + 4 * TIMER_SLACK;
        self.judge.check_limit(Promise::DeadNextHop, (waited, limit), || {
            let (from, to) = (address(hop.from), address(hop.to));
            let (at, waited) = (seconds(now), seconds(waited));
            format!("at {at}, {from} has sent data for {dest} to {to} for {waited}, and no daemon routes there")
        });
        Ok(())
    }

    /// Sends a datagram over one link. Loop freedom assumes that a node soon learns if its data does
    /// not arrive. Here it does when ARP fails, or a route loses two packets in a row.
    pub(super) fn send_data(&mut self, hop: Hop, mut datagram: Datagram) {
        let dest = datagram.dest;
        let unnoticed = self.events.now < self.radio.loses_data_until(hop);
        let carried = self.radio.carries(hop, false) && !self.random.percent(self.scenario.loss);
        let arrives = carried && !unnoticed;
        let losing = &mut self.nodes[hop.from].losing;
        let twice = !arrives && !losing.insert(dest);
        if arrives {
            losing.remove(&dest);
        }
        if twice && unnoticed {
            self.excuse_dest(dest);
        }
        if twice && !unnoticed || !self.answers_probes(hop) {
            self.report_link(hop, false);
        }
        if arrives {
            datagram.trail.push(hop.from);
            let delay = self.delay(hop);
            self.events.after(delay, Event::Data(hop.to, datagram));
        } else {
            self.restart_loop_clocks(dest);
            self.lose(hop.from, &datagram, format_args!("the link lost it"));
        }
    }
}
