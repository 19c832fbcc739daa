//! Watches for the mesh's packets that this host's firewall drops.
//!
//! Counts on both sides of the firewall show that packets vanish. The kernel then traces some for a
//! moment, which shows where. While packets pass so fast that counting them would cost, it rests.

mod cures;
mod findings;
mod losses;
mod syntax;
mod traces;

use std::net::Ipv4Addr;
use std::task::{Context, Poll};
use std::{io, mem};

use self::findings::Findings;
use self::losses::{Load, Loss, Losses};
use self::traces::Traces;
use crate::clock::MS;
use crate::host::Host;
use crate::kernel::Mac;
use crate::kernel::checkpoints::{Checkpoints, Layout, Notice, Notices};
use crate::prefix::OUTSIDE;
use crate::problem::Problem;

/// As often as the node looks at the use of routes, so that one wake-up serves both.
const LOOK_INTERVAL: u64 = 450 * MS;
/// The wait for packets that are between two counters, or for the rest of a burst of changes.
const SETTLE: u64 = 50 * MS;
/// For how long packets are traced if none is dropped. It spans TCP's first retries.
const TRACE_TIME: u64 = 4000 * MS;
/// The wait after tracing has twice in a row brought no news. Once may be for a loss that has ended.
const TRACE_PAUSE: u64 = 10_000 * MS;

enum Mode {
    Counting,
    Tracing {
        until: u64,
        news: bool,
    },
    /// There is no table.
    Resting(Load),
}

pub(super) struct Firewall {
    checkpoints: Checkpoints,
    notices: Notices,
    mode: Mode,
    losses: Losses,
    traces: Traces,
    findings: Findings,
    look_at: Option<u64>,
    /// No tracing starts before this time.
    trace_at: u64,
    /// The last tracing brought no news, and the firewall has not changed since.
    fruitless: bool,
    /// Something has vanished that tracing should look for.
    suspicion: Loss,
    /// Our table must be built anew.
    stale: bool,
    /// Another program has changed its rules since the last look.
    changing: bool,
    /// A change may have ended the drops of relayed packets.
    changed: bool,
}

impl Firewall {
    pub(super) fn start(host: &Host) -> io::Result<Self> {
        let mut firewall = Self {
            checkpoints: Checkpoints::open(&host.settings.tun)?,
            notices: Notices::open()?,
            mode: Mode::Counting,
            losses: Losses::default(),
            traces: Traces::default(),
            findings: Findings::default(),
            look_at: None,
            trace_at: 0,
            fruitless: false,
            suspicion: Loss::None,
            stale: false,
            changing: false,
            changed: false,
        };
        firewall.build(host, 0)?;
        Ok(firewall)
    }

    pub(super) fn poll_readable(&self, context: &mut Context<'_>) -> Poll<()> {
        self.notices.poll_readable(context)
    }

    /// Gives `heard` the interface and the sender of some of the frames that hold control messages.
    pub(super) fn read(
        &mut self,
        host: &Host,
        now: u64,
        mut heard: impl FnMut(u32, Ipv4Addr, Mac),
    ) -> bool {
        let Some(notices) = self.notices.read(self.checkpoints.port()) else {
            for dropped in self.traces.caught_up(now) {
                self.note(host, now, dropped);
            }
            return false;
        };
        for notice in notices {
            match notice {
                Notice::Changed { table, .. } if table == host.settings.tun => {}
                Notice::Changed { table, .. } if table == self.checkpoints.table => {
                    self.stale = true;
                    self.look_by(now + SETTLE);
                }
                // Programs such as fail2ban change their own sets all the time.
                Notice::Changed { table, elements } => {
                    if self.findings.doubt(Some(&table)) || !elements {
                        self.changing = true;
                        self.look_by(now + SETTLE);
                    }
                }
                Notice::Logged { ifindex, from, mac } => {
                    mac.into_iter().for_each(|mac| heard(ifindex, from, mac));
                    self.look_by(now + LOOK_INTERVAL);
                }
                Notice::Trace(event) => {
                    let own = event.table == self.checkpoints.table;
                    if let Some(dropped) = self.traces.follow(now, event, own) {
                        self.note(host, now, dropped);
                    }
                }
                Notice::Overrun => {
                    self.traces.overrun();
                    if !matches!(self.mode, Mode::Tracing { .. }) {
                        self.findings.doubt(None);
                        self.changing = true;
                    }
                    self.stale = true;
                    self.look_by(now + SETTLE);
                }
            }
        }
        true
    }

    fn note(&mut self, host: &Host, now: u64, mut dropped: traces::Dropped) {
        let Mode::Tracing { until, news } = &mut self.mode else {
            return;
        };
        if let Some(place) = &mut dropped.place
            && let Some(handle) = place.rule
        {
            let (table, chain) = (&place.table, &place.chain);
            place.selective = self
                .checkpoints
                .is_selective(place.family, table, chain, handle);
        }
        if let Some(is_news) = self.findings.note(host, now, dropped) {
            *news |= is_news;
            // A little longer, for the other kinds of packet that it may drop.
            *until = (now + LOOK_INTERVAL).min(*until);
        }
    }

