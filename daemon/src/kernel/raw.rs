//! Sends whole IP packets: those that waited for a route, and ICMP errors.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4};

use nix::errno::Errno;
use nix::libc::IPPROTO_RAW;
use socket2::{Domain, Socket, Type};

use super::errno;
use super::udp::{Hop, send_on_link};

/// The kernel caps this at `wmem_max`.
const SEND_BUFFER: usize = 1 << 20;

/// The socket priority by which our nftables rules recognise these packets. A firewall mark could
/// change their routing. Read as a traffic control class this is 28e:0, which is unlikely to exist.
pub(super) const TAG: u32 = 654 << 16;

/// A raw socket that only sends.
pub(crate) struct RawSocket {
    socket: Socket,
    tagged: bool,
}

impl RawSocket {
    /// On a router or behind NAT, connection tracking passes over the packets of a `tagged` one.
    pub(crate) fn open(tagged: bool) -> io::Result<Self> {
        let socket = Socket::new(Domain::IPV4, Type::RAW, Some(IPPROTO_RAW.into()))?;
        socket.set_nonblocking(true)?;
        socket.set_send_buffer_size(SEND_BUFFER)?;
        if tagged {
            // Without CAP_NET_ADMIN this fails, and the TUN will too, with a better message.
            let _ = socket.set_priority(TAG);
        }
        Ok(Self { socket, tagged })
    }

    /// Hands a packet to a neighbour, whatever its own destination.
    pub(crate) fn send_via(&mut self, hop: Hop, packet: &[u8]) -> io::Result<()> {
        self.with_room(|socket| send_on_link(socket, hop, 0, None, packet))
    }

    /// Sends a packet by the routing table.
    pub(crate) fn send(&mut self, to: Ipv4Addr, packet: &[u8]) -> io::Result<()> {
        let to = SocketAddrV4::new(to, 0).into();
        self.with_room(|socket| socket.send_to(packet, &to).map(drop))
    }

    /// Packets that wait for ARP or the radio count against the socket's
    /// buffer, which the host may keep small. A new socket has an empty one;
    /// the old one's packets still leave, and the kernel's queues bound them.
    fn with_room(&mut self, send: impl Fn(&Socket) -> io::Result<()>) -> io::Result<()> {
        match send(&self.socket) {
            Err(e) if matches!(errno(&e), Errno::EAGAIN | Errno::ENOBUFS) => {
                *self = Self::open(self.tagged)?;
                send(&self.socket)
            }
            result => result,
        }
    }
}
