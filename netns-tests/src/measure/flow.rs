//! A one-way stream of numbered datagrams, to see what arrives and when.

use std::collections::BTreeSet;
use std::io::Read;
use std::net::SocketAddrV4;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use socket2::Socket;

use crate::lab::node::Node;
use crate::system::wait::{PATIENCE, wait_for};

pub(crate) const MAX_DATAGRAMS: u32 = 10_000_000;
pub(crate) const PAYLOAD: usize = 64;

/// A running stream. It ends after its count, or when finished or dropped.
#[derive(Debug)]
pub struct Flow {
    shared: Arc<Shared>,
    sender: Option<JoinHandle<()>>,
}

#[derive(Debug)]
struct Shared {
    start: Instant,
    interval: Duration,
    stop_sending: AtomicBool,
    stop_receiving: AtomicBool,
    sent: AtomicU32,
    arrivals: Mutex<Vec<(u32, Instant)>>,
}

/// What became of a [`Flow`].
#[derive(Clone, Debug)]
pub struct Delivery {
    start: Instant,
    interval: Duration,
    sent: u32,
    arrivals: Vec<(u32, Instant)>,
}

impl Flow {
    /// Starts to send up to `count` datagrams of 64 bytes, one every `interval`.
    pub fn start(from: &Node, to: &Node, interval: Duration, count: u32) -> Result<Self> {
        Self::of_size(PAYLOAD, from, to, interval, count)
    }

    /// Like `start`, with datagrams of `size` bytes, which is at least 64.
    pub fn of_size(
        size: usize,
        from: &Node,
        to: &Node,
        interval: Duration,
        count: u32,
    ) -> Result<Self> {
        let (source, sink) = (from.udp(0)?, to.udp(0)?);
        let target = SocketAddrV4::new(to.address(), sink.local_addr()?.port());
        let padding = vec![0; size - PAYLOAD];
        // A datagram that the kernel refuses counts as lost.
        let send =
            move |payload: &[u8]| drop(source.send_to(&[payload, &padding].concat(), target));
        Self::through(send, sink.into(), interval, count)
    }

    /// Like `start`, for datagrams that are given to `send` and come out of `sink`.
    pub(crate) fn through(
        send: impl Fn(&[u8]) + Send + 'static,
        sink: Socket,
        interval: Duration,
        count: u32,
    ) -> Result<Self> {
        ensure!(
            count <= MAX_DATAGRAMS,
            "a flow has at most {MAX_DATAGRAMS} datagrams"
        );
        sink.set_read_timeout(Some(Duration::from_millis(100)))?;
        sink.set_recv_buffer_size(1 << 22)?;

        let shared = Arc::new(Shared {
            start: Instant::now(),
            interval,
            stop_sending: AtomicBool::new(false),
            stop_receiving: AtomicBool::new(false),
            sent: AtomicU32::new(0),
            arrivals: Mutex::default(),
        });
        let (sending, receiving) = (Arc::clone(&shared), Arc::clone(&shared));
        thread::spawn(move || receiving.receive(&sink));
        let sender = thread::spawn(move || sending.send(send, count));
        Ok(Self {
            shared,
            sender: Some(sender),
        })
    }

    /// Waits, for at most 30 s, until `count` datagrams sent from now on have arrived.
    pub fn wait_for_delivery(&self, count: usize) -> Result<()> {
        self.wait_within(PATIENCE, count)
    }

    pub(crate) fn wait_within(&self, limit: Duration, count: usize) -> Result<()> {
        let first = self.next_number();
        wait_for("the flow to arrive", limit, || {
            let arrivals = self.shared.arrivals();
            let fresh = arrivals.iter().filter(|(number, _)| *number >= first);
            Ok((fresh.count() >= count).then_some(()))
        })
    }

    /// The number of a datagram that has yet to leave.
    pub(crate) fn next_number(&self) -> u32 {
        // Skip one, since that datagram may have left without being counted yet.
        self.shared.sent.load(SeqCst) + 1
    }