    pub(super) fn sent(&mut self, now: u64, refused: bool) {
        if refused {
            self.suspicion = Loss::Certain;
            self.look_by(now + SETTLE);
        } else {
            self.findings.control_left();
        }
    }

    pub(super) fn look_by(&mut self, at: u64) {
        self.look_at = Some(self.look_at.map_or(at, |planned| planned.min(at)));
    }

    pub(super) fn is_searching(&self) -> bool {
        match self.mode {
            Mode::Tracing { .. } => self.findings.is_empty(),
            Mode::Counting | Mode::Resting(_) => self.suspicion != Loss::None,
        }
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        let deadlines = [self.look_at, self.findings.deadline()];
        deadlines.into_iter().flatten().min()
    }

    pub(super) fn run_timers(&mut self, host: &Host, now: u64, active: bool) -> io::Result<()> {
        self.findings.expire(now);
        let due = self.look_at.take_if(|at| *at <= now).is_some();
        let result = if due { self.look(host, now) } else { Ok(()) };
        if active || !matches!(self.mode, Mode::Counting) {
            self.look_by(now + LOOK_INTERVAL);
        }
        result
    }

    fn look(&mut self, host: &Host, now: u64) -> io::Result<()> {
        let changing = mem::take(&mut self.changing);
        let mut next = None;
        match &mut self.mode {
            Mode::Resting(load) => {
                let calm = load.is_calm(&host.settings.interfaces, now);
                next = (calm || changing).then_some(Mode::Counting);
            }
            Mode::Tracing { until, news } if *until <= now => {
                let pause = mem::replace(&mut self.fruitless, !*news) && !*news;
                self.trace_at = if pause { now + TRACE_PAUSE } else { now };
                next = Some(Mode::Counting);
            }
            Mode::Tracing { .. } | Mode::Counting => {}
        }
        let busy = self.count(now);
        if changing {
            self.changed |= self.findings.firewall_changed();
            (self.trace_at, self.fruitless) = (now, false);
        }
        let may_trace = !matches!(self.mode, Mode::Tracing { .. }) && self.trace_at <= now;
        match mem::replace(&mut self.suspicion, Loss::None) {
            Loss::Certain if may_trace => {
                let (until, news) = (now + TRACE_TIME, false);
                next = Some(Mode::Tracing { until, news });
            }
            Loss::Possible if may_trace => {
                self.suspicion = Loss::Possible;
                self.look_by(now + SETTLE);
            }
            Loss::None if busy && may_trace && !changing && self.findings.is_empty() => {
                next = Some(Mode::Resting(Load::new(&host.settings.interfaces, now)));
            }
            Loss::Certain | Loss::Possible | Loss::None => {}
        }
        if let Some(next) = next {
            (self.mode, self.stale) = (next, true);
        }
        if mem::take(&mut self.stale) {
            self.build(host, now)?;
        }
        Ok(())
    }

    /// Reads the counters. Returns whether packets pass so fast that they should not be counted.
    fn count(&mut self, now: u64) -> bool {
        if self.stale || matches!(self.mode, Mode::Resting(_)) {
            return false;
        }
        let Ok(counts) = self.checkpoints.counts() else {
            self.stale = true;
            return false;
        };
        let period = self.losses.update(now, counts);
        self.findings.passed(now, &period);
        if self.suspicion != Loss::Certain {
            self.suspicion = period.control_loss.max(period.data_loss);
        }
        period.busy
    }

    fn build(&mut self, host: &Host, now: u64) -> io::Result<()> {
        let trace = matches!(self.mode, Mode::Tracing { .. });
        (self.losses, self.traces) = (Losses::since(now), Traces::default());
        self.notices.hear_traces(trace)?;
        if matches!(self.mode, Mode::Resting(_)) {
            return self.checkpoints.remove();
        }
        let layout = Layout {
            address: host.mesh.address,
            interfaces: host.settings.interfaces.clone(),
            tun: host.settings.tun.clone(),
            router: host.settings.announce.iter().any(|&net| net != OUTSIDE),
            trace,
        };
        self.checkpoints.build(&layout, self.notices.log_group)
    }

    /// Whether a change since the last call is worth a trial.
    pub(super) fn take_change(&mut self) -> bool {
        mem::take(&mut self.changed)
    }

    /// Not while counts or changes wait to be read, which may show otherwise.
    pub(super) fn blocks_relaying(&self, now: u64) -> bool {
        !self.changing && self.findings.blocks_relaying(now, self.losses.read_at)
    }

    pub(super) fn relaying_stopped(&mut self) {
        self.findings.relaying_stopped();
    }

    pub(super) fn relaying_resumed(&mut self, now: u64) {
        self.findings.relaying_resumed(now);
        self.trace_at = now;
    }

    pub(super) fn problems(&self) -> impl Iterator<Item = Problem> {
        self.findings.problems()
    }
}
