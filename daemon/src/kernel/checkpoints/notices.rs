//! What netfilter tells unasked: changes to its tables, logged packets and traces.

use std::io;
use std::net::Ipv4Addr;
use std::task::{Context, Poll};

use netlink_packet_core::NetlinkPayload;
use netlink_packet_netfilter::nflog::{ConfigCmd, ConfigMode, ULogMessage};
use netlink_packet_netfilter::{NetfilterHeader, NetfilterMessage, NetfilterProtoFamily};
use nix::errno::Errno;
use nix::libc::{self, NFNL_SUBSYS_NFTABLES, NFNL_SUBSYS_ULOG, NFNLGRP_NFTABLES, NFNLGRP_NFTRACE};
use pnet_packet::ipv4::Ipv4Packet;
use tokio::io::{Interest, unix::AsyncFd};

use crate::kernel::firewall::{self, Socket};
use crate::kernel::unparsed::{Attributes, Unparsed};
use crate::kernel::{Mac, errno, sys};

/// The log groups that are tried. Each has one listener.
const LOG_GROUPS: std::ops::Range<u16> = 654..662;

// From linux/netfilter/nf_tables.h. The table is the first attribute of every message.
const TABLE: u16 = 1;
const TRACE_CHAIN: u16 = 2;
const TRACE_RULE: u16 = 3;
const TRACE_VERDICT: u16 = 5;
const TRACE_ID: u16 = 6;
const TRACE_NETWORK_HEADER: u16 = 8;
const TRACE_TRANSPORT_HEADER: u16 = 9;
const TRACE_IIF: u16 = 10;
const TRACE_OIF: u16 = 12;
const TRACE_POLICY: u16 = 16;
const VERDICT_CODE: u16 = 1;

pub(crate) enum Notice {
    /// Another program has changed this table, or only the `elements` of one of its sets.
    Changed {
        table: String,
        elements: bool,
    },
    /// A control message, or a packet for the mesh, has arrived in a frame from `mac`.
    Logged {
        ifindex: u32,
        from: Ipv4Addr,
        mac: Option<Mac>,
    },
    Trace(TraceEvent),
    /// Notices were lost.
    Overrun,
}

/// A traced packet has matched a rule, or reached the end of a chain.
pub(crate) struct TraceEvent {
    /// The same for one packet's events, and often for the next packet's.
    pub(crate) id: u32,
    /// As nft names it.
    pub(crate) family: &'static str,
    pub(crate) table: String,
    pub(crate) chain: String,
    pub(crate) verdict: Verdict,
    /// The handle of the rule whose verdict it is, or `None` for the chain's policy.
    pub(crate) rule: Option<u64>,
    /// Only in the first event of each base chain.
    pub(crate) packet: Option<Packet>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Accept,
    Drop,
    /// A program or another part of the kernel has the packet now.
    Taken,
    /// The packet goes on in this table.
    Continue,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Packet {
    pub(crate) source: Ipv4Addr,
    pub(crate) dest: Ipv4Addr,
    /// It is UDP for port 654.
    pub(crate) control: bool,
    pub(crate) iif: Option<u32>,
    pub(crate) oif: Option<u32>,
}

pub(crate) struct Notices {
    socket: AsyncFd<Socket>,
    /// `None` if the kernel cannot log to a socket.
    pub(crate) log_group: Option<u16>,
    traces: bool,
}

impl Notices {
    pub(crate) fn open() -> io::Result<Self> {
        let mut socket = firewall::connect()?;
        let log_group = LOG_GROUPS.into_iter().find(|&group| {
            socket
                .exchange([(bind_log(group), 0)], drop::<Unparsed>)
                .is_ok()
        });
        socket.subscribe(NFNLGRP_NFTABLES as u32)?;
        let socket = sys::watch(socket)?;
        Ok(Self {
            socket,
            log_group,
            traces: false,
        })
    }

    pub(crate) fn hear_traces(&mut self, on: bool) -> io::Result<()> {
        self.traces = on;
        if on {
            self.socket.get_ref().subscribe(NFNLGRP_NFTRACE as u32)
        } else {
            self.socket.get_ref().unsubscribe(NFNLGRP_NFTRACE as u32)
        }
    }

    pub(crate) fn poll_readable(&self, context: &mut Context<'_>) -> Poll<()> {
        self.socket.poll_read_ready(context).map(drop)
    }

