//! One machine: its kernel, and its daemon if it has one.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_auth::Signer;
use aodv_trace::{Input, Link};

use super::event::Datagram;
use crate::address::address;
use crate::daemon::Daemon;
use crate::judge::RunResult;
use crate::kernel::Kernel;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum State {
    Running,
    /// The daemon takes no step, and its inputs queue.
    Stalled,
    /// The kernel stands still too.
    Suspended,
    /// The daemon has ended, and the kernel goes on.
    Dead,
    #[default]
    Off,
}

#[derive(Default)]
pub(super) struct Node {
    pub(super) state: State,
    /// When it came to be in that state.
    pub(super) since: u64,
    pub(super) kernel: Kernel,
    pub(super) daemon: Option<Daemon>,
    /// How many daemons have started.
    pub(super) runs: u32,
    /// The earliest `Wake` in the queue.
    pub(super) wake: Option<u64>,
    /// The inputs that wait for the daemon to go on, each with its time.
    pub(super) backlog: Vec<(u64, Input)>,
    /// The packets that the daemon has, or that wait for it.
    pub(super) held: BTreeMap<u64, Datagram>,
    /// The destinations whose latest packet was lost on leaving.
    pub(super) losing: BTreeSet<Ipv4Addr>,
    /// When a message from a node that routes last came on each link.
    pub(super) heard: BTreeMap<Link, u64>,
    pub(super) signer: Option<Signer>,
    /// Sender, index and counter of each signed message that it has acted on, in any run.
    pub(super) acted_on: BTreeSet<(Ipv4Addr, u64, u64)>,
}

impl Node {
    pub(super) fn is_running(&self) -> bool {
        self.state == State::Running
    }

    /// Whether its daemon runs and is not quiet.
    pub(super) fn routes(&self, now: u64) -> RunResult<bool> {
        match &self.daemon {
            Some(daemon) if self.is_running() => Ok(!daemon.is_quiet(now)?),
            _ => Ok(false),
        }
    }

    /// Whether it forwards, and answers ARP.
    pub(super) fn kernel_is_up(&self) -> bool {
        !matches!(self.state, State::Suspended | State::Off)
    }

    /// Whether its kernel forwards along the routes of a dead daemon.
    pub(super) fn has_orphaned_routes(&self) -> bool {
        self.state == State::Dead && !self.kernel.next_hops().is_empty()
    }

    pub(super) fn next_deadline(&self) -> Option<u64> {
        self.daemon.as_ref()?.next_deadline()
    }

    /// Takes a held packet from this node, whose number is `node`.
    pub(super) fn release(&mut self, node: usize, id: u64) -> RunResult<Datagram> {
        let unknown = || {
            format!(
                "{} names packet {id}, which it does not hold",
                address(node)
            )
        };
        Ok(self.held.remove(&id).ok_or_else(unknown)?)
    }
}
