//! Linux's interfaces, one to a file: netlink, nftables, sockets, sysctls and the TUN device.
//!
//! These are calls and parsers, with no policy. `host` decides what the kernel should hold, and `links`
//! what its answers mean. All of the crate's `unsafe` is in [`sys`].

pub(crate) mod alarm;
pub(crate) mod arp;
pub(crate) mod checkpoints;
pub(crate) mod conntrack;
pub(crate) mod devices;
pub(crate) mod events;
mod expressions;
pub(crate) mod firewall;
pub(crate) mod foreign;
pub(crate) mod frames;
pub(crate) mod load;
pub(crate) mod lookup;
pub(crate) mod neighbors;
pub(crate) mod netlink;
pub(crate) mod nl80211;
pub(crate) mod overtake;
mod packet;
pub(crate) mod ping;
pub(crate) mod policy;
pub(crate) mod qdisc;
pub(crate) mod raw;
pub(crate) mod redirect;
pub(crate) mod routes;
mod ruleset;
pub(crate) mod sys;
pub(crate) mod sysctl;
pub(crate) mod tables;
pub(crate) mod trains;
pub(crate) mod udp;
mod unparsed;
pub(crate) mod usage;
pub(crate) mod vxlan;

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;

use nix::errno::Errno;
use nix::libc::O_NONBLOCK;

/// A link-layer address.
pub(crate) type Mac = [u8; 6];

/// The error number behind an I/O error.
pub(crate) fn errno(error: &io::Error) -> Errno {
    Errno::from_raw(error.raw_os_error().unwrap_or(0))
}

/// Whether asking for random numbers would block, as it can on a small board soon after boot.
pub(crate) fn lacks_randomness() -> bool {
    let source = File::options()
        .read(true)
        .custom_flags(O_NONBLOCK)
        .open("/dev/random");
    let drawn = source.and_then(|mut source| source.read(&mut [0]));
    drawn.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
}
