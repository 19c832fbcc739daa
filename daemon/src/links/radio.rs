//! Feedback from one wireless driver: links that have broken, what links cost, and neighbours too weak
//! to route through.

mod airtime;
mod driver;
mod loss;
mod signal;

use std::collections::BTreeMap;
use std::io;
use std::net::Ipv4Addr;
use std::task::Context;
use std::time::Duration;

use tracing::{debug, info};

use self::driver::{Driver, Wanted};
use self::loss::{Action, LossDetector};
use self::signal::Signals;
use crate::clock::MS;
use crate::config::RadioSettings;
use crate::kernel::neighbors::{self, Neighbor};
use crate::kernel::netlink::Rtnl;
use crate::kernel::nl80211::{Nl80211, Station};
use crate::kernel::{Mac, frames::FrameSocket};

/// The time between two looks at all of a radio's stations.
const SURVEY_INTERVAL: u64 = 250 * MS;
/// Stations of one radio. Further ones are left to ARP and hellos.
const MAX_STATIONS: usize = 1024;
/// A threshold needs the signal of a message's sender at once. A driver that has once taken longer
/// than this is not waited for again.
const PATIENCE: Duration = Duration::from_millis(20);

/// One wireless interface.
pub(super) struct Radio {
    name: String,
    ifindex: u32,
    settings: RadioSettings,
    driver: Driver,
    /// When the driver was last asked.
    asked_at: u64,
    is_slow: bool,
    socket: FrameSocket,
    signals: Signals,
    /// The latest that the driver has said of each.
    stations: BTreeMap<Mac, Station>,
    /// Those whose counters their detectors have yet to see.
    unseen: Vec<Mac>,
    detectors: BTreeMap<Mac, LossDetector>,
    survey_at: u64,
    /// Some drivers ask their firmware, which is slow: we rest for as long as they took.
    rest_until: u64,
    /// Whether we have logged that this driver counts lost frames.
    reported: bool,
}

impl Radio {
    pub(super) fn open(name: &str, ifindex: u32, settings: RadioSettings) -> io::Result<Self> {
        let mut nl80211 = Nl80211::connect()?;
        let read = move |wanted: Wanted| match wanted {
            Some(macs) => (macs.into_iter())
                .filter_map(|mac| nl80211.station(ifindex, mac))
                .collect(),
            // A driver that lists no stations gives an error, and leaves its links to ARP.
            None => nl80211.stations(ifindex).unwrap_or_default(),
        };
        Ok(Self {
            name: name.into(),
            driver: Driver::spawn(read)?,
            asked_at: 0,
            is_slow: false,
            socket: FrameSocket::open(ifindex, settings.threshold_dbm.is_some())?,
            signals: Signals::default(),
            stations: BTreeMap::new(),
            unseen: Vec::new(),
            detectors: BTreeMap::new(),
            survey_at: 0,
            rest_until: 0,
            reported: false,
            ifindex,
            settings,
        })
    }

    /// When `poll` next has work, unless the driver's answer comes first.
    pub(super) fn deadline(&self) -> Option<u64> {
        let due = self.detectors.values().filter_map(|detector| detector.due);
        let earliest = due.fold(self.survey_at, u64::min).max(self.rest_until);
        (self.settings.timeout_ms > 0 && !self.driver.is_busy()).then_some(earliest)
    }

    pub(super) fn has_answer(&self, context: &Context<'_>) -> bool {
        self.driver.poll_answered(context).is_ready()
    }

    /// Takes the driver's answer, and asks for the counters that are due unless the node is `idle`.
    /// Returns the neighbours whose links have broken.
    pub(super) fn poll(
        &mut self,
        now: u64,
        own: Ipv4Addr,
        rtnl: &mut Rtnl,
        idle: bool,
    ) -> Vec<Neighbor> {
        if self.take_answer(Duration::ZERO) {
            self.rest_until = now + (now - self.asked_at).min(SURVEY_INTERVAL);
        }
        let unseen = std::mem::take(&mut self.unseen).into_iter();
        let broken = unseen
            .filter_map(|mac| self.observe(now, mac, own, rtnl))
            .flatten()
            .collect();
        if !idle && self.deadline().is_some_and(|at| at <= now) {
            let due = (self.detectors.iter()).filter(|(_, d)| d.due.is_some_and(|at| at <= now));
            let wanted = (now < self.survey_at).then(|| due.map(|(&mac, _)| mac).collect());
            if wanted.is_none() {
                self.survey_at = now + SURVEY_INTERVAL;
            }
            self.driver.ask(wanted);
            self.asked_at = now;
        }
        broken
    }

