//! Traffic through a node of ns-3. Its IP stack is out of reach of the kernel's sockets, so it
//! relays datagrams to and from a Unix socket on its standard input.

use std::io;
use std::net::Ipv4Addr;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixDatagram;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::measure::flow::PAYLOAD;
use crate::system::wait::PATIENCE;
use crate::{Flow, Node, Ns3, Process};

const ECHO_PORT: u16 = 7;
const PROXY_PORT: u16 = 9;

/// Sends and receives UDP as one node.
pub(super) struct Proxy {
    address: Ipv4Addr,
    socket: UnixDatagram,
}

impl Proxy {
    /// Starts ns-3 on `node`.
    pub(super) fn start(ns3: &Ns3, node: &Node) -> Result<(Process, Self)> {
        let (socket, far_end) = UnixDatagram::pair()?;
        let arguments = ["--proxy", "--seconds=4000"];
        let process = ns3.start_with_input(node, &arguments, OwnedFd::from(far_end).into())?;
        let address = node.address();
        Ok((process, Self { address, socket }))
    }

    pub(super) fn flow(&self, to: &Self, interval: Duration, count: u32) -> Result<Flow> {
        let (socket, address) = (self.socket.try_clone()?, to.address);
        let send =
            move |payload: &[u8]| drop(socket.send(&addressed(address, PROXY_PORT, payload)));
        Flow::through(send, to.socket.try_clone()?.into(), interval, count)
    }

    /// The time that a UDP echo takes.
    pub(super) fn echo(&self, to: &Self) -> io::Result<Duration> {
        let mut payload = [0; PAYLOAD];
        self.socket.set_read_timeout(Some(PATIENCE))?;
        let start = Instant::now();
        self.socket
            .send(&addressed(to.address, ECHO_PORT, &payload))?;
        self.socket.recv(&mut payload)?;
        Ok(start.elapsed())
    }
}

/// A datagram as `ProxyIn` in peer.cc reads it.
fn addressed(address: Ipv4Addr, port: u16, payload: &[u8]) -> Vec<u8> {
    [&address.octets()[..], &port.to_be_bytes(), payload].concat()
}
