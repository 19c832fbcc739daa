//! One client's connection, from its request to the answer.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;
use tokio::sync::broadcast::{Receiver, error::RecvError};
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use super::api::{Event, Reply, Request};
use super::monitor;

const MAX_REQUEST: u64 = 1024;
/// For a client to ask, and again for it to read the answer.
const TIMEOUT: Duration = Duration::from_secs(10);

/// A client's request, waiting for the daemon.
pub(crate) struct Query {
    pub(crate) request: Request,
    pub(crate) answer: oneshot::Sender<Reply>,
}

/// Reads one request, and writes its answer.
pub(super) async fn serve_client(
    mut stream: UnixStream,
    privileged: bool,
    queries: mpsc::Sender<Query>,
) -> io::Result<()> {
    let mut line = Vec::new();
    let mut reader = BufReader::new((&mut stream).take(MAX_REQUEST));
    timeout(TIMEOUT, reader.read_until(b'\n', &mut line)).await??;
    drop(reader);
    let reply = match serde_json::from_slice::<Request>(&line) {
        Ok(request) if request.is_privileged() && !privileged => {
            Reply::failure("only root and the daemon's own user may do that; try sudo".into())
        }
        Ok(request) => {
            let (answer, reply) = oneshot::channel();
            // If the daemon has stopped, `answer` is dropped and the wait for the reply fails.
            let _ = queries.send(Query { request, answer }).await;
            reply.await.map_err(io::Error::other)?
        }
        Err(error) => Reply::failure(format!("bad request: {error}")),
    };
    if let Reply::Events(events) = reply {
        return stream_events(stream, events).await;
    }
    let mut bytes = serde_json::to_vec(&reply)?;
    drop(reply);
    bytes.push(b'\n');
    timeout(TIMEOUT, stream.write_all(&bytes)).await?
}

/// Until the client closes its side.
async fn stream_events(mut stream: UnixStream, mut events: Receiver<Arc<str>>) -> io::Result<()> {
    let (mut line, mut byte) = (Arc::from(monitor::line(Event::Monitoring)), [0]);
    loop {
        stream.write_all(str::as_bytes(&line)).await?;
        line = tokio::select! {
            event = events.recv() => match event {
                Ok(line) => line,
                Err(RecvError::Lagged(count)) => monitor::line(Event::Lost { count }).into(),
                Err(RecvError::Closed) => return Ok(()),
            },
            // A newline after the request is no reason to end.
            read = stream.read(&mut byte) => match read? {
                0 => return Ok(()),
                _ => "".into(),
            },
        };
    }
}
