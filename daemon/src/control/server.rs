//! Serves the control socket. Each client has a task of its own, so none can stall routing.

use std::collections::VecDeque;
use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use socket2::{Domain, SockAddr, Socket, Type};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::api::{Failure, Reply, Request};
use crate::storage::dir::MadeDirs;

/// A further client takes the place of the oldest.
const MAX_CLIENTS: usize = 32;
const MAX_REQUEST: u64 = 1024;
const PATIENCE: Duration = Duration::from_secs(10);
/// What `sockaddr_un` holds, less the `~` of the hidden name.
const MAX_PATH: usize = 106;

/// A client's request, waiting for the node.
pub(crate) struct Query(Request, oneshot::Sender<Reply>);

impl Query {
    pub(crate) fn answer(self, reply: impl FnOnce(Request) -> Reply) {
        // The client may have left.
        let _ = self.1.send(reply(self.0));
    }
}

/// The control socket. Dropping it removes the file.
pub(crate) struct Server {
    path: PathBuf,
    /// Where the socket is: `PATH~` until it is published.
    current: PathBuf,
    queries: mpsc::Receiver<Query>,
    _made: MadeDirs,
}

impl Server {
    /// Listens under a hidden name, which keeps other daemons off `path` while we start.
    pub(crate) fn claim(path: &Path) -> Result<Self> {
        let claim = || {
            let mut hidden = path.as_os_str().to_owned();
            ensure!(
                hidden.len() <= MAX_PATH,
                "its path is longer than {MAX_PATH} bytes"
            );
            hidden.push("~");
            let hidden = PathBuf::from(hidden);
            let made = MadeDirs::ensure(path.parent().unwrap_or(path))?;
            // In this order, a daemon that publishes meanwhile is seen under one name.
            clear(&hidden)?;
            clear(path)?;
            let listener = UnixListener::bind(&hidden)?;
            let (sender, queries) = mpsc::channel(MAX_CLIENTS);
            tokio::spawn(accept(listener, sender));
            let server = Self {
                path: path.into(),
                current: hidden,
                queries,
                _made: made,
            };
            // No request changes anything, so anyone may ask.
            fs::set_permissions(&server.current, Permissions::from_mode(0o666))?;
            Ok(server)
        };
        claim().with_context(|| format!("cannot use the control socket {path:?}"))
    }

    /// Makes the socket appear, already listening.
    pub(crate) fn publish(&mut self) -> Result<()> {
        fs::rename(&self.current, &self.path)
            .with_context(|| format!("cannot create the control socket {:?}", self.path))?;
        self.current.clone_from(&self.path);
        Ok(())
    }

    pub(crate) async fn next(&mut self) -> Query {
        match self.queries.recv().await {
            Some(query) => query,
            None => std::future::pending().await,
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.current);
    }
}

/// Removes a socket that nobody listens on, and refuses to touch anything else.
fn clear(path: &Path) -> Result<()> {
    let Ok(metadata) = path.symlink_metadata() else {
        return Ok(());
    };
    ensure!(
        metadata.file_type().is_socket(),
        "{path:?} exists and is not a socket"
    );
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.set_nonblocking(true)?;
    match socket.connect(&SockAddr::unix(path)?) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => Ok(fs::remove_file(path)?),
        Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error.into()),
        _ => bail!("another program is listening on it; give each aodvd its own --socket"),
    }
}

async fn accept(listener: UnixListener, queries: mpsc::Sender<Query>) {
    let mut clients = VecDeque::<JoinHandle<_>>::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of descriptors, most likely; trying again at once would spin.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        clients.retain(|client| !client.is_finished());
        if clients.len() >= MAX_CLIENTS
            && let Some(oldest) = clients.pop_front()
        {
            oldest.abort();
        }
        clients.push_back(tokio::spawn(timeout(
            PATIENCE,
            converse(stream, queries.clone()),
        )));
        // A client that has asked is answered before a crowd behind it can push it out.
        tokio::task::yield_now().await;
    }
}

async fn converse(mut stream: UnixStream, queries: mpsc::Sender<Query>) -> io::Result<()> {
    let mut line = Vec::new();
    let mut reader = BufReader::new((&mut stream).take(MAX_REQUEST));
    reader.read_until(b'\n', &mut line).await?;
    let reply = match serde_json::from_slice(&line) {
        Ok(request) => {
            let (sender, receiver) = oneshot::channel();
            // If the node has stopped, the next line says so.
            let _ = queries.send(Query(request, sender)).await;
            receiver.await.map_err(io::Error::other)?
        }
        Err(error) => Reply::Failure(Failure {
            error: format!("bad request: {error}"),
        }),
    };
    let mut bytes = serde_json::to_vec(&reply)?;
    drop(reply);
    bytes.push(b'\n');
    stream.write_all(&bytes).await
}
