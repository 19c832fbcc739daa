//! Sends a scene's transfers or datagrams, and sees what arrives.

use std::io::Read;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::Result;
use socket2::{Domain, SockRef, Socket, Type};

use super::run::{Carried, Pair};
use super::scene::{Scene, Traffic};
use super::timeline::Timeline;
use crate::system::threads::in_parallel;
use crate::{Delivery, Flow, Lab, Node, RadioReport};

const INTERVAL: Duration = Duration::from_millis(40);
/// Between transfers, for the queues to drain.
const PAUSE: Duration = Duration::from_millis(300);
/// The sockets' buffers hold far more than the channel carries in this time.
const POLL: Duration = Duration::from_millis(5);

/// Returns what each pair got through, and the channel's report at the end of the sending.
pub(super) fn send(
    lab: &Lab,
    scene: &Scene,
    timeline: &Timeline,
) -> Result<(Vec<Pair>, RadioReport)> {
    let ends = |&(from, to): &(usize, usize)| (&lab.nodes()[from], &lab.nodes()[to]);
    let mut carried = Vec::new();
    let report;
    if let Traffic::Datagrams(size) = scene.traffic {
        let count = scene.window.div_duration_f64(INTERVAL) as u32;
        let mut flows = Vec::new();
        for (from, to) in scene.pairs.iter().map(ends) {
            flows.push(Flow::of_size(size, from, to, INTERVAL, count)?);
            // Out of step, or every round of datagrams would collide.
            sleep(INTERVAL / scene.pairs.len() as u32);
        }
        timeline.watch(&scene.pairs, || {
            sleep(scene.window);
            Ok(())
        })?;
        report = lab.radio_report()?;
        let deliveries = in_parallel(flows, |flow| Ok(flow.complete()))?;
        carried.extend(deliveries.iter().map(datagrams));
    } else {
        for (turn, pair) in scene.pairs.iter().enumerate() {
            sleep(if turn == 0 { Duration::ZERO } else { PAUSE });
            let (from, to) = ends(pair);
            let bytes = timeline.watch(&[*pair], || transfer(from, to, scene.window))?;
            carried.push(Carried::Tcp {
                mbit_per_s: bytes as f64 * 8e-6 / scene.window.as_secs_f64(),
            });
        }
        report = lab.radio_report()?;
    }
    let pair = |((from, to), carried): ((&Node, &Node), _)| Pair {
        from: from.name().into(),
        to: to.name().into(),
        carried,
    };
    let pairs = scene.pairs.iter().map(ends).zip(carried).map(pair);
    Ok((pairs.collect(), report))
}

fn datagrams(delivery: &Delivery) -> Carried {
    let lost = delivery.lost();
    let gap = |numbers: &[u32]| {
        let start = (INTERVAL * numbers[0]).as_millis() as f64 / 1e3;
        (start, numbers.len())
    };
    Carried::Datagrams {
        sent: delivery.sent(),
        losses: lost.chunk_by(|a, b| a + 1 == *b).map(gap).collect(),
    }
}

/// The bytes that TCP delivers within `window`, connecting included.
fn transfer(from: &Node, to: &Node, window: Duration) -> Result<u64> {
    let listener = to.enter(|| Ok(TcpListener::bind((Ipv4Addr::UNSPECIFIED, 0))?))?;
    listener.set_nonblocking(true)?;
    let target = SocketAddr::from((to.address(), listener.local_addr()?.port()));
    // With a reset at the end, what is still unsent does not spoil the next transfer.
    let prepare = |socket: &Socket| {
        socket.set_linger(Some(Duration::ZERO))?;
        socket.set_nonblocking(true)
    };
    let connect = || {
        let socket = from.enter(|| Ok(Socket::new(Domain::IPV4, Type::STREAM, None)?))?;
        prepare(&socket)?;
        // A failure shows in the first send.
        let _ = socket.connect(&target.into());
        anyhow::Ok(socket)
    };

    let (start, mut received, mut buffer) = (Instant::now(), 0, vec![0; 1 << 16]);
    let (mut source, mut sinks) = (connect()?, Vec::new());
    while start.elapsed() < window {
        if let Err(error) = source.send(&buffer)
            && error.kind() != std::io::ErrorKind::WouldBlock
        {
            // There was no route. A user would try again.
            sleep(20 * POLL);
            source = connect()?;
        }
        sleep(POLL);
        if let Ok((sink, _)) = listener.accept() {
            prepare(&SockRef::from(&sink))?;
            sinks.push(sink);
        }
        for sink in &mut sinks {
            while let Ok(length @ 1..) = sink.read(&mut buffer) {
                received += length as u64;
            }
        }
    }
    Ok(received)
}
