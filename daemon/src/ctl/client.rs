//! One request to the daemon, and the lines that answer it.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::control::api::{Failure, Request};
use crate::control::server;

const TIMEOUT: Duration = Duration::from_secs(10);

/// Holds the largest table, with every precursor.
const MAX_REPLY: u64 = 512 << 20;

pub(super) struct Connection(BufReader<UnixStream>);

impl Connection {
    pub(super) fn open(path: &Path, request: Request) -> Result<Self> {
        let open = || -> io::Result<_> {
            // A daemon that has yet to route listens under another name.
            let hidden = |error| UnixStream::connect(server::hidden(path)).map_err(|_| error);
            let mut stream = UnixStream::connect(path).or_else(hidden)?;
            let open_ended = request.asks_the_mesh() || matches!(request, Request::Monitor);
            stream.set_read_timeout((!open_ended).then_some(TIMEOUT))?;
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

    pub(super) fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        match (&mut self.0).take(MAX_REPLY).read_line(&mut line) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                bail!("aodvd gave no answer in {} s", TIMEOUT.as_secs())
            }
            result => result.context("cannot read aodvd's answer")?,
        };
        ensure!(line.ends_with('\n'), "aodvd has hung up");
        match serde_json::from_str(&line) {
            // A `reload` event has an `error` field too, but is no refusal of our request.
            Ok(Failure { error }) if !line.starts_with("{\"event\"") => {
                bail!("aodvd says: {error}")
            }
            _ => Ok(line),
        }
    }
}
