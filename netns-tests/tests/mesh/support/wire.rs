//! IPv4 packets and AODV messages, as a capture shows them.

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use aodv_lab::Frame;

use super::*;

#[derive(Clone, Debug)]
pub struct Packet {
    pub src: Ipv4Addr,
    pub dst: Ipv4Addr,
    pub ttl: u8,
    pub protocol: u8,
    /// Of the whole IP packet.
    pub length: usize,
    pub fragment: bool,
    /// What follows the IP header.
    pub payload: Vec<u8>,
}

impl Packet {
    pub const TCP: u8 = 6;
    pub const UDP: u8 = 17;

    fn parse(frame: &Frame) -> Option<Self> {
        let ip = frame.bytes.get(12..)?.strip_prefix(&[8, 0])?;
        let address = |at: usize| Ipv4Addr::new(ip[at], ip[at + 1], ip[at + 2], ip[at + 3]);
        Some(Self {
            src: address(12),
            dst: address(16),
            ttl: ip[8],
            protocol: ip[9],
            length: ip.len(),
            fragment: u16::from_be_bytes([ip[6], ip[7]]) & 0x3fff != 0,
            payload: ip[usize::from(ip[0] & 15) * 4..].to_vec(),
        })
    }

    pub fn is_control(&self) -> bool {
        self.protocol == Self::UDP && self.payload.get(2..4) == Some(&654_u16.to_be_bytes())
    }
}

/// Each list is in order, and of what `from` sent.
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
            .map(|packet| Ok((packet.clone(), Message::decode(&packet.payload[8..])?)))
            .collect()
    }

    fn rreqs(&self, from: &Node) -> Result<Vec<Rreq>> {
        let pick = |(_, message)| {
            if let Message::Rreq(rreq) = message {
                Some(rreq)
            } else {
                None
            }
        };
        Ok(self.messages(from)?.into_iter().filter_map(pick).collect())
    }

    fn rerrs(&self, from: &Node) -> Result<Vec<Rerr>> {
        let pick = |(_, message)| {
            if let Message::Rerr(rerr) = message {
                Some(rerr)
            } else {
                None
            }
        };
        Ok(self.messages(from)?.into_iter().filter_map(pick).collect())
    }

    fn replies(&self, from: &Node) -> Result<Vec<Rrep>> {
        Ok(rreps(self.messages(from)?, false))
    }

    fn hellos(&self, from: &Node) -> Result<Vec<Rrep>> {
        Ok(rreps(self.messages(from)?, true))
    }
}

fn rreps(messages: Vec<(Packet, Message)>, broadcast: bool) -> Vec<Rrep> {
    let pick = |(packet, message): (Packet, _)| match message {
        Message::Rrep(rrep) if packet.dst.is_broadcast() == broadcast => Some(rrep),
        _ => None,
    };
    messages.into_iter().filter_map(pick).collect()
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
