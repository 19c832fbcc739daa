//! A radio's packet socket. It sends the ARP requests that test a link, and tells which link-layer
//! address each control message came from.

use std::io::{self, Read};
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;

use nix::libc::{self, BPF_ABS, BPF_B, BPF_H, BPF_IND, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET};
use nix::sys::socket::bind;
use pnet_packet::{Packet, arp::ArpOperations, ethernet::EthernetPacket, ipv4::Ipv4Packet};
use socket2::{Domain, SockFilter, Socket, Type};

use super::Mac;
use super::arp::{self, Endpoint};
use super::packet::{ETHERNET_HEADER, link_address};

/// The Ethernet header, and IP's without options.
const HEADERS: usize = ETHERNET_HEADER + Ipv4Packet::minimum_packet_size();

/// A packet socket on one interface.
pub(crate) struct FrameSocket {
    socket: Socket,
    own: Mac,
}

impl FrameSocket {
    /// Only with `listen` does it receive, since that runs a filter on every frame.
    pub(crate) fn open(ifindex: u32, listen: bool) -> io::Result<Self> {
        let address = link_address(ifindex)?.ok_or(io::ErrorKind::NotFound)?;
        // A socket for all protocols gets each frame before IP does.
        let all = i32::from((libc::ETH_P_ALL as u16).to_be());
        let kind = Type::RAW.nonblocking();
        let socket = Socket::new(Domain::PACKET, kind, listen.then_some(all.into()))?;
        socket.attach_filter(&control_messages())?;
        bind(socket.as_raw_fd(), &address)?;
        let own = address.addr().ok_or(io::ErrorKind::InvalidData)?;
        Ok(Self { socket, own })
    }

    /// Sends one station an ARP request, which every IPv4 host answers and no IP firewall sees.
    pub(crate) fn ask(&self, to: Mac, from: Ipv4Addr, target: Ipv4Addr) -> io::Result<()> {
        let sender = Endpoint {
            mac: self.own,
            address: from,
        };
        let target = Endpoint {
            mac: [0; 6],
            address: target,
        };
        let frame = arp::frame(to, ArpOperations::Request, sender, target);
        self.socket.send(&frame).map(drop)
    }

    /// The sender of the next control message that has arrived, if one has.
    pub(crate) fn sender(&self) -> Option<(Ipv4Addr, Mac)> {
        let mut headers = [0; HEADERS];
        let length = (&self.socket).read(&mut headers).ok()?;
        let frame = EthernetPacket::new(&headers[..length])?;
        let address = Ipv4Packet::new(frame.payload())?.get_source();
        Some((address, frame.get_source().octets()))
    }
}

/// Classic BPF that keeps the headers of incoming UDP datagrams for port 654. It runs in the
/// kernel, so it reads the headers by offset and not through pnet.
fn control_messages() -> [SockFilter; 13] {
    let op = |code: u32, operand: u32| SockFilter::new(code as u16, 0, 0, operand);
    let jump = |value, yes, no| SockFilter::new((BPF_JMP | BPF_JEQ) as u16, yes, no, value);
    let direction = (libc::SKF_AD_OFF + libc::SKF_AD_PKTTYPE) as u32;
    [
        op(BPF_LD | BPF_B | BPF_ABS, direction),
        jump(libc::PACKET_OUTGOING.into(), 10, 0),
        op(BPF_LD | BPF_H | BPF_ABS, 12),
        jump(libc::ETH_P_IP as u32, 0, 8),
        op(BPF_LD | BPF_B | BPF_ABS, 14 + 9),
        jump(libc::IPPROTO_UDP as u32, 0, 6),
        // The length of the IP header, and then the port that follows it.
        op(libc::BPF_LDX | BPF_B | libc::BPF_MSH, 14),
        op(BPF_LD | BPF_H | BPF_IND, 14 + 2),
        jump(aodv_wire::PORT.into(), 0, 3),
        // A tunnel's packet does not come from the neighbour that sends it.
        op(BPF_LD | BPF_B | BPF_IND, 14 + 8),
        jump(aodv_wire::TUNNEL_HEADER[0].into(), 1, 0),
        op(BPF_RET, HEADERS as u32),
        op(BPF_RET, 0),
    ]
}
