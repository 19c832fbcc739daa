//! What a router costs the packets that the kernel forwards for it.
//!
//! Each rate is taken twice. With a sending and a receiving thread, it is what a tool such as
//! iperf shows. With one thread for both, it is the work of one core, so idle time hides no cost.

use std::io::{self, ErrorKind, Read};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use socket2::Socket;

use super::mesh::Mesh;
use super::plan::Plan;
use super::results::{Measure, Readings};
use super::subject::Subject;
use crate::measure::flow::PAYLOAD;
use crate::system::threads::{in_parallel, join};
use crate::system::wait::PATIENCE;
use crate::{Node, Topology};

const TCP: Measure = Measure::new("tcp_forwarding", "TCP over 3 hops", "Gbit/s");
const UDP: Measure = Measure::new(
    "udp_forwarding",
    "64-byte UDP over 3 hops",
    "1000 packets/s",
);
const TCP_ONE_CORE: Measure = Measure::new("tcp_one_core", "TCP, all on one core", "Gbit/s");
const UDP_ONE_CORE: Measure =
    Measure::new("udp_one_core", "UDP, all on one core", "1000 packets/s");

/// Short and many, so that changes in the machine's speed affect all subjects alike.
const BURST: Duration = Duration::from_millis(50);
const ROUNDS: u16 = 60;
/// Memory layout shifts a mesh's rates by a few percent, so the meshes are rebuilt this often.
const ROUNDS_PER_MESH: u16 = 10;
const TCP_WRITE: usize = 128 << 10;

pub(super) fn alternate(plan: &Plan, subjects: &[Subject]) -> Result<Readings> {
    let mut readings = Readings::new();
    for rounds in plan.groups(ROUNDS, ROUNDS_PER_MESH) {
        let meshes = in_parallel(subjects, |&subject| {
            Mesh::start(plan, subject, Topology::chain(4)?)
        })?;
        for mesh in rounds.flat_map(|_| &meshes) {
            let rates = rates(&mesh.lab["A"], &mesh.lab["D"]);
            let rates = rates.map_err(|error| mesh.failure(format!("{error:#}")))?;
            readings.extend(rates.map(|(measure, rate)| (measure, mesh.subject, rate)));
        }
        meshes.into_iter().try_for_each(Mesh::finish)?;
    }
    Ok(readings)
}

fn rates(from: &Node, to: &Node) -> Result<[(&'static Measure, f64); 4]> {
    let (gigabits, thousands) = (8e-9, 1e-3 / PAYLOAD as f64);
    Ok([
        (
            &TCP,
            Connection::tcp(from, to)?.with_two_threads()? * gigabits,
        ),
        (
            &UDP,
            Connection::udp(from, to)?.with_two_threads()? * thousands,
        ),
        (
            &TCP_ONE_CORE,
            Connection::tcp(from, to)?.with_one_thread()? * gigabits,
        ),
        (
            &UDP_ONE_CORE,
            Connection::udp(from, to)?.with_one_thread()? * thousands,
        ),
    ])
}

/// Connected sockets, and the size of a write. Rates are in bytes a second.
struct Connection {
    source: Socket,
    sink: Socket,
    size: usize,
}

impl Connection {
    fn tcp(from: &Node, to: &Node) -> Result<Self> {
        let listener = to.enter(|| Ok(TcpListener::bind((Ipv4Addr::UNSPECIFIED, 0))?))?;
        let target = (to.address(), listener.local_addr()?.port()).into();
        let source = from.enter(|| Ok(TcpStream::connect_timeout(&target, PATIENCE)?))?;
        let (sink, _) = listener.accept()?;
        Ok(Self {
            source: source.into(),
            sink: sink.into(),
            size: TCP_WRITE,
        })
    }

    fn udp(from: &Node, to: &Node) -> Result<Self> {
        let (source, sink) = (from.udp(0)?, to.udp(0)?);
        source.connect((to.address(), sink.local_addr()?.port()))?;
        Ok(Self {
            source: source.into(),
            sink: sink.into(),
            size: PAYLOAD,
        })
    }

    fn with_one_thread(self) -> io::Result<f64> {
        self.source.set_nonblocking(true)?;
        self.sink.set_nonblocking(true)?;
        let mut buffer = vec![0; self.size];
        rate(|| {
            zero_if_blocked(self.source.send(&buffer))?;
            zero_if_blocked((&self.sink).read(&mut buffer))
        })
    }

    fn with_two_threads(self) -> io::Result<f64> {
        // So that neither waits for long once the other has stopped.
        self.source.set_write_timeout(Some(BURST / 10))?;
        self.sink.set_read_timeout(Some(BURST / 10))?;
        let (sent, mut received) = (vec![0; self.size], vec![0; self.size]);
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            let sender = scope.spawn(|| {
                while !done.load(Relaxed) {
                    zero_if_blocked(self.source.send(&sent))?;
                }
                Ok(())
            });
            let rate = rate(|| zero_if_blocked((&self.sink).read(&mut received)));
            done.store(true, Relaxed);
            join(sender).and(rate)
        })
    }
}

/// Repeats `step`, which tells how much has arrived, for one burst.
fn rate(mut step: impl FnMut() -> io::Result<usize>) -> io::Result<f64> {
    let (start, mut arrived) = (Instant::now(), 0.0);
    // On a busy machine, the sender may not even have run by the end of a burst.
    while start.elapsed() < if arrived > 0.0 { BURST } else { PATIENCE } {
        arrived += step()? as f64;
    }
    Ok(arrived / start.elapsed().as_secs_f64())
}

fn zero_if_blocked(result: io::Result<usize>) -> io::Result<usize> {
    match result {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(0),
        result => result,
    }
}
