//! One ICMP echo request, and its reply.

use std::io::{self, Read};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::num::NonZeroU32;

use pnet_packet::Packet;
use pnet_packet::icmp::IcmpTypes;
use pnet_packet::ipv4::Ipv4Packet;
use pnet_packet::util::checksum;
use socket2::{Domain, Protocol, Socket, Type};

/// Other ICMP messages from the same host that may stand before the reply.
const MAX_READS: usize = 256;

/// A request that has been sent. The kernel keeps the reply until it is asked for.
pub(crate) struct Ping {
    socket: Socket,
    /// The identifier and the sequence number.
    token: [u8; 4],
}

impl Ping {
    /// It leaves by this interface, whatever routes others have.
    pub(crate) fn send(ifindex: u32, to: Ipv4Addr) -> io::Result<Self> {
        let socket = Socket::new(Domain::IPV4, Type::RAW, Some(Protocol::ICMPV4))?;
        socket.set_nonblocking(true)?;
        socket.bind_device_by_index_v4(NonZeroU32::new(ifindex))?;
        socket.connect(&SocketAddrV4::new(to, 0).into())?;
        let token = fastrand::u32(..).to_ne_bytes();
        let mut request = [[IcmpTypes::EchoRequest.0, 0, 0, 0], token].concat();
        let sum = checksum(&request, 1);
        request[2..4].copy_from_slice(&sum.to_be_bytes());
        socket.send(&request)?;
        Ok(Self { socket, token })
    }

    pub(crate) fn was_answered(self) -> bool {
        let mut buffer = [0; 128];
        for _ in 0..MAX_READS {
            match (&self.socket).read(&mut buffer) {
                Ok(length) if self.is_reply(&buffer[..length]) => return true,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                // Another message, or an ICMP error.
                Ok(_) | Err(_) => {}
            }
        }
        false
    }

    fn is_reply(&self, bytes: &[u8]) -> bool {
        Ipv4Packet::new(bytes).is_some_and(|ip| {
            let icmp = ip.payload();
            icmp.first() == Some(&IcmpTypes::EchoReply.0) && icmp.get(4..8) == Some(&self.token)
        })
    }
}
