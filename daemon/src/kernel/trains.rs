//! The packet socket for the frames that measure links.
//!
//! They have an EtherType of their own, which other hosts drop unseen. ARP would not do: some
//! drivers send it at their lowest rate.

use std::io::{self, IoSliceMut};
use std::os::fd::AsRawFd;

use nix::sys::socket::{ControlMessageOwned, MsgFlags, bind, recvmsg, setsockopt, sockopt};
use nix::sys::time::TimeValLike;
use pnet_packet::ethernet::{EtherType, EthernetPacket, MutableEthernetPacket};
use socket2::{Domain, Socket, Type};
use tokio::io::{Interest, unix::AsyncFd};

use super::packet::{ETHERNET_HEADER, ethernet_address};
use super::udp::Timestamp;
use super::{Mac, sys};

/// IEEE 802's first EtherType for local experiments.
const ETHER_TYPE: u16 = 0x88b5;
/// Wi-Fi reads this as 802.1d priority 7, and queues with bands as `TC_PRIO_CONTROL`. So the node's
/// own data does not come between the frames of a train.
const PRIORITY: u32 = 256 + 7;
/// The rest of a payload is padding.
pub(crate) const HEAD: usize = 20;

pub(crate) struct TrainSocket {
    pub(crate) socket: AsyncFd<Socket>,
    own: Mac,
}

/// A frame that has come.
pub(crate) struct Arrival {
    pub(crate) from: Mac,
    /// `None` if it is too short, or for another station.
    pub(crate) head: Option<[u8; HEAD]>,
    /// The length of the payload.
    pub(crate) size: usize,
    /// When the kernel got it, by the wall clock.
    pub(crate) at_us: u64,
}

impl TrainSocket {
    /// Fails for an interface that is not like Ethernet.
    pub(crate) fn open(ifindex: u32) -> io::Result<Self> {
        let (link, own) = ethernet_address(ifindex)?;
        let protocol = i32::from(ETHER_TYPE.to_be()).into();
        let socket = Socket::new(Domain::PACKET, Type::RAW.nonblocking(), Some(protocol))?;
        socket.set_priority(PRIORITY)?;
        setsockopt(&socket, sockopt::ReceiveTimestamp, &true)?;
        bind(socket.as_raw_fd(), &link)?;
        let socket = sys::watch(socket)?;
        Ok(Self { socket, own })
    }

    /// Sends frames back to back, each with a head and the size of its payload.
    pub(crate) fn send(&self, to: Mac, frames: &[([u8; HEAD], usize)]) -> io::Result<()> {
        let frames: Vec<_> = (frames.iter())
            .map(|(head, size)| {
                let mut frame = vec![0; ETHERNET_HEADER + HEAD.max(*size)];
                frame[ETHERNET_HEADER..][..HEAD].copy_from_slice(head);
                if let Some(mut ethernet) = MutableEthernetPacket::new(&mut frame) {
                    ethernet.set_destination(to.into());
                    ethernet.set_source(self.own.into());
                    ethernet.set_ethertype(EtherType(ETHER_TYPE));
                }
                frame
            })
            .collect();
        let socket = self.socket.get_ref();
        frames
            .iter()
            .try_for_each(|frame| socket.send(frame).map(drop))
    }

    pub(crate) fn receive(&self) -> Option<Arrival> {
        // An interface that goes down gives one error, which is no news.
        let read = |socket: &Socket| {
            let result = self.read(socket).or_else(|_| self.read(socket));
            result.map_err(|_| io::ErrorKind::WouldBlock.into())
        };
        self.socket.try_io(Interest::READABLE, read).ok()
    }

    fn read(&self, socket: &Socket) -> io::Result<Arrival> {
        let mut frame = [0; ETHERNET_HEADER + HEAD];
        let mut control = nix::cmsg_space!(Timestamp, Timestamp);
        let mut parts = [IoSliceMut::new(&mut frame)];
        let (fd, flags) = (socket.as_raw_fd(), MsgFlags::MSG_TRUNC);
        let received = recvmsg::<()>(fd, &mut parts, Some(&mut control), flags)?;
        let size = received.bytes.saturating_sub(ETHERNET_HEADER);
        let mut at_us = 0;
        for message in received.cmsgs()? {
            if let ControlMessageOwned::ScmTimestamp(at) = message {
                at_us = at.num_microseconds().try_into().unwrap_or(0);
            }
        }
        let ethernet = EthernetPacket::new(&frame).ok_or(io::ErrorKind::InvalidData)?;
        let to = ethernet.get_destination();
        let for_us = size >= HEAD && (to.is_broadcast() || to.octets() == self.own);
        Ok(Arrival {
            from: ethernet.get_source().octets(),
            head: frame.last_chunk().copied().filter(|_| for_us),
            size,
            at_us,
        })
    }
}