    /// Reads one datagram, without the changes that `own_port` made. While traces come, it
    /// asks the kernel even if the runtime has seen nothing, so that `None` means that there is no more.
    pub(crate) fn read(&mut self, own_port: u32) -> Option<Vec<Notice>> {
        let receive = |socket: &mut Socket| match socket.receive() {
            Ok(batch) => Ok(Some(batch)),
            Err(error) if errno(&error) == Errno::ENOBUFS => Ok(None),
            Err(_) => Err(io::Error::from(io::ErrorKind::WouldBlock)),
        };
        let batch = self.socket.try_io_mut(Interest::READABLE, receive);
        let batch = match batch {
            Err(_) if self.traces => receive(self.socket.get_mut()),
            batch => batch,
        };
        let Some(batch) = batch.ok()? else {
            return Some(vec![Notice::Overrun]);
        };
        let notices = batch.into_iter().filter_map(|m| match m.payload {
            NetlinkPayload::InnerMessage(inner) if m.header.port_number != own_port => {
                Message::of(&inner)?.notice()
            }
            _ => None,
        });
        Some(notices.collect())
    }
}

/// Asks for the IP header of each packet that is logged to this group.
fn bind_log(group: u16) -> NetfilterMessage {
    let header = NetfilterHeader::new(NetfilterProtoFamily::Unspec, 0, group);
    let settings = vec![ConfigCmd::Bind.into(), ConfigMode::new_packet(20).into()];
    NetfilterMessage::new(header, ULogMessage::Config(settings))
}

struct Message<'a> {
    kind: u16,
    family: u8,
    attributes: Attributes<'a>,
}

impl<'a> Message<'a> {
    fn of(message: &'a Unparsed) -> Option<Self> {
        let (&[family, ..], attributes) = message.split::<4>()?;
        Some(Self {
            kind: message.kind,
            family,
            attributes,
        })
    }

    fn notice(&self) -> Option<Notice> {
        match self.kind.to_be_bytes().map(i32::from) {
            [NFNL_SUBSYS_ULOG, libc::NFULNL_MSG_PACKET] => self.logged(),
            [NFNL_SUBSYS_NFTABLES, libc::NFT_MSG_TRACE] => self.trace().map(Notice::Trace),
            [NFNL_SUBSYS_NFTABLES, libc::NFT_MSG_NEWGEN] => None,
            [NFNL_SUBSYS_NFTABLES, kind] => Some(Notice::Changed {
                table: self.family().and(self.text(TABLE))?,
                elements: matches!(kind, libc::NFT_MSG_NEWSETELEM | libc::NFT_MSG_DELSETELEM),
            }),
            _ => None,
        }
    }

    fn logged(&self) -> Option<Notice> {
        let packet = Ipv4Packet::new(self.attributes.bytes(libc::NFULA_PAYLOAD as u16)?)?;
        // Its length and two bytes of padding come first.
        let address = self.attributes.bytes(libc::NFULA_HWADDR as u16);
        Some(Notice::Logged {
            ifindex: self.number(libc::NFULA_IFINDEX_INDEV as u16)?,
            from: packet.get_source(),
            mac: address.and_then(|address| address.get(4..)?.first_chunk().copied()),
        })
    }

    fn trace(&self) -> Option<TraceEvent> {
        let policy = self.number(TRACE_POLICY);
        let rule = || self.attributes.nested(TRACE_VERDICT)?.array(VERDICT_CODE);
        let code = policy.or_else(|| rule().map(u32::from_be_bytes))?;
        // nftables' own verdicts are negative. The others have an error or a queue above the low byte.
        let verdict = match code.cast_signed() {
            ..=-1 => Verdict::Continue,
            code if code & 0xff == libc::NF_DROP => Verdict::Drop,
            libc::NF_ACCEPT => Verdict::Accept,
            _ => Verdict::Taken,
        };
        Some(TraceEvent {
            id: self.number(TRACE_ID)?,
            family: self.family()?,
            table: self.text(TABLE)?,
            chain: self.text(TRACE_CHAIN).unwrap_or_default(),
            verdict,
            rule: self
                .attributes
                .array(TRACE_RULE)
                .map(u64::from_be_bytes)
                .filter(|_| policy.is_none()),
            packet: self.packet(),
        })
    }

    fn packet(&self) -> Option<Packet> {
        let ip = Ipv4Packet::new(self.attributes.bytes(TRACE_NETWORK_HEADER)?)?;
        let udp = self.attributes.bytes(TRACE_TRANSPORT_HEADER);
        let (port, kind) = (udp.and_then(|h| h.get(2..4)), udp.and_then(|h| h.get(8)));
        (ip.get_version() == 4).then(|| Packet {
            source: ip.get_source(),
            dest: ip.get_destination(),
            control: i32::from(ip.get_next_level_protocol().0) == libc::IPPROTO_UDP
                && port == Some(&aodv_wire::PORT.to_be_bytes()[..])
                && kind != aodv_wire::TUNNEL_HEADER.first(),
            iif: self.number(TRACE_IIF),
            oif: self.number(TRACE_OIF),
        })
    }

    /// `None` for the tables that lie outside IPv4's hooks.
    fn family(&self) -> Option<&'static str> {
        match i32::from(self.family) {
            libc::NFPROTO_INET => Some("inet"),
            libc::NFPROTO_IPV4 => Some("ip"),
            _ => None,
        }
    }

    fn number(&self, kind: u16) -> Option<u32> {
        self.attributes.array(kind).map(u32::from_be_bytes)
    }

    fn text(&self, kind: u16) -> Option<String> {
        Some(aodv_terminal::printable(&self.attributes.text(kind)?))
    }
}
