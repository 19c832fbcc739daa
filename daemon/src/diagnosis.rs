//! Finds what stands between this node and a working mesh, and what cures it.
//!
//! It judges by what packets do and what the kernel answers, and sends nothing. [`Diagnosis`] owns
//! its state and never calls the engine: `node` shows it what happens, and asks whether to relay.
//! An idle node on a healthy host has no deadline here.

mod firewall;
pub(crate) mod host_cures;
pub(crate) mod interfaces;
mod neighbors;
mod relaying;
mod twins;

use std::task::{Context, Poll};

use self::firewall::Firewall;
use self::{neighbors::Neighbors, relaying::Relaying, twins::Twins};
use crate::clock::MS;
use crate::counters::{Counters, Fault};
use crate::host::Host;
use crate::problem::{Kind, Problem};

/// Radios change their settings with no notification, so an active node asks this often.
const SURVEY_INTERVAL: u64 = 3000 * MS;

pub(crate) struct Diagnosis {
    /// `None` without `watch_firewall`, or if it cannot be had.
    firewall: Option<Firewall>,
    relaying: Relaying,
    pub(crate) twins: Twins,
    pub(crate) neighbors: Neighbors,
    /// What the last survey found.
    surveyed: Vec<Problem>,
    survey_at: u64,
    counters: Counters,
}

impl Diagnosis {
    pub(crate) fn new(host: &Host, counters: Counters) -> Self {
        let mut diagnosis = Self {
            firewall: None,
            relaying: Relaying::default(),
            twins: Twins::default(),
            neighbors: Neighbors::default(),
            surveyed: Vec::new(),
            survey_at: 0,
            counters,
        };
        diagnosis.reconfigure(host);
        diagnosis
    }

    /// A reload may be the cure, and is how to tell us of one that we cannot see. So all is judged anew.
    pub(crate) fn reconfigure(&mut self, host: &Host) {
        (self.relaying, self.neighbors) = Default::default();
        self.firewall = None;
        if host.settings.watch_firewall {
            let firewall = Firewall::start(host);
            self.firewall = firewall.map_err(|error| self.failed(&error)).ok();
        }
    }

    fn failed(&self, error: &std::io::Error) {
        let text = format_args!(
            "cannot watch for packets that a firewall drops: {error}; load the modules \
             nft_counter and nft_limit, or set watch_firewall = false"
        );
        self.counters.warn(Fault::Nftables, text);
    }

    pub(crate) fn poll_readable(&self, context: &mut Context<'_>) -> Poll<()> {
        let firewall = self.firewall.as_ref();
        firewall.map_or(Poll::Pending, |firewall| firewall.poll_readable(context))
    }

    /// Returns whether there may be more to read.
    pub(crate) fn read(&mut self, host: &Host, now: u64) -> bool {
        let heard = |ifindex, from, mac| self.twins.frame(host, now, ifindex, from, mac);
        (self.firewall.as_mut()).is_some_and(|firewall| firewall.read(host, now, heard))
    }

    /// A control message has left, or this host's firewall has refused it.
    pub(crate) fn sent(&mut self, now: u64, refused: bool) {
        if let Some(firewall) = &mut self.firewall {
            firewall.sent(now, refused);
        }
    }

    /// Reads the firewall's counts now, for someone who waits.
    pub(crate) fn look_now(&mut self, now: u64) {
        if let Some(firewall) = &mut self.firewall {
            firewall.look_by(now);
        }
    }

    /// Packets have vanished, and we have yet to see where.
    pub(crate) fn is_searching(&self) -> bool {
        self.firewall.as_ref().is_some_and(Firewall::is_searching)
    }

    pub(crate) fn host_changed(&mut self) {
        self.survey_at = 0;
    }

    pub(crate) fn survey_is_due(&self, now: u64, active: bool) -> bool {
        self.survey_at == 0 || active && self.survey_at <= now
    }

    pub(crate) fn set_survey(&mut self, now: u64, found: Vec<Problem>) {
        (self.surveyed, self.survey_at) = (found, now + SURVEY_INTERVAL);
    }

    pub(crate) fn deadline(&self) -> Option<u64> {
        let firewall = self.firewall.as_ref().and_then(Firewall::deadline);
        let others = [self.twins.deadline(), self.neighbors.deadline()];
        let all = [firewall, self.relaying.deadline()]
            .into_iter()
            .chain(others);
        all.flatten().min()
    }

    /// An `active` node has a valid route.
    pub(crate) fn run_timers(&mut self, host: &Host, now: u64, active: bool) {
        self.twins.expire(now);
        self.neighbors.expire(now);
        let Some(firewall) = &mut self.firewall else {
            return;
        };
        let result = firewall.run_timers(host, now, active);
        if firewall.take_change() {
            self.relaying.firewall_changed();
        }
        if self.relaying.resumes(now) {
            firewall.relaying_resumed(now);
        } else if self.relaying.is_on() && firewall.blocks_relaying(now) {
            self.relaying.stop(now);
            firewall.relaying_stopped();
        }
        if let Err(error) = result {
            self.failed(&error);
        }
    }

    /// Whether packets that others route through this node would get through it.
    pub(crate) fn can_relay(&self, host: &Host) -> bool {
        self.relaying.is_on() && !host.overrides.blocks_relaying
    }

    pub(crate) fn problems(&self, host: &Host) -> Vec<Problem> {
        let mut problems = Vec::from_iter(self.firewall.iter().flat_map(Firewall::problems));
        if !self.can_relay(host) {
            let text = "this node cannot forward, so it relays for nobody, and routes go around it";
            let cure = "remove the cause, and it relays again by itself";
            problems.push(Problem::new(Kind::NotRelaying, text).cure(cure));
        }
        problems.extend(self.surveyed.iter().cloned());
        problems.extend(self.twins.problems());
        problems.extend(self.neighbors.problems());
        problems
    }
}
