//! The system's `ping`, run on a node.

use std::net::Ipv4Addr;
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::lab::node::Node;

/// One run of the system's own `ping`.
#[derive(Clone, Debug)]
pub struct Ping {
    sent: usize,
    round_trips: Vec<Duration>,
    text: String,
}

impl Node {
    /// Sends `count` echo requests, five a second, with the system's `ping`.
    pub fn ping(&self, destination: Ipv4Addr, count: usize) -> Result<Ping> {
        self.ping_every(Duration::from_millis(200), destination, count)
    }

    /// With no interval, each request follows the last reply.
    pub(crate) fn ping_every(
        &self,
        interval: Duration,
        destination: Ipv4Addr,
        count: usize,
    ) -> Result<Ping> {
        // Longer than a whole discovery, so that its failure is seen.
        const TIMEOUT: &str = "-W30";
        let (count_flag, target) = (format!("-c{count}"), destination.to_string());
        let interval_flag = format!("-i{}", interval.as_secs_f64());
        let done = self.run(&["ping", "-n", &interval_flag, TIMEOUT, &count_flag, &target])?;
        let text = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
        ensure!(
            matches!(done.status.code(), Some(0 | 1)),
            "on node {}: {}",
            self.name(),
            text.trim_end()
        );
        Ok(Ping {
            sent: count,
            round_trips: text.lines().filter_map(round_trip).collect(),
            text,
        })
    }
}

/// A duplicate ends in `(DUP!)`, and so does not count.
fn round_trip(line: &str) -> Option<Duration> {
    let milliseconds: f64 = line
        .split_once(" time=")?
        .1
        .strip_suffix(" ms")?
        .parse()
        .ok()?;
    Duration::try_from_secs_f64(milliseconds / 1e3).ok()
}

impl Ping {
    /// Whether every request, the first included, got its reply.
    pub fn all_answered(&self) -> bool {
        self.round_trips.len() == self.sent
    }

    /// The time that each reply took.
    pub fn round_trips(&self) -> &[Duration] {
        &self.round_trips
    }

    /// What `ping` printed.
    pub fn text(&self) -> &str {
        &self.text
    }
}