    /// When a datagram with this number or a later one first arrived.
    pub(crate) fn first_arrival(&self, first: u32) -> Option<Instant> {
        let arrivals = self.shared.arrivals();
        let arrival = arrivals.iter().find(|(number, _)| *number >= first);
        arrival.map(|&(_, at)| at)
    }

    /// Waits until the whole count has been sent, then finishes.
    pub fn complete(mut self) -> Delivery {
        self.join_sender();
        self.finish()
    }

    /// Stops sending, and gives the last datagram up to 5 s to arrive.
    pub fn finish(mut self) -> Delivery {
        self.stop_sender();
        let sent = self.shared.sent.load(SeqCst);
        // If it never comes, the result shows it as lost.
        let _ = wait_for("the last datagram", Duration::from_secs(5), || {
            let arrivals = self.shared.arrivals();
            let arrived = arrivals.iter().rev().any(|(number, _)| number + 1 == sent);
            Ok((arrived || sent == 0).then_some(()))
        });
        self.so_far()
    }

    pub(crate) fn so_far(&self) -> Delivery {
        let arrivals = self.shared.arrivals().clone();
        let sent = self.shared.sent.load(SeqCst);
        Delivery {
            start: self.shared.start,
            interval: self.shared.interval,
            sent,
            arrivals,
        }
    }

    pub(crate) fn stop_sender(&mut self) {
        self.shared.stop_sending.store(true, SeqCst);
        if let Some(sender) = &self.sender {
            sender.thread().unpark();
        }
        self.join_sender();
    }

    fn join_sender(&mut self) {
        if let Some(sender) = self.sender.take() {
            let _ = sender.join();
        }
    }
}

impl Drop for Flow {
    fn drop(&mut self) {
        self.stop_sender();
        self.shared.stop_receiving.store(true, SeqCst);
    }
}

impl Shared {
    fn send(&self, send: impl Fn(&[u8]), count: u32) {
        let (start, interval) = (self.start, self.interval);
        let mut payload = [0; PAYLOAD];
        for number in 0..count {
            let due = interval.saturating_mul(number);
            while !self.stop_sending.load(SeqCst) && start.elapsed() < due {
                thread::park_timeout(due.saturating_sub(start.elapsed()));
            }
            if self.stop_sending.load(SeqCst) {
                return;
            }
            payload[..4].copy_from_slice(&number.to_be_bytes());
            send(&payload);
            self.sent.store(number + 1, SeqCst);
        }
    }

    fn receive(&self, mut socket: &Socket) {
        let mut number = [0; 4];
        while !self.stop_receiving.load(SeqCst) {
            if socket.read(&mut number).is_ok() {
                self.arrivals()
                    .push((u32::from_be_bytes(number), Instant::now()));
            }
        }
    }

    fn arrivals(&self) -> MutexGuard<'_, Vec<(u32, Instant)>> {
        self.arrivals.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Delivery {
    /// How many datagrams were sent. They are numbered from 0.
    pub fn sent(&self) -> u32 {
        self.sent
    }

    /// The numbers that arrived, in the order in which they did.
    pub fn arrived(&self) -> Vec<u32> {
        self.arrivals.iter().map(|(number, _)| *number).collect()
    }

    /// The numbers that never arrived.
    pub fn lost(&self) -> Vec<u32> {
        let arrived = BTreeSet::from_iter(self.arrived());
        (0..self.sent)
            .filter(|number| !arrived.contains(number))
            .collect()
    }

    /// For each arrival, the time since it was due to leave.
    pub(crate) fn delays(&self) -> impl Iterator<Item = Duration> {
        let delay = |&(number, at): &(u32, Instant)| {
            (at - self.start).saturating_sub(self.interval.saturating_mul(number))
        };
        self.arrivals.iter().map(delay)
    }

    /// The longest time between two arrivals.
    pub fn longest_gap(&self) -> Duration {
        let gaps = self.arrivals.windows(2).map(|pair| pair[1].1 - pair[0].1);
        gaps.max().unwrap_or_default()
    }
}
