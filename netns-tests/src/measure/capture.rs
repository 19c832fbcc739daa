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

use crate::lab::node::Node;

const MAX_MIB: usize = 256;
const SNAP_LENGTH: usize = 65_535;

/// A running capture of up to 256 MiB. Dropping it ends it.
#[derive(Debug)]
pub struct Capture(Arc<Recorder>);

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
struct Recorder {
    socket: OwnedFd,
    interface: usize,
    recording: Mutex<Recording>,
}

#[derive(Debug, Default)]
struct Recording {
    frames: Vec<Frame>,
    bytes: usize,
    overrun: bool,
}

impl Node {
    /// Starts to record every frame on one of the node's interfaces.
    pub fn capture(&self, interface: &str) -> Result<Capture> {
        let recorder = Arc::new(self.enter(|| Recorder::open(interface))?);
        let weak = Arc::downgrade(&recorder);
        thread::spawn(move || {
            while let Some(recorder) = weak.upgrade() {
                let readable = PollFd::new(recorder.socket.as_fd(), PollFlags::POLLIN);
                let _ = poll(&mut [readable], 100_u8);
                drop(recorder.drain());
            }
        });
        Ok(Capture(recorder))
    }
}

impl Capture {
    /// Every frame up to this instant. Fails if the capture could not keep up.
    pub fn frames(&self) -> Result<Vec<Frame>> {
        let recording = self.0.drain();
        ensure!(
            !recording.overrun,
            "the capture missed frames: they came too fast, or exceed {MAX_MIB} MiB"
        );
        Ok(recording.frames.clone())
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

impl Recorder {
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
            recording: Mutex::default(),
        })
    }

    fn drain(&self) -> MutexGuard<'_, Recording> {
        let mut recording = self
            .recording
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let mut buffer = vec![0; SNAP_LENGTH];
        loop {
            match self.read(&mut buffer, &mut recording) {
                // ENETDOWN comes once when the interface goes down, and is no loss.
                Ok(()) | Err(Errno::EINTR | Errno::ENETDOWN) => {}
                Err(error) => {
                    recording.overrun |= error != Errno::EAGAIN;
                    return recording;
                }
            }
        }
    }

    fn read(&self, buffer: &mut [u8], recording: &mut Recording) -> nix::Result<()> {
        let mut control = nix::cmsg_space!(TimeSpec, u32);
        let mut parts = [IoSliceMut::new(buffer)];
        let socket = self.socket.as_raw_fd();
        let message =
            recvmsg::<LinkAddr>(socket, &mut parts, Some(&mut control), MsgFlags::empty())?;
        let mut time = Duration::ZERO;
        for item in message.cmsgs()? {
            match item {
                ControlMessageOwned::ScmTimestampns(stamp) => time = stamp.into(),
                ControlMessageOwned::RxqOvfl(dropped) => recording.overrun |= dropped > 0,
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
        recording.bytes = recording.bytes.saturating_add(length);
        recording.overrun |= recording.bytes > MAX_MIB << 20;
        if !recording.overrun {
            recording.frames.push(Frame {
                time,
                outgoing: link.pkttype() == PACKET_OUTGOING,
                bytes: buffer[..length].to_vec(),
            });
        }
        Ok(())
    }
}
