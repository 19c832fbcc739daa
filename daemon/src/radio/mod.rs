//! Feedback from wireless drivers: links that have broken, and neighbours too weak to route through.

mod air;
mod nl80211;
mod signal;
mod watch;

use std::collections::BTreeMap;
use std::io;
use std::net::Ipv4Addr;
use std::time::Instant;

use tracing::{debug, info};

use self::air::Air;
use self::nl80211::{Frames, Nl80211};
use self::signal::Signals;
use self::watch::{Action, Watch};
use crate::clock::MS;
use crate::kernel::neighbours::{self, Neighbour};
use crate::kernel::netlink::Rtnl;

type Mac = [u8; 6];

/// The time between two looks at all of a radio's stations.
const SURVEY: u64 = 250 * MS;
/// Stations of one radio. Further ones are left to ARP and hellos.
const MAX_STATIONS: usize = 1024;

/// What is asked of the radios.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tuning {
    /// For how long a neighbour must stay silent after a lost frame. 0 turns the feedback off.
    pub(crate) timeout_ms: u32,
    pub(crate) threshold_dbm: Option<i8>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            timeout_ms: 48,
            threshold_dbm: None,
        }
    }
}

/// One wireless interface.
pub(crate) struct Radio {
    name: String,
    ifindex: u32,
    tuning: Tuning,
    driver: Nl80211,
    air: Air,
    signals: Signals,
    watches: BTreeMap<Mac, Watch>,
    survey_at: u64,
    /// Some drivers ask their firmware, which is slow: we rest for as long as they took.
    rest_until: u64,
    reported: bool,
}

impl Radio {
    pub(crate) fn open(name: &str, ifindex: u32, tuning: Tuning) -> io::Result<Self> {
        Ok(Self {
            name: name.into(),
            driver: Nl80211::connect()?,
            air: Air::open(ifindex, tuning.threshold_dbm.is_some())?,
            signals: Signals::default(),
            watches: BTreeMap::new(),
            survey_at: 0,
            rest_until: 0,
            reported: false,
            ifindex,
            tuning,
        })
    }

    /// When `poll` next has work.
    pub(crate) fn deadline(&self) -> Option<u64> {
        let due = self.watches.values().filter_map(|watch| watch.due);
        let earliest = due.fold(self.survey_at, u64::min).max(self.rest_until);
        (self.tuning.timeout_ms > 0).then_some(earliest)
    }

    /// Reads the counters that are due, and returns the neighbours whose links have broken.
    pub(crate) fn poll(&mut self, now: u64, own: Ipv4Addr, rtnl: &mut Rtnl) -> Vec<Neighbour> {
        if self.deadline().is_none_or(|at| at > now) {
            return Vec::new();
        }
        let started = Instant::now();
        let readings = self.read(now);
        self.rest_until = now + (2 * started.elapsed().as_micros() as u64).min(SURVEY);

        let timeout = u64::from(self.tuning.timeout_ms) * MS;
        let mut broken = Vec::new();
        for (mac, frames) in readings {
            let watch = self.watches.entry(mac).or_insert(Watch::new(now, frames));
            let Some(action) = watch.observe(now, frames, timeout) else {
                continue;
            };
            // With no ARP entry the station carries no route, and needs no test.
            let owners = neighbours::owners(rtnl, self.ifindex, &mac).unwrap_or_default();
            match (action, owners.first()) {
                (Action::Ask, Some(owner)) => {
                    if let Err(error) = self.air.ask(mac, own, owner.address) {
                        debug!("cannot test the link to {}: {error}", owner.address);
                    }
                }
                (Action::Ask, None) => *watch = Watch::new(now, frames),
                (Action::Break, _) => broken.extend(owners),
            }
        }
        broken
    }

    /// The counters of the stations that are due. A survey also finds new ones, and forgets old ones.
    fn read(&mut self, now: u64) -> BTreeMap<Mac, Frames> {
        let mut readings = BTreeMap::new();
        if now >= self.survey_at {
            self.survey_at = now + SURVEY;
            readings = self.survey();
            self.watches.retain(|mac, _| readings.contains_key(mac));
            let waits = |watch: &Watch| watch.due.is_some_and(|at| at > now);
            readings.retain(|mac, _| !self.watches.get(mac).is_some_and(waits));
            return readings;
        }
        self.watches.retain(|&mac, watch| {
            if watch.due.is_none_or(|at| at > now) {
                return true;
            }
            let frames = self
                .driver
                .station(self.ifindex, mac)
                .and_then(|s| s.frames);
            readings.extend(frames.map(|frames| (mac, frames)));
            frames.is_some()
        });
        readings
    }

    fn survey(&mut self) -> BTreeMap<Mac, Frames> {
        // A driver that lists no stations gives an error, and leaves its links to ARP.
        let stations = self.driver.stations(self.ifindex).unwrap_or_default();
        let counted = stations.iter().filter_map(|s| Some((s.mac, s.frames?)));
        let counted: BTreeMap<_, _> = counted.take(MAX_STATIONS).collect();
        if !counted.is_empty() && !std::mem::replace(&mut self.reported, true) {
            info!("the driver of {} reports lost frames", self.name);
        }
        counted
    }

    /// Notes which stations sent the control messages that have arrived. Call it for each message.
    pub(crate) fn listen(&mut self) {
        if self.tuning.threshold_dbm.is_some() {
            let senders = std::iter::from_fn(|| self.air.sender());
            self.signals.learn(senders.take(MAX_STATIONS));
        }
    }

    /// The neighbour's signal, if it is known and too weak.
    pub(crate) fn too_weak(&mut self, neighbour: Ipv4Addr) -> Option<i8> {
        let threshold = self.tuning.threshold_dbm?;
        let mac = self.signals.station(neighbour)?;
        let signal = self.driver.station(self.ifindex, mac)?.signal_dbm?;
        (!self.signals.admit(mac, signal, threshold)).then_some(signal)
    }
}
