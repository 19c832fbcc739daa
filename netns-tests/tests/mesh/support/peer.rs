//! A node without a daemon, on which a test speaks AODV itself.

use std::cell::Cell;
use std::net::{Ipv4Addr, UdpSocket};

use socket2::SockRef;

use super::*;

pub struct Peer<'a> {
    pub node: &'a Node,
    /// All that the peer's interface sends and hears.
    pub air: Capture,
    socket: UdpSocket,
    requests: Cell<u32>,
}

impl<'a> Peer<'a> {
    pub fn new(node: &'a Node) -> Result<Self> {
        let socket = node.udp(aodv_wire::PORT)?;
        socket.set_broadcast(true)?;
        SockRef::from(&socket).bind_device(Some(b"wlan0"))?;
        Ok(Self {
            node,
            air: node.capture("wlan0")?,
            socket,
            requests: Cell::new(0),
        })
    }

    pub fn send_bytes(&self, to: Ipv4Addr, ttl: u32, bytes: &[u8]) -> Result<()> {
        self.socket.set_ttl(ttl)?;
        self.socket.send_to(bytes, (to, aodv_wire::PORT))?;
        Ok(())
    }

    pub fn send(&self, to: &Node, message: Message) -> Result<()> {
        self.send_bytes(to.address(), 1, &message.encode()?)
    }

    /// A new request for `dest`, with U set. The peer's number is the request's ID.
    pub fn request(&self, dest: Ipv4Addr) -> Rreq {
        self.requests.set(self.requests.get() + 1);
        let id = self.requests.get();
        Rreq::new(id, dest, None, self.node.address(), SeqNo::new(id))
    }

    pub fn flood(&self, rreq: Rreq) -> Result<()> {
        self.send_bytes(Ipv4Addr::BROADCAST, 5, &Message::Rreq(rreq).encode()?)
    }

    /// Floods a request, and returns the next reply from `neighbor`.
    pub fn ask(&self, neighbor: &Node, rreq: Rreq) -> Result<Rrep> {
        let earlier = self.air.replies(neighbor)?.len();
        self.flood(rreq)?;
        wait_for("a reply", || {
            Ok(self.air.replies(neighbor)?.get(earlier).cloned())
        })
    }

    /// Tells `to` of a route to `dest`, one hop behind the peer, as a reply for `orig`.
    pub fn offer(
        &self,
        to: &Node,
        orig: &Node,
        dest: Ipv4Addr,
        seq: u32,
        lifetime_ms: u32,
    ) -> Result<()> {
        let rrep = Rrep::new(1, dest, SeqNo::new(seq), orig.address(), lifetime_ms);
        self.send(to, Message::Rrep(rrep))
    }

    pub fn hello(&self, extension: Extension) -> Result<()> {
        let own = self.node.address();
        let mut hello = Rrep::new(0, own, SeqNo::new(self.requests.get()), own, 2000);
        hello.extensions.push(extension);
        self.send_bytes(Ipv4Addr::BROADCAST, 1, &Message::Rrep(hello).encode()?)
    }

    /// Makes `neighbor` find the link broken: a last hello, and no answer to its probes.
    pub fn vanish(&self, lab: &Lab, neighbor: &Node) -> Result<()> {
        lab.one_way(self.node.name(), neighbor.name())?;
        self.hello(Extension::hello_interval(100))?;
        lab.cut(self.node.name(), neighbor.name())
    }

    /// Sends all the peer's data for the mesh through `relay`.
    pub fn route_through(&self, relay: &Node) -> Result<()> {
        ip(
            self.node,
            &format!(
                "route add 10.0.0.0/17 via {} onlink dev wlan0",
                relay.address()
            ),
        )
        .map(drop)
    }
}
