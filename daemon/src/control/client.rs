//! The program aodvctl.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Parser;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::api::{Failure, Request};
use super::{DEFAULT_SOCKET, tables};

const PATIENCE: Duration = Duration::from_secs(10);

/// Holds the largest table, with every precursor.
const MAX_REPLY: u64 = 512 << 20;

/// Asks a running aodvd about itself.
#[derive(Debug, Parser)]
#[command(name = "aodvctl", version)]
pub(crate) struct Options {
    /// The daemon's control socket
    #[arg(long, global = true, value_name = "PATH", default_value = DEFAULT_SOCKET)]
    socket: PathBuf,

    /// Print one JSON object instead of a table
    #[arg(long, global = true)]
    json: bool,

    #[command(subcommand)]
    request: Request,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let path = &options.socket;
    let line = ask(path, options.request).map_err(|error| match error.kind() {
        ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
            anyhow!("no aodvd is listening on {path:?}; start it, or name its --socket")
        }
        ErrorKind::WouldBlock => anyhow!("aodvd gave no answer in {} s", PATIENCE.as_secs()),
        _ => anyhow!("cannot ask aodvd on {path:?}: {error}"),
    })?;
    ensure!(line.ends_with('\n'), "aodvd hung up before it had answered");
    if let Ok(Failure { error }) = serde_json::from_str(&line) {
        bail!("aodvd says: {error}");
    }
    let text = match options.request {
        _ if options.json => parse::<IgnoredAny>(&line).map(|_| line)?,
        Request::Status => tables::status(&parse(&line)?),
        Request::Routes => tables::routes(&parse(&line)?),
        Request::Neighbors => tables::neighbors(&parse(&line)?),
    };
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error).context("cannot print"),
        _ => Ok(()),
    }
}

fn ask(path: &Path, request: Request) -> io::Result<String> {
    let mut stream = UnixStream::connect(path)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all((serde_json::to_string(&request)? + "\n").as_bytes())?;
    let mut line = String::new();
    BufReader::new(stream.take(MAX_REPLY)).read_line(&mut line)?;
    Ok(line)
}

fn parse<T: DeserializeOwned>(line: &str) -> Result<T> {
    serde_json::from_str(line).context("the answer is not one of aodvd's")
}
