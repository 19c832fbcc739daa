//! Takes each thing that the daemon needs from the kernel, or says why it cannot.

use std::fs::File;
use std::io::{self, Read};

use anyhow::{Context, Error, Result, anyhow};
use nix::errno::Errno;
use socket2::Socket;
use tokio::io::unix::AsyncFd;

use crate::kernel::{errno, raw::RawSocket, sys, sysctl, udp};

pub(crate) type Tun = AsyncFd<File>;

pub(super) fn port(interface: &str) -> Result<AsyncFd<Socket>> {
    Ok(sys::watch(bind(interface)?)?)
}

pub(super) fn bind(interface: &str) -> Result<Socket> {
    udp::bind(interface).map_err(|error| match errno(&error) {
        Errno::EADDRINUSE => {
            anyhow!("UDP port 654 on {interface} is in use: another AODV daemon is running there")
        }
        _ => denied(error, "CAP_NET_BIND_SERVICE")
            .context(format!("cannot bind UDP port 654 on {interface}")),
    })
}

pub(crate) fn raw(tagged: bool) -> Result<RawSocket> {
    let raw = RawSocket::open(tagged).map_err(|error| denied(error, "CAP_NET_RAW"));
    raw.context("cannot open a raw socket")
}

pub(crate) fn tun(name: &str) -> Result<Tun> {
    let file = sys::create_tun(name).map_err(|error| match errno(&error) {
        Errno::EBUSY => anyhow!("the name is taken; choose another with --set tun=NAME"),
        Errno::ENOENT | Errno::ENODEV => anyhow!(
            "/dev/net/tun: {error}; load the module (modprobe tun), or pass the device to the container"
        ),
        Errno::EACCES => anyhow!("/dev/net/tun: {error}; give this user access to it"),
        _ => denied(error, "CAP_NET_ADMIN"),
    });
    let file = file.with_context(|| format!("cannot create the TUN device {name}"))?;
    // Optional: it only keeps IPv6 router solicitations out of the TUN.
    let _ = sysctl::write(&format!("ipv6/conf/{name}/disable_ipv6"), 1);
    Ok(sys::watch(file)?)
}

/// Throws away what has gathered in the TUN while nobody routed.
pub(crate) fn discard_packets(tun: &Tun) {
    let _ = (0..4096).all(|_| tun.get_ref().read(&mut [0; 64]).is_ok());
}

pub(super) fn denied(error: io::Error, capability: &str) -> Error {
    if error.kind() != io::ErrorKind::PermissionDenied {
        return error.into();
    }
    anyhow!(
        "{capability} is missing; run aodvd as root, or with \
         CAP_NET_ADMIN, CAP_NET_RAW and CAP_NET_BIND_SERVICE"
    )
}