    /// Stations that were asked for and are not listed have gone. Returns whether there was an answer.
    fn take_answer(&mut self, patience: Duration) -> bool {
        let Some((wanted, stations)) = self.driver.answer(patience) else {
            return false;
        };
        let was_wanted = |mac: &Mac| wanted.as_ref().is_none_or(|macs| macs.contains(mac));
        self.stations.retain(|mac, _| !was_wanted(mac));
        for station in stations
            .into_iter()
            .take(MAX_STATIONS - self.stations.len())
        {
            self.unseen.push(station.mac);
            self.stations.insert(station.mac, station);
        }
        let is_counted = |mac: &Mac| self.stations.get(mac).is_some_and(|s| s.frames.is_some());
        self.detectors.retain(|mac, _| is_counted(mac));
        true
    }

    /// Gives a station's counters to its detector, if they are due. Returns its owners if its link has broken.
    fn observe(
        &mut self,
        now: u64,
        mac: Mac,
        own: Ipv4Addr,
        rtnl: &mut Rtnl,
    ) -> Option<Vec<Neighbor>> {
        let frames = self
            .stations
            .get(&mac)?
            .frames
            .filter(|_| self.settings.timeout_ms > 0)?;
        if !std::mem::replace(&mut self.reported, true) {
            info!("the driver of {} reports lost frames", self.name);
        }
        let detector = self
            .detectors
            .entry(mac)
            .or_insert(LossDetector::new(now, frames));
        if detector.due.is_some_and(|at| at > now) {
            return None;
        }
        let action = detector.observe(now, frames, u64::from(self.settings.timeout_ms) * MS)?;
        // With no ARP entry the station carries no route, and needs no test.
        let owners = neighbors::owners(rtnl, self.ifindex, &mac).unwrap_or_default();
        match (action, owners.first()) {
            (Action::Ask, Some(owner)) => {
                if let Err(error) = self.socket.ask(mac, own, owner.address) {
                    debug!("cannot test the link to {}: {error}", owner.address);
                }
            }
            (Action::Ask, None) => *detector = LossDetector::new(now, frames),
            (Action::Break, _) => return Some(owners),
        }
        None
    }

    /// The airtime of a full-size frame to a station, if the driver can be believed and has lately been read.
    pub(super) fn airtime(&self, now: u64, mac: Mac) -> Option<u32> {
        let is_fresh = now < self.asked_at + 10 * SURVEY_INTERVAL;
        airtime::airtime(self.stations.get(&mac).filter(|_| is_fresh)?)
    }

    /// Notes which stations sent the control messages that have arrived. Call it for each message.
    pub(super) fn listen(&mut self) {
        if self.settings.threshold_dbm.is_some() {
            let senders = std::iter::from_fn(|| self.socket.sender());
            self.signals.learn(senders.take(MAX_STATIONS));
        }
    }

    /// The neighbour's signal, if it is known and too weak. With a slow driver it is the last one read.
    pub(super) fn too_weak(&mut self, neighbor: Ipv4Addr) -> Option<i8> {
        let threshold = self.settings.threshold_dbm?;
        let mac = self.signals.station(neighbor)?;
        let patience = if self.is_slow {
            Duration::ZERO
        } else {
            PATIENCE
        };
        self.take_answer(patience);
        self.driver.ask(Some(vec![mac]));
        self.is_slow |= !self.take_answer(patience);
        let signal = self.stations.get(&mac)?.signal_dbm?;
        (!self.signals.admit(mac, signal, threshold)).then_some(signal)
    }
}
