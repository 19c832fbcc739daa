//! Takes each thing that the daemon needs from the kernel, or says why it cannot.

use std::fs::File;
use std::io;

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use nix::errno::Errno;
use socket2::Socket;
use tokio::io::unix::AsyncFd;

use crate::kernel::links::Link;
use crate::kernel::usage::{Ruleset, Usage};
use crate::kernel::{errno, raw::Raw, sys, sysctl, udp};
use crate::text::list;

/// The named interfaces, in order.
pub(crate) fn find(all: &[Link], names: &[String]) -> Result<Vec<Link>> {
    let mut links: Vec<Link> = Vec::new();
    for name in names {
        let Some(link) = all.iter().find(|link| &link.name == name) else {
            let known = list(all.iter().map(|link| &link.name));
            bail!("there is no interface {name:?}; this host has {known}");
        };
        ensure!(
            !link.loopback,
            "{name} is the loopback interface, which has no neighbours"
        );
        ensure!(!links.contains(link), "the interface {name} is named twice");
        links.push(link.clone());
    }
    Ok(links)
}

pub(super) fn port(interface: &str) -> Result<AsyncFd<Socket>> {
    let socket = udp::bind(interface).map_err(|error| match errno(&error) {
        Errno::EADDRINUSE => {
            anyhow!("UDP port 654 on {interface} is in use: another AODV daemon is running there")
        }
        _ => denied(error, "CAP_NET_BIND_SERVICE")
            .context(format!("cannot bind UDP port 654 on {interface}")),
    })?;
    Ok(sys::watch(socket)?)
}

pub(super) fn raw() -> Result<Raw> {
    let raw = Raw::open().map_err(|error| denied(error, "CAP_NET_RAW"));
    raw.context("cannot open a raw socket")
}

pub(super) fn tun(name: &str) -> Result<AsyncFd<File>> {
    let file = sys::create_tun(name).map_err(|error| match errno(&error) {
        Errno::EBUSY => anyhow!("the name is taken; choose another with --set tun=NAME"),
        Errno::ENOENT | Errno::ENODEV => anyhow!(
            "/dev/net/tun: {error}; load the module (modprobe tun), or pass the device to the container"
        ),
        Errno::EACCES => anyhow!("/dev/net/tun: {error}; give this user access to it"),
        _ => denied(error, "CAP_NET_ADMIN"),
    });
    let file = file.with_context(|| format!("cannot create the TUN device {name}"))?;
    // This only spares us router solicitations, which would be dropped.
    let _ = sysctl::write(&format!("ipv6/conf/{name}/disable_ipv6"), 1);
    Ok(sys::watch(file)?)
}

pub(super) fn usage(ruleset: &Ruleset) -> Result<Usage> {
    let usage = Usage::create(ruleset).map_err(|error| match errno(&error) {
        // Having made the TUN, we have the capability: EPERM means that the table has an owner.
        Errno::EEXIST | Errno::EPERM => {
            anyhow!("the name is taken; choose another with --set tun=NAME")
        }
        _ => anyhow!("{error}; aodvd needs Linux 5.12 or later with nftables (modprobe nf_tables)"),
    });
    usage.with_context(|| format!("cannot create the nftables table {}", ruleset.table))
}

fn denied(error: io::Error, capability: &str) -> Error {
    if error.kind() != io::ErrorKind::PermissionDenied {
        return error.into();
    }
    anyhow!(
        "{capability} is missing; run aodvd as root, or with \
         CAP_NET_ADMIN, CAP_NET_RAW and CAP_NET_BIND_SERVICE"
    )
}
