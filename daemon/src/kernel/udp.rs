//! UDP port 654 on one interface.

use std::io::{self, IoSlice, IoSliceMut};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::os::fd::AsRawFd;
use std::time::{Duration, UNIX_EPOCH};

use aodv_wire::PORT;
use nix::libc;
use nix::sys::socket::{
    ControlMessage, ControlMessageOwned, MsgFlags, SockaddrIn, recvmsg, sendmsg, setsockopt,
    sockopt,
};
use nix::sys::time::TimeValLike;
use socket2::{Domain, Protocol, Socket, Type};

/// Room for a burst of floods. The kernel caps it at `rmem_max` and `wmem_max`.
const SOCKET_BUFFER: usize = 1 << 20;

/// DSCP CS6, network control: Wi-Fi sends it ahead of data.
pub(super) const TOS: u32 = 0xc0;
/// `TC_PRIO_CONTROL`, which queues that have bands send first.
pub(super) const PRIORITY: u32 = 7;

/// Room for a `timeval` of any width. Leave room for two: on a 32-bit machine, musl adds a wide copy
/// of the kernel's, and reports the whole as truncated if that does not fit.
pub(super) type Timestamp = [i64; 2];

/// The envelope of a received datagram.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Datagram {
    pub(crate) from: Ipv4Addr,
    pub(crate) to: Ipv4Addr,
    pub(crate) ttl: u8,
    pub(crate) length: usize,
    /// How long it sat in the socket, by the wall clock.
    pub(crate) waited: Duration,
}

/// Where to send a packet without asking the routing table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hop {
    pub(crate) ifindex: u32,
    pub(crate) source: Ipv4Addr,
    pub(crate) to: Ipv4Addr,
}

/// Binds the port. It is not shared, so a second daemon on the interface gets `EADDRINUSE`.
pub(crate) fn bind(interface: &str) -> io::Result<Socket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, Some(Protocol::UDP))?;
    socket.set_nonblocking(true)?;
    socket.bind_device(Some(interface.as_bytes()))?;
    socket.set_broadcast(true)?;
    socket.set_tos_v4(TOS)?;
    // After the TOS, which resets it. If a capability is missing, a later call says which.
    let _ = socket.set_priority(PRIORITY);
    socket.set_recv_buffer_size(SOCKET_BUFFER)?;
    socket.set_send_buffer_size(SOCKET_BUFFER)?;
    setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?;
    setsockopt(&socket, sockopt::Ipv4RecvTtl, &true)?;
    setsockopt(&socket, sockopt::ReceiveTimestamp, &true)?;
    socket.bind(&SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, PORT).into())?;
    Ok(socket)
}

pub(crate) fn receive(socket: &Socket, buffer: &mut [u8]) -> io::Result<Datagram> {
    let mut control = nix::cmsg_space!(libc::in_pktinfo, libc::c_int, Timestamp, Timestamp);
    let mut parts = [IoSliceMut::new(buffer)];
    let (fd, flags) = (socket.as_raw_fd(), MsgFlags::empty());
    let received = recvmsg::<SockaddrIn>(fd, &mut parts, Some(&mut control), flags)?;
    let mut datagram = Datagram {
        from: received.address.map_or(Ipv4Addr::UNSPECIFIED, |a| a.ip()),
        to: Ipv4Addr::UNSPECIFIED,
        ttl: 0,
        length: received.bytes,
        waited: Duration::ZERO,
    };
    for message in received.cmsgs()? {
        match message {
            ControlMessageOwned::Ipv4PacketInfo(info) => {
                datagram.to = info.ipi_addr.s_addr.to_ne_bytes().into();
            }
            ControlMessageOwned::Ipv4Ttl(ttl) => datagram.ttl = ttl as u8,
            ControlMessageOwned::ScmTimestamp(at) => {
                let arrival = Duration::from_micros(at.num_microseconds().try_into().unwrap_or(0));
                datagram.waited = UNIX_EPOCH
                    .elapsed()
                    .unwrap_or_default()
                    .saturating_sub(arrival);
            }
            _ => {}
        }
    }
    Ok(datagram)
}

/// Sends straight to a neighbour or a broadcast address.
pub(crate) fn send(socket: &Socket, hop: Hop, ttl: u8, payload: &[u8]) -> io::Result<()> {
    let ttl = libc::c_int::from(ttl);
    send_on_link(
        socket,
        hop,
        PORT,
        Some(ControlMessage::Ipv4Ttl(&ttl)),
        payload,
    )
}

/// `MSG_DONTROUTE` rules out routes through a gateway, and naming the
/// interface rules out the TUN. The kernel then takes `hop.to` to be on the link.
pub(super) fn send_on_link(
    socket: &Socket,
    hop: Hop,
    port: u16,
    option: Option<ControlMessage<'_>>,
    bytes: &[u8],
) -> io::Result<()> {
    let in_addr = |address: Ipv4Addr| libc::in_addr {
        s_addr: u32::from_ne_bytes(address.octets()),
    };
    let info = libc::in_pktinfo {
        ipi_ifindex: hop.ifindex as _,
        ipi_spec_dst: in_addr(hop.source),
        ipi_addr: in_addr(Ipv4Addr::UNSPECIFIED),
    };
    let mut control = vec![ControlMessage::Ipv4PacketInfo(&info)];
    control.extend(option);
    let to = SockaddrIn::from(SocketAddrV4::new(hop.to, port));
    let flags = MsgFlags::from_bits_retain(libc::MSG_DONTROUTE);
    let parts = [IoSlice::new(bytes)];
    sendmsg(socket.as_raw_fd(), &parts, &control, flags, Some(&to))?;
    Ok(())
}
