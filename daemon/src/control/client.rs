//! The program aodvctl.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::Ipv4Addr;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{Parser, Subcommand, ValueHint};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::json;

use super::api::{Discovery, Failure, Reloaded, Request};
use super::{DEFAULT_SOCKET, keygen, lines, manuals, metrics, server, tables};
use crate::text::print;

const PATIENCE: Duration = Duration::from_secs(10);

/// Holds the largest table, with every precursor.
const MAX_REPLY: u64 = 512 << 20;

/// Inspects and controls a running aodvd.
///
/// Exits 0 on success, 1 if no daemon answers, it refuses, or no route is found, and 2 for a bad option.
#[derive(Debug, Parser)]
#[command(name = "aodvctl", version)]
pub(crate) struct Options {
    /// The daemon's control socket
    #[arg(long, global = true, value_name = "PATH", default_value = DEFAULT_SOCKET)]
    socket: PathBuf,

    /// Print JSON instead of text
    #[arg(long, global = true)]
    json: bool,

    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Show the node, its problems and its counters
    Status,
    /// Show the routing table
    Routes,
    /// Show the neighbours that are in use or being watched
    #[command(alias = "neighbours")]
    Neighbors,
    /// Find a route, or say why there is none (privileged)
    Discover {
        /// The address to seek
        #[arg(value_name = "ADDR")]
        dest: Ipv4Addr,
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

pub(crate) fn run(options: &Options) -> Result<()> {
    let (ask, json) = (
        |request| Connection::open(&options.socket, request)?.line(),
        options.json,
    );
    let text = match options.command {
        Command::Status => render(ask(Request::Status)?, json, tables::status)?,
        Command::Routes => render(ask(Request::Routes)?, json, tables::routes)?,
        Command::Neighbors => render(ask(Request::Neighbors)?, json, tables::neighbors)?,
        Command::Reload => render(ask(Request::Reload)?, json, reloaded)?,
        Command::Discover { dest } => return discovered(&ask(Request::Discover { dest })?, json),
        Command::Monitor => return monitor(&options.socket, json),
        Command::Metrics => wrap(
            "metrics",
            metrics::text(&parse(&ask(Request::Status)?)?),
            json,
        ),
        Command::Keygen { file: None } => {
            wrap("key", keygen::key()? + if json { "" } else { "\n" }, json)
        }
        Command::Keygen {
            file: Some(ref path),
        } => return keygen::create(path),
        Command::Generate { ref dir } => return manuals::write(dir),
    };
    print(&text).map(drop)
}

fn render<T: DeserializeOwned>(line: String, json: bool, text: fn(&T) -> String) -> Result<String> {
    if json {
        parse::<IgnoredAny>(&line).map(|_| line)
    } else {
        Ok(text(&parse(&line)?))
    }
}

fn wrap(field: &str, text: String, json: bool) -> String {
    if json {
        format!("{}\n", json!({ field: text }))
    } else {
        text
    }
}

fn reloaded(answer: &Reloaded) -> String {
    let how = if answer.restarted {
        "; the change needed a new run, so routes will be found again"
    } else {
        ""
    };
    format!("reloaded{how}\n")
}

fn discovered(line: &str, json: bool) -> Result<()> {
    let Discovery {
        dest,
        route,
        reason,
        elapsed_ms,
        ..
    } = parse(line)?;
    if json {
        print(line)?;
    }
    let route =
        route.with_context(|| format!("no route to {dest}: {}", reason.unwrap_or_default()))?;
    if !json {
        print(&lines::found(dest, &route, elapsed_ms))?;
    }
    Ok(())
}

fn monitor(socket: &Path, json: bool) -> Result<()> {
    let mut connection = Connection::open(socket, Request::Monitor)?;
    loop {
        let line = connection.line()?;
        if !print(&if json { line } else { lines::event(&line) })? {
            return Ok(());
        }
    }
}

struct Connection(BufReader<UnixStream>);

impl Connection {
    fn open(path: &Path, request: Request) -> Result<Self> {
        let open = || -> io::Result<_> {
            // A daemon that has yet to route listens under another name.
            let hidden = |error| UnixStream::connect(server::hidden(path)).map_err(|_| error);
            let mut stream = UnixStream::connect(path).or_else(hidden)?;
            let open_ended = matches!(request, Request::Monitor | Request::Discover { .. });
            stream.set_read_timeout((!open_ended).then_some(PATIENCE))?;
            stream.write_all((serde_json::to_string(&request)? + "\n").as_bytes())?;
            Ok(Self(BufReader::new(stream)))
        };
        open().map_err(|error| match error.kind() {
            ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
                anyhow!("no aodvd is listening on {path:?}; start it, or name its --socket")
            }
            _ => anyhow!("cannot ask aodvd on {path:?}: {error}"),
        })
    }

    fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        match (&mut self.0).take(MAX_REPLY).read_line(&mut line) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                bail!("aodvd gave no answer in {} s", PATIENCE.as_secs())
            }
            result => result.context("cannot read aodvd's answer")?,
        };
        ensure!(line.ends_with('\n'), "aodvd has hung up");
        match serde_json::from_str(&line) {
            // An event may tell of an error without being one.
            Ok(Failure { error }) if !line.starts_with("{\"event\"") => {
                bail!("aodvd says: {error}")
            }
            _ => Ok(line),
        }
    }
}

fn parse<T: DeserializeOwned>(line: &str) -> Result<T> {
    serde_json::from_str(line).context("the answer is not one of aodvd's")
}
