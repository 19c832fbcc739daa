//! ARP frames of our own, which can pass the interface's queue; and the state of that queue.

use std::io::{self, Read};
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;

use bytes::BufMut;
use netlink_packet_route::RouteNetlinkMessage as Rtm;
use netlink_packet_route::tc::{TcAttribute, TcHandle, TcMessage};
use nix::libc::{self, BPF_ABS, BPF_H, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W};
use nix::{ifaddrs::getifaddrs, sys::socket::bind};
use socket2::{Domain, SockFilter, Socket, Type};
use tokio::io::{Interest, unix::AsyncFd};

use super::{netlink::Rtnl, sys};

pub(crate) type Mac = [u8; 6];

/// RFC 826: the type ARP; Ethernet and IPv4, and their address lengths.
const PREAMBLE: [u8; 8] = [8, 6, 0, 1, 8, 0, 6, 4];
const REQUEST: u16 = 1;
const REPLY: u16 = 2;
const FRAME: usize = 42;
/// Where the operation, the sender's two addresses and the target's IP address start.
const OPERATION: u32 = 20;
const SENDER: usize = 22;
const TARGET: u32 = 38;
/// `TC_PRIO_CONTROL`, which queues that have bands send first.
const PRIORITY: u32 = 7;

/// The other end of an exchange.
#[derive(Clone, Copy)]
pub(crate) struct Station {
    pub(crate) mac: Mac,
    pub(crate) address: Ipv4Addr,
}

/// A packet socket on one interface, which hears the requests for one address.
pub(crate) struct Arp {
    pub(crate) socket: AsyncFd<Socket>,
    own: Station,
}

impl Arp {
    /// Fails for an interface that is not like Ethernet.
    pub(crate) fn open(ifindex: u32, address: Ipv4Addr) -> io::Result<Self> {
        let mut links = getifaddrs()?.filter_map(|i| i.address?.as_link_addr().copied());
        let link = links.find(|link| link.ifindex() == ifindex as usize && link.halen() == 6);
        let link = link.ok_or(io::ErrorKind::Unsupported)?;
        let mac = link.addr().ok_or(io::ErrorKind::Unsupported)?;
        let protocol = i32::from((libc::ETH_P_ARP as u16).to_be());
        let socket = Socket::new(
            Domain::PACKET,
            Type::RAW.nonblocking(),
            Some(protocol.into()),
        )?;
        socket.attach_filter(&requests_for(address))?;
        socket.set_priority(PRIORITY)?;
        bind(socket.as_raw_fd(), &link)?;
        let (socket, own) = (sys::watch(socket)?, Station { mac, address });
        Ok(Self { socket, own })
    }

    /// Who sent the next request, if one has come.
    pub(crate) fn asker(&self) -> Option<Station> {
        let mut frame = [0; FRAME];
        let read = |mut socket: &Socket| {
            // An interface that goes down gives one error, which is no news.
            let result = socket.read(&mut frame).or_else(|_| socket.read(&mut frame));
            result.map_err(|_| io::ErrorKind::WouldBlock.into())
        };
        self.socket.try_io(Interest::READABLE, read).ok()?;
        let (&mac, rest) = frame[SENDER..].split_first_chunk()?;
        let address = Ipv4Addr::from_octets(*rest.first_chunk()?);
        Some(Station { mac, address })
    }

    /// Returns whether the request left as asked.
    pub(crate) fn ask(&self, whom: Station, overtake: bool) -> bool {
        self.send(REQUEST, whom, overtake)
    }

    /// Sends a reply ahead of the queue.
    pub(crate) fn answer(&self, whom: Station) {
        self.send(REPLY, whom, true);
    }

    /// A driver that is full refuses a frame that overtakes. That one joins the queue instead.
    fn send(&self, operation: u16, to: Station, overtake: bool) -> bool {
        let mut frame = [&to.mac[..], &self.own.mac, &PREAMBLE].concat();
        frame.put_u16(operation);
        for station in [self.own, to] {
            frame.put_slice(&station.mac);
            frame.put_slice(&station.address.octets());
        }
        let socket = self.socket.get_ref();
        let send = |overtake| {
            sys::bypass_queue(socket, overtake)
                .and_then(|()| socket.send(&frame))
                .is_ok()
        };
        let left = send(overtake);
        if overtake && !left {
            send(false);
        }
        left
    }
}

fn requests_for(address: Ipv4Addr) -> [SockFilter; 6] {
    let op = |code: u32, operand: u32| SockFilter::new(code as u16, 0, 0, operand);
    let unless = |value, skip| SockFilter::new((BPF_JMP | BPF_JEQ) as u16, 0, skip, value);
    [
        op(BPF_LD | BPF_H | BPF_ABS, OPERATION),
        unless(REQUEST.into(), 3),
        op(BPF_LD | BPF_W | BPF_ABS, TARGET),
        unless(address.to_bits(), 1),
        op(BPF_RET, FRAME as u32),
        op(BPF_RET, 0),
    ]
}

/// If packets wait in the interface's queue, how many have ever left it.
pub(crate) fn backlog(rtnl: &mut Rtnl, ifindex: u32) -> Option<u32> {
    let request = Rtm::GetQueueDiscipline(TcMessage::default());
    let found = rtnl.dump(request, |message| {
        let Rtm::NewQueueDiscipline(queue) = message else {
            return None;
        };
        let root = queue.header.index as u32 == ifindex && queue.header.parent == TcHandle::ROOT;
        queue
            .attributes
            .iter()
            .find_map(|attribute| match attribute {
                TcAttribute::Stats(stats) if root && stats.qlen > 0 => Some(stats.packets),
                _ => None,
            })
    });
    found.ok()?.pop()
}
