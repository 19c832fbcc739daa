//! Netlink requests.
//!
//! The kernel handles a request inside the call that sends it, so these are
//! plain functions: a step of the daemon never yields half done.

use std::io;
use std::marker::PhantomData;
use std::os::fd::{AsRawFd, RawFd};

use netlink_packet_core::{
    NLM_F_DUMP, NLM_F_REQUEST, NetlinkBuffer, NetlinkHeader, NetlinkMessage, NetlinkPayload,
    NetlinkSerializable, Parseable,
};
use netlink_packet_route::RouteNetlinkMessage;
use netlink_sys::{Socket, protocols::NETLINK_ROUTE};
use nix::libc;

use super::unparsed::Unparsed;

/// The kernel never builds a larger datagram.
const DATAGRAM: usize = 32 * 1024;

/// A netlink socket that speaks messages of type `M`.
pub(crate) struct Netlink<M> {
    socket: Socket,
    port: u32,
    sequence: u32,
    buffer: Vec<u8>,
    family: PhantomData<M>,
}

/// A socket for links, addresses, routes and neighbours.
pub(crate) type Rtnl = Netlink<RouteNetlinkMessage>;

impl Rtnl {
    pub(crate) fn connect() -> io::Result<Self> {
        Self::open(NETLINK_ROUTE)
    }
}

/// What an answer of the kernel is read as.
pub(crate) trait Answer: Sized {
    fn parse(message: Unparsed) -> Option<Self>;
}

impl Answer for Unparsed {
    fn parse(message: Unparsed) -> Option<Self> {
        Some(message)
    }
}

/// Only routes, rules and neighbours. Read the other kinds as [`Unparsed`].
impl Answer for RouteNetlinkMessage {
    fn parse(message: Unparsed) -> Option<Self> {
        let bytes = &message.payload[..];
        let parsed = match message.kind {
            libc::RTM_NEWROUTE => Parseable::parse(bytes).map(Self::NewRoute),
            libc::RTM_DELROUTE => Parseable::parse(bytes).map(Self::DelRoute),
            libc::RTM_NEWRULE => Parseable::parse(bytes).map(Self::NewRule),
            libc::RTM_NEWNEIGH => Parseable::parse(bytes).map(Self::NewNeighbour),
            libc::RTM_DELNEIGH => Parseable::parse(bytes).map(Self::DelNeighbour),
            libc::RTM_GETNEIGH => Parseable::parse(bytes).map(Self::GetNeighbour),
            _ => return None,
        };
        parsed.ok()
    }
}

impl<M: NetlinkSerializable> Netlink<M> {
    pub(crate) fn open(protocol: isize) -> io::Result<Self> {
        let mut socket = Socket::new(protocol)?;
        let port = socket.bind_auto()?.port_number();
        socket.set_non_blocking(true)?;
        Ok(Self {
            socket,
            port,
            sequence: 0,
            buffer: Vec::with_capacity(DATAGRAM),
            family: PhantomData,
        })
    }

    /// The number by which notifications name this socket as their cause.
    pub(crate) fn port(&self) -> u32 {
        self.port
    }

    pub(crate) fn subscribe(&self, group: u32) -> io::Result<()> {
        self.socket.add_membership(group)
    }

    pub(crate) fn unsubscribe(&self, group: u32) -> io::Result<()> {
        self.socket.drop_membership(group)
    }

    /// Sends one request and returns what the kernel answers. An error comes even without
    /// `NLM_F_ACK`.
    pub(crate) fn request(&mut self, message: M, flags: u16) -> io::Result<Vec<M>>
    where
        M: Answer,
    {
        let mut answers = Vec::new();
        self.exchange([(message, flags)], |m| answers.push(m))?;
        Ok(answers)
    }

    /// Reads a whole table, keeping what `pick` returns.
    pub(crate) fn dump<T>(
        &mut self,
        message: M,
        pick: impl FnMut(M) -> Option<T>,
    ) -> io::Result<Vec<T>>
    where
        M: Answer,
    {
        self.dump_as(message, pick)
    }

    /// The same, with answers of another type.
    pub(crate) fn dump_as<A: Answer, T>(
        &mut self,
        message: M,
        mut pick: impl FnMut(A) -> Option<T>,
    ) -> io::Result<Vec<T>> {
        let mut picked = Vec::new();
        self.exchange([(message, NLM_F_DUMP)], |m| picked.extend(pick(m)))?;
        Ok(picked)
    }

    /// Sends messages in one datagram and reads every answer. Returns the first error.
    /// An answer that does not parse is left out: an exotic route must not hide the mesh's.
    pub(crate) fn exchange<A: Answer>(
        &mut self,
        messages: impl IntoIterator<Item = (M, u16)>,
        mut answer: impl FnMut(A),
    ) -> io::Result<()> {
        self.send(&mut messages.into_iter())?;
        self.read_answers(&mut |message| A::parse(message).into_iter().for_each(&mut answer))
    }

    // This and `send` take `dyn`, so that the program holds them once and not for each caller.
    fn read_answers(&mut self, answer: &mut dyn FnMut(Unparsed)) -> io::Result<()> {
        let (sequence, mut result) = (self.sequence, Ok(()));
        loop {
            let batch = match self.receive() {
                Ok(batch) => batch,
                Err(e) if e.kind() == io::ErrorKind::WouldBlock => return result,
                Err(e) => return Err(e),
            };
            for message in batch {
                match message.payload {
                    _ if message.header.sequence_number != sequence => {}
                    NetlinkPayload::InnerMessage(inner) => answer(inner),
                    NetlinkPayload::Error(e) if e.code.is_some() && result.is_ok() => {
                        result = Err(e.to_io());
                    }
                    _ => {}
                }
            }
        }
    }

    fn send(&mut self, messages: &mut dyn Iterator<Item = (M, u16)>) -> io::Result<()> {
        self.sequence = self.sequence.wrapping_add(1);
        let mut bytes = Vec::new();
        for (inner, flags) in messages {
            let mut header = NetlinkHeader::default();
            header.flags = flags | NLM_F_REQUEST;
            header.sequence_number = self.sequence;
            let mut message = NetlinkMessage::new(header, NetlinkPayload::InnerMessage(inner));
            message.finalize();
            let start = bytes.len();
            bytes.resize(start + message.buffer_len().next_multiple_of(4), 0);
            message.serialize(&mut bytes[start..]);
        }
        self.socket.send(&bytes, 0).map(drop)
    }

    /// Reads one datagram.
    pub(crate) fn receive(&mut self) -> io::Result<Vec<NetlinkMessage<Unparsed>>> {
        self.buffer.clear();
        self.socket.recv(&mut self.buffer, 0)?;
        let (mut rest, mut messages) = (&self.buffer[..], Vec::new());
        while let Ok(frame) = NetlinkBuffer::new_checked(rest) {
            let length = frame.length() as usize;
            messages.extend(NetlinkMessage::deserialize(&rest[..length]).ok());
            rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        }
        Ok(messages)
    }
}

impl<M> AsRawFd for Netlink<M> {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
