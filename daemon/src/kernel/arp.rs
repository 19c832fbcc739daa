//! ARP frames of our own, and a socket that can send them ahead of the interface's queue.

use std::io::{self, Read};
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;

use nix::libc::{self, BPF_ABS, BPF_H, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W};
use nix::sys::socket::bind;
use pnet_packet::Packet;
use pnet_packet::arp::{
    ArpHardwareTypes, ArpOperation, ArpOperations, ArpPacket, MutableArpPacket,
};
use pnet_packet::ethernet::{EtherTypes, EthernetPacket, MutableEthernetPacket};
use socket2::{Domain, SockFilter, Socket, Type};
use tokio::io::{Interest, unix::AsyncFd};

use super::packet::{ETHERNET_HEADER, ethernet_address};
use super::{Mac, sys, udp::PRIORITY};

const FRAME: usize = ETHERNET_HEADER + ArpPacket::minimum_packet_size();
/// Where the operation and the target's IP address start in a frame. The socket's filter runs in
/// the kernel and needs them as numbers, which pnet does not give.
const OPERATION: u32 = 20;
const TARGET: u32 = 38;

/// The sender or the target of an ARP frame.
#[derive(Clone, Copy)]
pub(crate) struct Endpoint {
    pub(crate) mac: Mac,
    pub(crate) address: Ipv4Addr,
}

/// A packet socket on one interface, which hears the requests for one address.
pub(crate) struct Arp {
    pub(crate) socket: AsyncFd<Socket>,
    own: Endpoint,
}

impl Arp {
    /// Fails for an interface that is not like Ethernet.
    pub(crate) fn open(ifindex: u32, address: Ipv4Addr) -> io::Result<Self> {
        let (link, mac) = ethernet_address(ifindex)?;
        let protocol = i32::from((libc::ETH_P_ARP as u16).to_be());
        let socket = Socket::new(
            Domain::PACKET,
            Type::RAW.nonblocking(),
            Some(protocol.into()),
        )?;
        socket.attach_filter(&requests_for(address))?;
        socket.set_priority(PRIORITY)?;
        bind(socket.as_raw_fd(), &link)?;
        let (socket, own) = (sys::watch(socket)?, Endpoint { mac, address });
        Ok(Self { socket, own })
    }

    /// Who sent the next request, if one has come.
    pub(crate) fn asker(&self) -> Option<Endpoint> {
        let mut frame = [0; FRAME];
        let read = |mut socket: &Socket| {
            // An interface that goes down gives one error, which is no news.
            let result = socket.read(&mut frame).or_else(|_| socket.read(&mut frame));
            result.map_err(|_| io::ErrorKind::WouldBlock.into())
        };
        self.socket.try_io(Interest::READABLE, read).ok()?;
        sender(&frame)
    }

    /// Sends a request, with `overtake` ahead of the queue. Returns whether that worked.
    pub(crate) fn ask(&self, whom: Endpoint, overtake: bool) -> bool {
        self.send(ArpOperations::Request, whom, overtake)
    }

    /// Broadcasts a request for `target`, from one of the interface's addresses.
    pub(crate) fn resolve(&self, source: Ipv4Addr, target: Ipv4Addr) {
        let endpoint = |mac, address| Endpoint { mac, address };
        let (sender, target) = (endpoint(self.own.mac, source), endpoint([0; 6], target));
        self.transmit(
            &frame([0xff; 6], ArpOperations::Request, sender, target),
            false,
        );
    }

    /// Sends a reply, with `overtake` ahead of the queue.
    pub(crate) fn answer(&self, whom: Endpoint, overtake: bool) {
        self.send(ArpOperations::Reply, whom, overtake);
    }

    fn send(&self, operation: ArpOperation, to: Endpoint, overtake: bool) -> bool {
        self.transmit(&frame(to.mac, operation, self.own, to), overtake)
    }

    /// A driver that is full refuses a frame that overtakes. That one joins the queue instead.
    fn transmit(&self, frame: &[u8], overtake: bool) -> bool {
        let socket = self.socket.get_ref();
        let send = |overtake| {
            sys::bypass_queue(socket, overtake)
                .and_then(|()| socket.send(frame))
                .is_ok()
        };
        let left = send(overtake);
        if overtake && !left {
            send(false);
        }
        left
    }
}

/// An Ethernet frame for `to` that holds an ARP packet (RFC 826).
pub(super) fn frame(
    to: Mac,
    operation: ArpOperation,
    sender: Endpoint,
    target: Endpoint,
) -> [u8; FRAME] {
    let mut frame = [0; FRAME];
    let (header, payload) = frame.split_at_mut(ETHERNET_HEADER);
    let mut ethernet = MutableEthernetPacket::new(header).expect("FRAME has room for the header");
    ethernet.set_destination(to.into());
    ethernet.set_source(sender.mac.into());
    ethernet.set_ethertype(EtherTypes::Arp);
    let mut arp = MutableArpPacket::new(payload).expect("FRAME has room for the packet");
    arp.set_hardware_type(ArpHardwareTypes::Ethernet);
    arp.set_protocol_type(EtherTypes::Ipv4);
    arp.set_hw_addr_len(6);
    arp.set_proto_addr_len(4);
    arp.set_operation(operation);
    arp.set_sender_hw_addr(sender.mac.into());
    arp.set_sender_proto_addr(sender.address);
    arp.set_target_hw_addr(target.mac.into());
    arp.set_target_proto_addr(target.address);
    frame
}

fn sender(frame: &[u8]) -> Option<Endpoint> {
    let ethernet = EthernetPacket::new(frame)?;
    let arp = ArpPacket::new(ethernet.payload())?;
    Some(Endpoint {
        mac: arp.get_sender_hw_addr().octets(),
        address: arp.get_sender_proto_addr(),
    })
}

/// Classic BPF that keeps the requests for `address`.
fn requests_for(address: Ipv4Addr) -> [SockFilter; 6] {
    let op = |code: u32, operand: u32| SockFilter::new(code as u16, 0, 0, operand);
    let unless = |value, skip| SockFilter::new((BPF_JMP | BPF_JEQ) as u16, 0, skip, value);
    [
        op(BPF_LD | BPF_H | BPF_ABS, OPERATION),
        unless(ArpOperations::Request.0.into(), 3),
        op(BPF_LD | BPF_W | BPF_ABS, TARGET),
        unless(address.to_bits(), 1),
        op(BPF_RET, FRAME as u32),
        op(BPF_RET, 0),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_has_the_layout_of_rfc_826_that_the_filter_expects() {
        let endpoint = |n| Endpoint {
            mac: [n; 6],
            address: Ipv4Addr::new(10, 0, 0, n),
        };
        let bytes = frame([0xff; 6], ArpOperations::Request, endpoint(1), endpoint(2));
        let expected: [&[u8]; 7] = [
            &[0xff; 6],
            &[1; 6],
            // The type ARP; Ethernet and IPv4, and their address lengths; a request.
            &[8, 6, 0, 1, 8, 0, 6, 4, 0, 1],
            &[1; 6],
            &[10, 0, 0, 1],
            &[2; 6],
            &[10, 0, 0, 2],
        ];
        assert_eq!(bytes[..], expected.concat());
        assert_eq!(bytes[OPERATION as usize..][..2], [0, 1]);
        assert_eq!(bytes[TARGET as usize..], [10, 0, 0, 2]);
        let Endpoint { mac, address } = sender(&bytes).unwrap();
        assert_eq!((mac, address), ([1; 6], Ipv4Addr::new(10, 0, 0, 1)));
    }
}
