//! The command line of aodvctl.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use aodv_map::Plan;
use clap::builder::RangedI64ValueParser;
use clap::{Parser, Subcommand, ValueHint, value_parser};

use crate::config::DEFAULT_SOCKET;

/// Inspects and controls a running aodvd.
///
/// Exits 0 on success, 1 if no daemon answers, it refuses, or no route is found, 2 for a bad option,
/// and 3 if `doctor` names a problem.
#[derive(Debug, Parser)]
#[command(name = "aodvctl", version)]
pub(crate) struct Options {
    /// The daemon's control socket
    #[arg(long, global = true, value_name = "PATH", default_value = DEFAULT_SOCKET)]
    pub(super) socket: PathBuf,

    /// Print JSON instead of text
    #[arg(long, global = true)]
    pub(super) json: bool,

    #[command(subcommand)]
    pub(super) command: Command,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Show the node, its problems and its counters
    Status,
    /// Name what stands between this node and a working mesh, with the cures; silent if nothing does
    Doctor,
    /// Show the routing table
    Routes,
    /// Show the neighbours that are in use or being watched
    #[command(alias = "neighbours")]
    Neighbors {
        /// Also ask who is in range, which takes a second (privileged)
        #[arg(long)]
        ask: bool,
        /// With --ask: how long to listen. Slow links need more than 1
        #[arg(long, value_name = "SECONDS", requires = "ask", value_parser = wait())]
        wait: Option<u8>,
    },
    /// Find the whole mesh: nodes, links, subnets, gateways and problems (privileged)
    ///
    /// It changes no route. With --json, it prints a NetJSON NetworkGraph.
    Map {
        /// Also write a page with the graph, which needs no other file
        #[arg(long, value_name = "FILE")]
        html: Option<PathBuf>,
        /// How long each node listens for its neighbours. Slow links need more than 1
        #[arg(long, value_name = "SECONDS", value_parser = wait())]
        wait: Option<u8>,
    },
    /// Find a route, or say why there is none (privileged)
    Discover {
        /// The address to seek
        #[arg(value_name = "ADDR")]
        dest: Ipv4Addr,
    },
    /// Show which gateway is in use, why, and which others have answered
    Gateway {
        /// Choose afresh first, which resets connections if another is chosen (privileged)
        #[arg(long)]
        again: bool,
    },
    /// Print routes, breaks, searches and problems as they happen
    Monitor,
    /// Print the counters as Prometheus text
    Metrics,
    /// Read the configuration and the keys again (privileged)
    Reload,
    /// Make a key for --key-file
    Keygen {
        /// Create this file, for its owner alone, instead of printing the key
        file: Option<PathBuf>,
    },
    /// Write the man pages and shell completions of aodvd and aodvctl
    Generate {
        /// Where they go
        #[arg(value_hint = ValueHint::DirPath)]
        dir: PathBuf,
    },
}

fn wait() -> RangedI64ValueParser<u8> {
    value_parser!(u8).range(1..=i64::from(Plan::MAX_PACE))
}
