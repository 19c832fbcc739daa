//! Serves the control socket. Each client has a task of its own, so none can stall routing.

use std::collections::VecDeque;
use std::fs::{self, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use nix::unistd::geteuid;
use socket2::{Domain, SockAddr, Socket, Type};
use tokio::net::UnixListener;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::sleep;

pub(crate) use super::session::Query;
use super::session::serve_client;
use crate::storage::dir::CreatedDirs;

/// A further client takes the place of the oldest, but never of one with more privilege.
const MAX_CLIENTS: usize = 32;
/// What `sockaddr_un` holds, less the `~` of the hidden name.
const MAX_PATH: usize = 106;

/// Where the socket is until the node first routes.
pub(crate) fn hidden(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push("~");
    name.into()
}

/// The control socket. Dropping it removes the file.
pub(crate) struct Server {
    path: PathBuf,
    /// Where the socket is: `PATH~` until it is published.
    current: PathBuf,
    _created: CreatedDirs,
}

impl Server {
    /// Listens under a hidden name, which keeps other daemons off `path` while we start.
    pub(crate) fn claim(path: &Path) -> Result<(Self, mpsc::Receiver<Query>)> {
        let claim = || {
            ensure!(
                path.as_os_str().len() <= MAX_PATH,
                "its path is longer than {MAX_PATH} bytes"
            );
            let hidden = hidden(path);
            let created = CreatedDirs::ensure(path.parent().unwrap_or(path))?;
            // In this order, a daemon that publishes meanwhile is seen under one name.
            clear(&hidden)?;
            clear(path)?;
            let listener = UnixListener::bind(&hidden)?;
            let (sender, queries) = mpsc::channel(MAX_CLIENTS);
            tokio::spawn(accept(listener, sender));
            let server = Self {
                path: path.into(),
                current: hidden,
                _created: created,
            };
            // Anyone may connect. A request that changes anything is checked against the peer's UID.
            fs::set_permissions(&server.current, Permissions::from_mode(0o666))?;
            Ok((server, queries))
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
    let mut clients = VecDeque::<(bool, JoinHandle<_>)>::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of descriptors, most likely; trying again at once would spin.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let peer = stream.peer_cred().map(|peer| peer.uid());
        let privileged = peer.is_ok_and(|uid| uid == 0 || uid == geteuid().as_raw());
        clients.retain(|(_, client)| !client.is_finished());
        if clients.len() >= MAX_CLIENTS {
            let oldest = clients.iter().position(|(privileged, _)| !privileged);
            match oldest
                .or(privileged.then_some(0))
                .and_then(|at| clients.remove(at))
            {
                Some((_, client)) => client.abort(),
                None => continue,
            }
        }
        clients.push_back((
            privileged,
            tokio::spawn(serve_client(stream, privileged, queries.clone())),
        ));
        // Lets this client be answered before a burst of later ones can evict it.
        tokio::task::yield_now().await;
    }
}
