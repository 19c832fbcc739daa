//! The command line of aodvd.

use std::path::PathBuf;

use anyhow::ensure;
use clap::Parser;
use ipnet::Ipv4Net;

use crate::control::DEFAULT_SOCKET;
use crate::settings::{self, Settings};
use crate::text;

const MAX_INTERFACES: usize = 32;
const MAX_PREFIXES: usize = 256;

/// Routes IPv4 over a mesh with AODV (RFC 3561).
///
/// Stays in the foreground. SIGTERM or Ctrl-C undoes every change to the host.
#[derive(Debug, Parser)]
#[command(name = "aodvd", version, after_long_help = settings_help())]
pub(crate) struct Options {
    /// Mesh interfaces. The first one's address is the node's identity
    #[arg(value_name = "IFACE", required = true)]
    pub(crate) interfaces: Vec<String>,

    /// Addresses of the mesh; may be repeated [default: the interfaces' subnets]
    #[arg(long = "prefix", value_name = "CIDR", value_parser = prefix)]
    pub(crate) prefixes: Vec<Ipv4Net>,

    /// Change a setting, such as ttl_start=35; may be repeated. Times are in milliseconds
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// Append every step to this file, for aodv-audit
    #[arg(long, value_name = "FILE")]
    pub(crate) trace: Option<PathBuf>,

    /// Where sequence numbers are kept across restarts
    #[arg(long, value_name = "DIR", default_value = "/var/lib/aodvd")]
    pub(crate) state_dir: PathBuf,

    /// The control socket for aodvctl. It appears when the node is ready to route
    #[arg(long, value_name = "PATH", default_value = DEFAULT_SOCKET)]
    pub(crate) socket: PathBuf,
}

impl Options {
    /// Checks what clap cannot, and reads the settings.
    pub(crate) fn settings(&self) -> anyhow::Result<Settings> {
        let (interfaces, prefixes) = (self.interfaces.len(), self.prefixes.len());
        ensure!(
            interfaces <= MAX_INTERFACES,
            "{interfaces} interfaces; the limit is {MAX_INTERFACES}"
        );
        ensure!(
            prefixes <= MAX_PREFIXES,
            "{prefixes} prefixes; the limit is {MAX_PREFIXES}"
        );
        Settings::parse(&self.set)
    }
}

fn prefix(text: &str) -> Result<Ipv4Net, String> {
    let net: Ipv4Net = text
        .parse()
        .map_err(|_| "expected an IPv4 prefix such as 10.0.0.0/24")?;
    if net != net.trunc() {
        return Err(format!(
            "it has host bits set; did you mean {}?",
            net.trunc()
        ));
    }
    Ok(net)
}

fn settings_help() -> String {
    let mut keys: Vec<_> = settings::keys().collect();
    keys.sort_unstable();
    let lines: Vec<_> = keys.chunks(4).map(text::list).collect();
    format!("Keys for --set:\n  {}", lines.join(",\n  "))
}
