//! Hosts that do more than route a mesh: they have firewalls, NAT, other networks and other addresses.

mod addresses;
mod firewalls;
mod gateway_guide;
mod nat;
mod routes;
mod sysctls;

use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};

use socket2::{Domain, Socket, Type};

use crate::support::*;

fn nft(node: &Node, script: &str) -> Result<()> {
    node.output(&["nft", script]).map(drop)
}

fn answers(from: &Node, to: &str) -> Result<bool> {
    Ok(from.ping(to.parse()?, 1)?.all_answered())
}

/// Waits until no daemon has a valid route.
fn wait_until_idle(lab: &Lab) -> Result<()> {
    let mut running = lab.nodes().iter().filter(|node| node.daemon_id().is_some());
    running.try_for_each(|node| {
        wait_until("the routes to expire", || {
            Ok(ask(node, "status")?["valid_routes"] == 0)
        })
    })
}

/// A TCP connection whose first packet has been sent.
struct Dialed(TcpStream, TcpListener);

/// Both ends of one.
struct Connection([TcpStream; 2]);

impl Dialed {
    /// The `server` listens on the port of `to`, whose address need not be its own.
    fn new(client: &Node, server: &Node, to: impl Into<SocketAddr>) -> Result<Self> {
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

    fn accept(self) -> Result<Connection> {
        let what = format!("a connection to {}", self.1.local_addr()?);
        let (server, _) = wait_for(&what, || Ok(self.1.accept().ok()))?;
        Ok(Connection([self.0, server]))
    }
}

impl Connection {
    /// The client's address, as the server sees it.
    fn source(&self) -> Result<String> {
        Ok(self.0[1].peer_addr()?.ip().to_string())
    }

    fn send(&self, from: usize) -> Result<()> {
        Ok((&self.0[from]).write_all(&[7; 4000])?)
    }

    fn receive(&self, from: usize) -> Result<()> {
        let mut to = &self.0[1 - from];
        to.set_read_timeout(Some(PATIENCE))?;
        let read = to.read_exact(&mut [0; 4000]);
        read.with_context(|| format!("{to:?}"))
    }

    fn talk(&self) -> Result<()> {
        [0, 1]
            .into_iter()
            .try_for_each(|from| self.send(from).and_then(|()| self.receive(from)))
    }
}
