//! Held packets whose NAT was chosen for another interface than their route turns out to have.
//!
//! `host` has the firewall see a packet with no route leave by a mesh interface. If it cannot, or picks
//! the wrong one of several, a new connection is translated afresh when its route is known.

use std::mem;

use super::Node;
use super::ipv4::{DataPacket, NewConnection};

impl Node {
    /// Empties the TUN of what came before the host's NAT was known.
    pub(super) fn drain_unredirected(&mut self) {
        let now = self.clock.now();
        self.held.unredirected = true;
        self.drain_tun(now);
        self.held.unredirected = false;
        self.finish(now);
    }

    /// The packet's connection, if it may need translating afresh.
    pub(super) fn new_connection(&mut self, packet: &DataPacket) -> Option<NewConnection> {
        let host = &mut self.host;
        if !host.firewall.nat && !host.is_own(packet.src) {
            host.look_at_legacy_firewall();
        }
        if !host.firewall.nat {
            return None;
        }
        let flow = packet.flow()?;
        if let Some(known) = self.held.connection(flow) {
            return Some(known);
        }
        let apparent = host
            .apparent_interface(packet.dest)
            .filter(|_| !self.held.unredirected);
        if apparent.is_some() && host.interfaces.len() == 1 {
            return None;
        }
        let original_source = flow.original_source(&mut host.firewall.requests)?;
        if apparent.is_none() && !host.mesh.is_node(*original_source.ip()) {
            host.miss_redirect();
        }
        (original_source != flow.source || !host.is_own(packet.src)).then_some(NewConnection {
            flow,
            original_source,
            apparent,
        })
    }

    /// Call when their routes are in the kernel. Sooner, an answer could draw a packet with no route,
    /// and the kernel would end the connection for leaving by another interface.
    pub(super) fn translate_afresh(&mut self) {
        for (packet, link) in mem::take(&mut self.held.mistranslated) {
            let mut bytes = None;
            if let Some(connection) = &packet.connection {
                // It is gone if an earlier packet of the connection was held too.
                let _ = connection.flow.forget(&mut self.host.firewall.requests);
                bytes = packet.with_source(connection.original_source);
            }
            let (hop, bytes) = (self.host.hop(link), bytes.as_deref());
            let sent = self
                .host
                .tracked
                .send_via(hop, bytes.unwrap_or(&packet.bytes));
            self.count_forwarded(&packet, sent);
        }
    }
}
