//! Linux's interfaces, one file each. Nothing here knows the protocol.

pub(crate) mod arp;
pub(crate) mod events;
mod expressions;
pub(crate) mod foreign;
pub(crate) mod links;
pub(crate) mod neighbours;
pub(crate) mod netlink;
pub(crate) mod raw;
pub(crate) mod routes;
mod ruleset;
pub(crate) mod sys;
pub(crate) mod sysctl;
pub(crate) mod udp;
pub(crate) mod usage;

use std::io;

use nix::errno::Errno;

/// The error number behind an I/O error.
pub(crate) fn errno(error: &io::Error) -> Errno {
    Errno::from_raw(error.raw_os_error().unwrap_or(0))
}
