//! The calls that have no safe wrapper: the crate's only unsafe code.
#![allow(unsafe_code)]

use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;

use nix::libc;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// A type that owns one descriptor for its whole life.
pub(crate) trait Descriptor: AsRawFd {}

impl Descriptor for File {}
impl Descriptor for std::os::fd::OwnedFd {}
impl Descriptor for socket2::Socket {}
impl<M> Descriptor for super::netlink::Netlink<M> {}

/// Has the runtime watch `source` for input.
pub(crate) fn watch<T: Descriptor>(source: T) -> io::Result<AsyncFd<T>> {
    // SAFETY: a `Descriptor` keeps its one descriptor open until it is dropped,
    // and this crate never assigns to the value inside an `AsyncFd`.
    Ok(unsafe { AsyncFd::register_with_interest(source, Interest::READABLE) }?)
}

/// Creates a TUN device, which vanishes with its routes when the file is
/// closed. Fails with `EBUSY` if the name is taken.
pub(crate) fn create_tun(name: &str) -> io::Result<File> {
    let file = OpenOptions::new()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK)
        .open("/dev/net/tun")?;
    // SAFETY: `ifreq` holds only integers and raw pointers, for which zero is valid.
    let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
    let name = name.bytes().take(libc::IFNAMSIZ - 1);
    for (slot, byte) in request.ifr_name.iter_mut().zip(name) {
        *slot = byte as libc::c_char;
    }
    request.ifr_ifru.ifru_flags = (libc::IFF_TUN | libc::IFF_NO_PI | libc::IFF_TUN_EXCL) as _;
    // SAFETY: the descriptor is open, and TUNSETIFF reads and writes one
    // `ifreq`, which `request` is. Its name ends in a zero byte.
    if unsafe { libc::ioctl(file.as_raw_fd(), libc::TUNSETIFF, &raw mut request) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(file)
}

/// Whether a packet socket's frames go straight to the driver, past the interface's queue.
pub(crate) fn bypass_queue(socket: &socket2::Socket, bypass: bool) -> io::Result<()> {
    const PACKET_QDISC_BYPASS: libc::c_int = 20;
    let value = libc::c_int::from(bypass);
    let (pointer, size) = ((&raw const value).cast(), size_of_val(&value) as _);
    // SAFETY: the descriptor is open, and the kernel reads `size` bytes at `pointer`: all of `value`.
    let result = unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            libc::SOL_PACKET,
            PACKET_QDISC_BYPASS,
            pointer,
            size,
        )
    };
    Ok(nix::errno::Errno::result(result).map(drop)?)
}

/// Gives the kernel the heap's free pages. glibc keeps them for good otherwise; musl needs no asking.
pub(crate) fn release_free_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes no pointer, and touches only blocks that are free.
    unsafe {
        libc::malloc_trim(0);
    }
}
