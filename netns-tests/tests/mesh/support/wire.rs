//! IPv4 packets and AODV messages, as a capture shows them.

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use aodv_lab::Frame;
use pnet_packet::Packet as _;
use pnet_packet::ethernet::{EtherTypes, EthernetPacket};
use pnet_packet::ip::{IpNextHeaderProtocol, IpNextHeaderProtocols};
use pnet_packet::ipv4::{Ipv4Flags, Ipv4Packet};
use pnet_packet::tcp::{TcpFlags, TcpPacket};
use pnet_packet::udp::UdpPacket;

use super::*;

#[derive(Clone, Debug)]
pub struct Packet {
    pub src: Ipv4Addr,
    pub dst: Ipv4Addr,
    pub ttl: u8,
    pub protocol: IpNextHeaderProtocol,
    /// Of the whole IP packet.
    pub length: usize,
    pub fragment: bool,
    /// What follows the IP header.
    payload: Vec<u8>,
}

impl Packet {
    pub const TCP: IpNextHeaderProtocol = IpNextHeaderProtocols::Tcp;
    pub const UDP: IpNextHeaderProtocol = IpNextHeaderProtocols::Udp;

    fn parse(frame: &Frame) -> Option<Self> {
        let ethernet = EthernetPacket::new(&frame.bytes)
            .filter(|ethernet| ethernet.get_ethertype() == EtherTypes::Ipv4)?;
        let ip = Ipv4Packet::new(ethernet.payload())?;
        Some(Self {
            src: ip.get_source(),
            dst: ip.get_destination(),
            ttl: ip.get_ttl(),
            protocol: ip.get_next_level_protocol(),
            length: ip.packet().len(),
            fragment: ip.get_flags() & Ipv4Flags::MoreFragments != 0
                || ip.get_fragment_offset() != 0,
            payload: ip.payload().to_vec(),
        })
    }

    fn udp(&self) -> Option<UdpPacket<'_>> {
        UdpPacket::new(&self.payload).filter(|_| self.protocol == Self::UDP)
    }

    /// What follows the UDP header. Panics if there is none.
    pub fn udp_payload(&self) -> Vec<u8> {
        self.udp().expect("a UDP datagram").payload().to_vec()
    }

    pub fn is_syn(&self) -> bool {
        self.protocol == Self::TCP
            && TcpPacket::new(&self.payload).is_some_and(|tcp| tcp.get_flags() & TcpFlags::SYN != 0)
    }

    /// Whether it goes to AODV's port, and is not in a gateway's tunnel.
    pub fn is_control(&self) -> bool {
        let udp = self
            .udp()
            .filter(|udp| !udp.payload().starts_with(&aodv_wire::TUNNEL_HEADER));
        udp.is_some_and(|udp| udp.get_destination() == aodv_wire::PORT)
    }
}

/// Queries on a capture. Each lists what `from` sent, in order.
pub trait Wire {
    fn all_packets(&self) -> Result<Vec<Packet>>;

    fn packets(&self, from: &Node) -> Result<Vec<Packet>> {
        let mut packets = self.all_packets()?;
        packets.retain(|packet| packet.src == from.address());
        Ok(packets)
    }

    fn messages(&self, from: &Node) -> Result<Vec<(Packet, Message)>> {
        let control = self.packets(from)?.into_iter().filter(Packet::is_control);
        control
            .map(|packet| Ok((packet.clone(), Message::decode(&packet.udp_payload())?)))
            .collect()
    }

    /// What `pick` makes of the messages that it accepts.
    fn select<T>(&self, from: &Node, pick: fn((Packet, Message)) -> Option<T>) -> Result<Vec<T>> {
        Ok(self.messages(from)?.into_iter().filter_map(pick).collect())
    }

    fn rreqs(&self, from: &Node) -> Result<Vec<Rreq>> {
        self.select(from, |(_, message)| match message {
            Message::Rreq(rreq) => Some(rreq),
            _ => None,
        })
    }

    fn rerrs(&self, from: &Node) -> Result<Vec<Rerr>> {
        self.select(from, |(_, message)| match message {
            Message::Rerr(rerr) => Some(rerr),
            _ => None,
        })
    }

    /// The unicast RREPs.
    fn replies(&self, from: &Node) -> Result<Vec<Rrep>> {
        self.select(from, |(packet, message)| match message {
            Message::Rrep(rrep) if !packet.dst.is_broadcast() => Some(rrep),
            _ => None,
        })
    }

    /// The broadcast RREPs.
    fn hellos(&self, from: &Node) -> Result<Vec<Rrep>> {
        self.select(from, |(packet, message)| match message {
            Message::Rrep(rrep) if packet.dst.is_broadcast() => Some(rrep),
            _ => None,
        })
    }
}

impl Wire for Capture {
    fn all_packets(&self) -> Result<Vec<Packet>> {
        Ok(self.frames()?.iter().filter_map(Packet::parse).collect())
    }
}

/// Waits until the captures have seen no frame of any kind for `length`.
pub fn wait_for_silence(captures: &[Capture], length: Duration) -> Result<()> {
    let (mut seen, mut since) = (0, Instant::now());
    wait_until("silence", || {
        let quiet_for = since.elapsed();
        let frames = captures.iter().map(|capture| Ok(capture.frames()?.len()));
        let frames = frames.sum::<Result<usize>>()?;
        if frames != seen {
            (seen, since) = (frames, Instant::now());
            return Ok(false);
        }
        Ok(quiet_for >= length)
    })
}

/// One field of each frame that passes a display filter.
pub fn tshark(file: &Path, filter: &str, field: &str) -> Result<Vec<String>> {
    let mut tshark = std::process::Command::new(aodv_lab::find_program("tshark")?);
    tshark.args(["-n", "-r", "-", "-Y", filter, "-T", "fields", "-e", field]);
    let done = tshark.stdin(fs::File::open(file)?).output()?;
    ensure!(
        done.status.success(),
        "tshark failed: {}",
        text(&done.stderr)
    );
    Ok(text(&done.stdout).lines().map(str::to_owned).collect())
}
