//! Keeps a full queue from making a live daemon look dead.
//!
//! A link breaks if a question or its RREP-ACK is late. A queue with bands sends them first, by the
//! socket's priority. Other queues would delay or drop them with the data, so they overtake a backlog.

use std::collections::BTreeMap;

use aodv_trace::{Link, Sent};
use aodv_wire::Message;

use crate::host::Host;
use crate::kernel::overtake::Overtaker;

#[derive(Default)]
pub(super) struct Urgent {
    /// By interface, from its first backlog on.
    sockets: BTreeMap<u8, Overtaker>,
}

impl Urgent {
    /// `None` if the message has not left, and must join the queue.
    pub(super) fn overtake(&mut self, host: &mut Host, sent: &Sent, payload: &[u8]) -> Option<()> {
        let urgent = sent.ttl == 1
            && (matches!(&sent.msg, Message::Rrep(rrep) if rrep.ack_required)
                || matches!(sent.msg, Message::RrepAck(_)));
        if !urgent || !host.is_congested(sent.iface) {
            return None;
        }
        let link = Link::new(sent.to, sent.iface);
        let (to, hop) = (host.neighbor(link).mac(&mut host.rtnl)?, host.hop(link));
        let from = host.interface(link.iface).device.mac[..].try_into().ok()?;
        let open = self.sockets.remove(&link.iface);
        let open = open.filter(|socket| socket.ifindex == hop.ifindex);
        let socket = open.or_else(|| Overtaker::open(hop.ifindex).ok())?;
        let socket = self.sockets.entry(link.iface).or_insert(socket);
        socket.send(from, to, hop, payload).ok()
    }
}
