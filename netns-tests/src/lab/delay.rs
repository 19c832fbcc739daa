//! A link with a delay or a rate limit.
//!
//! Many kernels lack netem, so a thread carries its frames in place of the bridge.
//! It reads them from the sender's port, and later writes them to the receiver's.

use std::collections::VecDeque;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use nix::ifaddrs::getifaddrs;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::socket::{
    AddressFamily, LinkAddr, MsgFlags, SockFlag, SockProtocol, SockType, bind, recvfrom, send,
    setsockopt, socket, sockopt,
};
use nix::{libc, setsockopt_impl};

use crate::topology::loss::Loss;
use crate::topology::shaping::Shaping;

/// Bytes on their way in one direction. Further frames are lost.
const MAX_IN_FLIGHT: usize = 16 << 20;
/// A frame that would wait longer than this for a link with a rate limit is lost.
const MAX_BACKLOG: Duration = Duration::from_millis(200);
/// The length of `virtio_net_hdr`, which comes before each frame.
const OFFLOAD_HEADER: usize = 10;
/// Holds that header and the largest frame that a veth leaves unsegmented.
const BUFFER: usize = 1 << 17;
/// How soon the thread notices that its link is gone.
const TICK: Duration = Duration::from_millis(100);

/// `PACKET_VNET_HDR`. A veth leaves checksums and segmenting undone, and the header passes that on.
#[derive(Clone)]
struct OffloadHeader;
const PACKET_VNET_HDR: libc::c_int = 15;
setsockopt_impl!(
    OffloadHeader,
    libc::SOL_PACKET,
    PACKET_VNET_HDR,
    bool,
    sockopt::SetBool
);

/// One direction of a delayed link. Dropping it ends the thread, and loses what is on its way.
#[derive(Debug)]
pub(super) struct DelayLine(Arc<Mutex<Quality>>);

#[derive(Clone, Copy, Debug)]
pub(super) struct Quality {
    pub(super) shaping: Shaping,
    /// `None` while the link is cut.
    pub(super) loss: Option<Loss>,
}

impl DelayLine {
    /// Call inside the medium's namespace, with the names of two of its ports. Frames for which
    /// `is_for_receiver` is false, given their destination, are left out.
    pub(super) fn open(
        (from, to): (&str, &str),
        quality: Quality,
        is_for_receiver: impl Fn([u8; 6]) -> bool + Send + 'static,
    ) -> Result<Self> {
        let input = port_socket(from, Some(SockProtocol::EthAll))?;
        let output = port_socket(to, None)?;
        let shared = Arc::new(Mutex::new(quality));
        let weak = Arc::downgrade(&shared);
        thread::Builder::new().spawn(move || carry(&input, &output, &weak, is_for_receiver))?;
        Ok(Self(shared))
    }

    /// Applies to the frames that are sent from now on.
    pub(super) fn set(&self, quality: Quality) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = quality;
    }
}

fn port_socket(name: &str, protocol: Option<SockProtocol>) -> Result<OwnedFd> {
    let address = getifaddrs()?
        .filter(|entry| entry.interface_name == name)
        .find_map(|entry| entry.address?.as_link_addr().copied())
        .context("cannot delay a link whose interface is gone")?;
    let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
    let socket = socket(AddressFamily::Packet, SockType::Raw, flags, protocol)?;
    setsockopt(&socket, OffloadHeader, &true)?;
    // Only real root may exceed the system's limit.
    setsockopt(&socket, sockopt::RcvBufForce, &(1 << 22))
        .or_else(|_| setsockopt(&socket, sockopt::RcvBuf, &(1 << 22)))?;
    bind(socket.as_raw_fd(), &address)?;
    // Until it was bound, it heard every port.
    while recvfrom::<LinkAddr>(socket.as_raw_fd(), &mut [0; OFFLOAD_HEADER]).is_ok() {}
    Ok(socket)
}

fn carry(
    input: &OwnedFd,
    output: &OwnedFd,
    quality: &Weak<Mutex<Quality>>,
    is_for_receiver: impl Fn([u8; 6]) -> bool,
) {
    let (mut in_flight, mut bytes) = (VecDeque::<(Instant, Vec<u8>)>::new(), 0);
    let (mut buffer, mut busy_until) = (vec![0; BUFFER], Instant::now());
    loop {
        let wait = in_flight.front().map_or(TICK, |(due, _)| {
            due.saturating_duration_since(Instant::now()).min(TICK)
        });
        let readable = PollFd::new(input.as_fd(), PollFlags::POLLIN);
        let _ = ppoll(&mut [readable], Some(wait.into()), None);
        let Some(quality) = quality.upgrade() else {
            return;
        };
        let Quality { shaping, loss } = *quality.lock().unwrap_or_else(PoisonError::into_inner);

        if let Ok((length, Some(from))) = recvfrom::<LinkAddr>(input.as_raw_fd(), &mut buffer)
            && from.pkttype() != libc::PACKET_OUTGOING
            && let Some(&to) = buffer[..length]
                .get(OFFLOAD_HEADER..)
                .and_then(<[u8]>::first_chunk)
            && is_for_receiver(to)
            && loss.is_some_and(|loss| survives(loss, to))
            && bytes + length <= MAX_IN_FLIGHT
            && busy_until <= Instant::now() + MAX_BACKLOG
        {
            bytes += length;
            let bits = 8 * (length - OFFLOAD_HEADER) as u64;
            let nanos = shaping.rate.map_or(0, |rate| bits * 1_000_000_000 / rate);
            busy_until = busy_until.max(Instant::now()) + Duration::from_nanos(nanos);
            in_flight.push_back((busy_until + shaping.delay, buffer[..length].to_vec()));
        }
        while let Some((_, frame)) = in_flight.pop_front_if(|(due, _)| *due <= Instant::now()) {
            bytes -= frame.len();
            // A port that is down loses it.
            let _ = send(output.as_raw_fd(), &frame, MsgFlags::empty());
        }
    }
}

fn survives(loss: Loss, to: [u8; 6]) -> bool {
    let group = to[0] & 1 == 1;
    fastrand::u32(..Loss::WHOLE) >= if group { loss.broadcast } else { loss.unicast }
}
