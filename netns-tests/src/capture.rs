//! What one interface sends and hears, from a packet socket.

use std::io::{IoSliceMut, Write};
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use nix::errno::Errno;
use nix::ifaddrs::getifaddrs;
use nix::libc::PACKET_OUTGOING;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::socket::{
    AddressFamily, ControlMessageOwned, LinkAddr, MsgFlags, SockFlag, SockProtocol, SockType, bind,
    recvmsg, setsockopt, socket, sockopt,
};
use nix::sys::time::TimeSpec;
use pcap_file::pcap::{PcapPacket, PcapWriter};

use crate::node::Node;

const MAX_MIB: usize = 256;
const SNAP_LENGTH: usize = 65_535;

/// A running capture of up to 256 MiB. Dropping it ends it.
#[derive(Debug)]
pub struct Capture(Arc<Tap>);

/// An Ethernet frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The kernel's time stamp, since the Unix epoch.
    pub time: Duration,
    /// Whether the node sent it, as opposed to heard it.
    pub outgoing: bool,
    /// The frame from its Ethernet header on.
    pub bytes: Vec<u8>,
}

#[derive(Debug)]
struct Tap {
    socket: OwnedFd,
    interface: usize,
    held: Mutex<Held>,
}

#[derive(Debug, Default)]
struct Held {
    frames: Vec<Frame>,
    bytes: usize,
    overrun: bool,
}

impl Node {
    /// Starts to record every frame on one of the node's interfaces.
    pub fn capture(&self, interface: &str) -> Result<Capture> {
        let tap = Arc::new(self.enter(|| Tap::open(interface))?);
        let weak = Arc::downgrade(&tap);
        thread::spawn(move || {
            while let Some(tap) = weak.upgrade() {
                let readable = PollFd::new(tap.socket.as_fd(), PollFlags::POLLIN);
                let _ = poll(&mut [readable], 100_u8);
                drop(tap.drain());
            }
        });
        Ok(Capture(tap))
    }
}

impl Capture {
    /// Every frame up to this instant. Fails if the capture could not keep up.
    pub fn frames(&self) -> Result<Vec<Frame>> {
        let held = self.0.drain();
        ensure!(
            !held.overrun,
            "the capture missed frames: they came too fast, or exceed {MAX_MIB} MiB"
        );
        Ok(held.frames.clone())
    }

    /// Writes the frames so far as a pcap file.
    pub fn write_pcap(&self, file: impl Write) -> Result<()> {
        let mut writer = PcapWriter::new(file)?;
        for Frame { time, bytes, .. } in self.frames()? {
            writer.write_packet(&PcapPacket::new(time, bytes.len() as u32, &bytes)?)?;
        }
        Ok(())
    }
}

impl Tap {
    fn open(interface: &str) -> Result<Self> {
        let address = getifaddrs()?
            .filter(|entry| entry.interface_name == interface)
            .find_map(|entry| entry.address?.as_link_addr().copied())
            .with_context(|| format!("there is no interface `{interface}`"))?;
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let socket = socket(
            AddressFamily::Packet,
            SockType::Raw,
            flags,
            SockProtocol::EthAll,
        )?;
        setsockopt(&socket, sockopt::ReceiveTimestampns, &true)?;
        setsockopt(&socket, sockopt::RxqOvfl, &1)?;
        // Only real root may exceed the system's limit.
        setsockopt(&socket, sockopt::RcvBufForce, &(1 << 24))
            .or_else(|_| setsockopt(&socket, sockopt::RcvBuf, &(1 << 24)))?;
        bind(socket.as_raw_fd(), &address)?;
        Ok(Self {
            socket,
            interface: address.ifindex(),
            held: Mutex::default(),
        })
    }

    fn drain(&self) -> MutexGuard<'_, Held> {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffer = vec![0; SNAP_LENGTH];
        loop {
            match self.read(&mut buffer, &mut held) {
                // An interface that goes down says so once.
                Ok(()) | Err(Errno::EINTR | Errno::ENETDOWN) => {}
                Err(error) => {
                    held.overrun |= error != Errno::EAGAIN;
                    return held;
                }
            }
        }
    }

    fn read(&self, buffer: &mut [u8], held: &mut Held) -> nix::Result<()> {
        let mut control = nix::cmsg_space!(TimeSpec, u32);
        let mut parts = [IoSliceMut::new(buffer)];
        let socket = self.socket.as_raw_fd();
        let message =
            recvmsg::<LinkAddr>(socket, &mut parts, Some(&mut control), MsgFlags::empty())?;
        let mut time = Duration::ZERO;
        for item in message.cmsgs()? {
            match item {
                ControlMessageOwned::ScmTimestampns(stamp) => time = stamp.into(),
                ControlMessageOwned::RxqOvfl(dropped) => held.overrun |= dropped > 0,
                _ => {}
            }
        }
        // Until it was bound, the socket heard every interface.
        let Some(link) = message
            .address
            .filter(|link| link.ifindex() == self.interface)
        else {
            return Ok(());
        };
        let length = message.bytes;
        held.bytes = held.bytes.saturating_add(length);
        held.overrun |= held.bytes > MAX_MIB << 20;
        if !held.overrun {
            held.frames.push(Frame {
                time,
                outgoing: link.pkttype() == PACKET_OUTGOING,
                bytes: buffer[..length].to_vec(),
            });
        }
        Ok(())
    }
}
