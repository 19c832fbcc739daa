//! TCP connections between two nodes.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

use socket2::{Domain, Socket, Type};

use super::*;

/// A TCP connection whose first packet has been sent.
pub struct Dialed(TcpStream, TcpListener);

/// Both ends of one.
pub struct Connection(pub [TcpStream; 2]);

impl Dialed {
    /// The `server` listens on the port of `to`, whose address need not be its own.
    pub fn new(client: &Node, server: &Node, to: impl Into<SocketAddr>) -> Result<Self> {
        let to = to.into();
        let listener =
            server.enter(|| Ok(TcpListener::bind((Ipv4Addr::UNSPECIFIED, to.port()))?))?;
        listener.set_nonblocking(true)?;
        let socket =
            client.enter(|| Ok(Socket::new(Domain::IPV4, Type::STREAM.nonblocking(), None)?))?;
        let error = socket
            .connect(&to.into())
            .err()
            .and_then(|e| e.raw_os_error());
        ensure!(error == Some(nix::libc::EINPROGRESS), "{error:?}");
        socket.set_nonblocking(false)?;
        Ok(Self(socket.into(), listener))
    }

    pub fn accept(self) -> Result<Connection> {
        let what = format!("a connection to {}", self.1.local_addr()?);
        let (server, _) = wait_for(&what, || Ok(self.1.accept().ok()))?;
        Ok(Connection([self.0, server]))
    }
}

impl Connection {
    /// The client's address, as the server sees it.
    pub fn source(&self) -> Result<String> {
        Ok(self.0[1].peer_addr()?.ip().to_string())
    }

    pub fn send(&self, from: usize) -> Result<()> {
        Ok((&self.0[from]).write_all(&[7; 4000])?)
    }

    pub fn receive(&self, from: usize) -> Result<()> {
        let mut to = &self.0[1 - from];
        to.set_read_timeout(Some(PATIENCE))?;
        let read = to.read_exact(&mut [0; 4000]);
        read.with_context(|| format!("{to:?}"))
    }

    pub fn talk(&self) -> Result<()> {
        [0, 1]
            .into_iter()
            .try_for_each(|from| self.send(from).and_then(|()| self.receive(from)))
    }
}
