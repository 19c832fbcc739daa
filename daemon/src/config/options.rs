//! The command line of aodvd.

use std::path::PathBuf;

use clap::{Parser, ValueHint};
use ipnet::Ipv4Net;

use super::keys::{keys, prefix};
use crate::text;

/// Routes IPv4 over a mesh with AODV (RFC 3561).
///
/// Stays in the foreground. SIGHUP reloads the configuration and the keys. SIGTERM or Ctrl-C undoes
/// every change to the host. Exits 0 after a clean stop, 1 if it cannot start, and 2 for a bad option
/// or configuration.
#[derive(Clone, Debug, Parser)]
#[command(name = "aodvd", version, after_long_help = settings_help())]
pub(crate) struct Options {
    /// Mesh interfaces. The first one's address is the node's identity
    #[arg(value_name = "IFACE", required_unless_present_any = ["config", "set"])]
    pub(crate) interfaces: Vec<String>,

    /// Read settings from this TOML file. The command line overrides it
    #[arg(long, value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,

    /// Check the settings and the key file, and exit
    #[arg(long)]
    pub(crate) check: bool,

    /// Remove the routes and restore the sysctls that a dead daemon with these settings left, and exit
    #[arg(long, conflicts_with = "check")]
    pub(crate) clean_up: bool,

    /// Addresses of the mesh; may be repeated [default: the interfaces' subnets]
    #[arg(long = "prefix", value_name = "CIDR", value_parser = prefix)]
    pub(crate) prefixes: Vec<Ipv4Net>,

    /// Be the router for this network, or with 0.0.0.0/0 a gateway; may be repeated
    #[arg(long, value_name = "CIDR", value_parser = prefix)]
    pub(crate) announce: Vec<Ipv4Net>,

    /// Reach the outside through a gateway, and relay for others that do
    #[arg(long)]
    pub(crate) use_gateway: bool,

    /// Sign and verify control messages. One hex key a line: the first signs, and all verify
    #[arg(long, value_name = "FILE")]
    pub(crate) key_file: Option<PathBuf>,

    /// Change a setting, such as ttl_start=35; may be repeated. Times are in milliseconds
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,

    /// Append every step to this file, for aodv-audit
    #[arg(long, value_name = "FILE")]
    pub(crate) trace: Option<PathBuf>,

    /// Where sequence numbers are kept across restarts [default: /var/lib/aodvd]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(crate) state_dir: Option<PathBuf>,

    /// The control socket, which appears when the node is ready to route [default: /run/aodvd/aodvd.sock]
    #[arg(long, value_name = "PATH")]
    pub(crate) socket: Option<PathBuf>,
}

fn settings_help() -> String {
    let mut keys: Vec<_> = keys().collect();
    keys.sort_unstable();
    let lines: Vec<_> = keys.chunks(4).map(text::list).collect();
    format!("Keys for --set and the file:\n  {}", lines.join(",\n  "))
}
