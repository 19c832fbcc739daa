//! Feedback from one wireless driver: links that have broken, and neighbours too weak to route through.

mod loss;
mod signal;

use std::collections::BTreeMap;
use std::io;
use std::net::Ipv4Addr;
use std::time::Instant;

use tracing::{debug, info};

use self::loss::{Action, LossDetector};
use self::signal::Signals;
use crate::clock::MS;
use crate::config::RadioSettings;
use crate::kernel::neighbors::{self, Neighbor};
use crate::kernel::netlink::Rtnl;
use crate::kernel::nl80211::{Frames, Nl80211};
use crate::kernel::{Mac, frames::FrameSocket};

/// The time between two looks at all of a radio's stations.
const SURVEY_INTERVAL: u64 = 250 * MS;
/// Stations of one radio. Further ones are left to ARP and hellos.
const MAX_STATIONS: usize = 1024;

/// One wireless interface.
pub(super) struct Radio {
    name: String,
    ifindex: u32,
    settings: RadioSettings,
    driver: Nl80211,
    socket: FrameSocket,
    signals: Signals,
    detectors: BTreeMap<Mac, LossDetector>,
    survey_at: u64,
    /// Some drivers ask their firmware, which is slow: we rest for as long as they took.
    rest_until: u64,
    /// Whether we have logged that this driver counts lost frames.
    reported: bool,
}

impl Radio {
    pub(super) fn open(name: &str, ifindex: u32, settings: RadioSettings) -> io::Result<Self> {
        Ok(Self {
            name: name.into(),
            driver: Nl80211::connect()?,
            socket: FrameSocket::open(ifindex, settings.threshold_dbm.is_some())?,
            signals: Signals::default(),
            detectors: BTreeMap::new(),
            survey_at: 0,
            rest_until: 0,
            reported: false,
            ifindex,
            settings,
        })
    }

    /// When `poll` next has work.
    pub(super) fn deadline(&self) -> Option<u64> {
        let due = self.detectors.values().filter_map(|detector| detector.due);
        let earliest = due.fold(self.survey_at, u64::min).max(self.rest_until);
        (self.settings.timeout_ms > 0).then_some(earliest)
    }

    /// Reads the counters that are due, and returns the neighbours whose links have broken.
    pub(super) fn poll(&mut self, now: u64, own: Ipv4Addr, rtnl: &mut Rtnl) -> Vec<Neighbor> {
        if self.deadline().is_none_or(|at| at > now) {
            return Vec::new();
        }
        let started = Instant::now();
        let readings = self.read(now);
        self.rest_until = now + (2 * started.elapsed().as_micros() as u64).min(SURVEY_INTERVAL);

        let timeout = u64::from(self.settings.timeout_ms) * MS;
        let mut broken = Vec::new();
        for (mac, frames) in readings {
            let detector = self
                .detectors
                .entry(mac)
                .or_insert(LossDetector::new(now, frames));
            let Some(action) = detector.observe(now, frames, timeout) else {
                continue;
            };
            // With no ARP entry the station carries no route, and needs no test.
            let owners = neighbors::owners(rtnl, self.ifindex, &mac).unwrap_or_default();
            match (action, owners.first()) {
                (Action::Ask, Some(owner)) => {
                    if let Err(error) = self.socket.ask(mac, own, owner.address) {
                        debug!("cannot test the link to {}: {error}", owner.address);
                    }
                }
                (Action::Ask, None) => *detector = LossDetector::new(now, frames),
                (Action::Break, _) => broken.extend(owners),
            }
        }
        broken
    }

    /// The counters of the stations that are due. A survey also finds new ones, and forgets old ones.
    fn read(&mut self, now: u64) -> BTreeMap<Mac, Frames> {
        let mut readings = BTreeMap::new();
        if now >= self.survey_at {
            self.survey_at = now + SURVEY_INTERVAL;
            readings = self.survey();
            self.detectors.retain(|mac, _| readings.contains_key(mac));
            let waits = |detector: &LossDetector| detector.due.is_some_and(|at| at > now);
            readings.retain(|mac, _| !self.detectors.get(mac).is_some_and(waits));
            return readings;
        }
        self.detectors.retain(|&mac, detector| {
            if detector.due.is_none_or(|at| at > now) {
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
    pub(super) fn listen(&mut self) {
        if self.settings.threshold_dbm.is_some() {
            let senders = std::iter::from_fn(|| self.socket.sender());
            self.signals.learn(senders.take(MAX_STATIONS));
        }
    }

    /// The neighbour's signal, if it is known and too weak.
    pub(super) fn too_weak(&mut self, neighbor: Ipv4Addr) -> Option<i8> {
        let threshold = self.settings.threshold_dbm?;
        let mac = self.signals.station(neighbor)?;
        let signal = self.driver.station(self.ifindex, mac)?.signal_dbm?;
        (!self.signals.admit(mac, signal, threshold)).then_some(signal)
    }
}
