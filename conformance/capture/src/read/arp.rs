//! ARP, which shows when a node could not reach its next hop.

use std::collections::VecDeque;
use std::net::Ipv4Addr;

/// Nobody need collect them, so older ones are forgotten.
const MAX_KEPT: usize = 1024;

/// An ARP request or reply for IPv4.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Arp {
    /// Since the first packet of all.
    pub t_us: i64,
    /// Who asks or answers.
    pub sender: Ipv4Addr,
    /// Who is sought, or has asked.
    pub target: Ipv4Addr,
    /// Whether it is the answer.
    pub reply: bool,
}

/// The latest of a file, on its own clock.
#[derive(Default)]
pub(crate) struct RecentArp(pub(crate) VecDeque<Arp>);

impl RecentArp {
    pub(super) fn add(&mut self, time_ns: Option<i64>, bytes: &[u8]) {
        let address = |at: usize| Some(Ipv4Addr::from(*bytes.get(at..)?.first_chunk::<4>()?));
        if let [_, _, 8, 0, 6, 4, 0, operation @ (1 | 2), ..] = *bytes
            && let (Some(time_ns), Some(sender), Some(target)) = (time_ns, address(14), address(24))
        {
            self.0.drain(..usize::from(self.0.len() == MAX_KEPT));
            self.0.push_back(Arp {
                t_us: time_ns / 1000,
                sender,
                target,
                reply: operation == 2,
            });
        }
    }
}
