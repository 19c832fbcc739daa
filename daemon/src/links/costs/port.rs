//! One mesh interface: its socket, and when it broadcasts.

use std::net::Ipv4Addr;
use std::ops::Range;

use tracing::{debug, warn};

use super::echo::Echo;
use super::frame::{Beacon, Frame, Kind, Pace};
use super::motion::Motion;
use super::survey::Survey;
use crate::clock::SECOND;
use crate::kernel::Mac;
use crate::kernel::devices::Device;
use crate::kernel::trains::TrainSocket;

/// After so long without traffic, the neighbours may have moved.
pub(super) const MEMORY: u64 = 600 * SECOND;
/// Beacons go on for this long after the last control message or data.
const NEAR_TRAFFIC: u64 = 4 * SECOND;
/// After a survey they are frequent at every node for this long, to show whether nodes move.
const FIRST_LOOK: u64 = 8 * SECOND;
/// Bytes a second, sent and received, that make a radio loaded.
const LOADED: u64 = 100_000;
const EVERYONE: Mac = [0xff; 6];
/// Reports in a second.
const MAX_REPORTS: u32 = 200;

#[derive(Default)]
pub(super) struct Port {
    /// The device, its link-layer address and whether it is wireless, if its links are measured.
    measured: Option<(u32, Vec<u8>, bool)>,
    pub(super) socket: Option<TrainSocket>,
    /// The cost of its other links, as the engine has it; 0 for a cable's.
    pub(super) told: u32,
    /// When the present spell of traffic ends.
    busy_until: u64,
    /// Until when its beacons are frequent, as while it carries data.
    active_until: u64,
    beacon_at: u64,
    beacons: u16,
    /// The interface's count of bytes at the latest beacon, and when that was.
    counted: (u64, u64),
    /// Until when its own traffic counts as enough to drown beacons.
    loaded_until: u64,
    crowded_until: u64,
    pub(super) motion: Motion,
    pub(super) survey: Survey,
    /// When the latest survey ended; whether nobody took part; and whether it found a cable.
    surveyed_at: Option<u64>,
    pub(super) is_alone: bool,
    pub(super) is_cable: bool,
    /// The second of its latest report, and how many that has had.
    reports: (u64, u32),
}

impl Port {
    /// Opens or closes the socket. Returns whether what was measured no longer holds.
    pub(super) fn follow(&mut self, device: Option<&Device>, wireless: bool) -> bool {
        let known = (self.measured.as_ref()).map(|(index, mac, radio)| (*index, mac, *radio));
        if known == device.map(|device| (device.index, &device.mac, wireless)) {
            return false;
        }
        let open = |device: &Device| {
            let Device {
                index, name, mac, ..
            } = device;
            let report =
                |error| warn!("cannot measure the links of {name}: {error}; set link_cost");
            // A tunnel has no frames to measure with, and counts as a cable.
            let is_like_ethernet = mac.len() == size_of::<Mac>();
            (wireless || is_like_ethernet)
                .then(|| TrainSocket::open(*index).map_err(report).ok())?
        };
        *self = Self {
            measured: device.map(|device| (device.index, device.mac.clone(), wireless)),
            socket: device.and_then(open),
            told: self.told,
            ..Self::default()
        };
        true
    }

    pub(super) fn is_wireless(&self) -> bool {
        self.socket.is_some() && matches!(self.measured, Some((.., true)))
    }

    /// The setting `wireless` covers all of a node's interfaces, and so may cover a cable.
    pub(super) fn is_radio(&self) -> bool {
        self.is_wireless() && !self.is_cable
    }

    /// Whether it has never measured its links, or so long ago that they may all have changed.
    pub(super) fn is_cold(&self, now: u64) -> bool {
        (self.surveyed_at).is_none_or(|at| now > at.max(self.busy_until) + MEMORY)
    }

    pub(super) fn note_traffic(&mut self, now: u64) {
        if self.is_radio() && self.is_cold(now) {
            self.surveyed_at = None;
            self.survey.begin(now, true);
        }
        if now >= self.busy_until {
            self.beacon_at = now + fastrand::u64(..Pace::Steady.interval());
        }
        self.busy_until = now + NEAR_TRAFFIC;
    }

    /// Notes that the node sends, relays or receives data.
    pub(super) fn note_data(&mut self, now: u64) {
        if now >= self.active_until {
            self.beacon_at = self.beacon_at.min(now + Pace::Steady.interval());
        }
        self.active_until = self.active_until.max(now + NEAR_TRAFFIC);
    }

    pub(super) fn surveyed(&mut self, now: u64, is_alone: bool, is_cable: bool) {
        (self.surveyed_at, self.is_alone, self.is_cable) = (Some(now), is_alone, is_cable);
        if self.survey.seekers.count_ones() > 1 {
            self.note_crowd(now);
        }
        self.active_until = now + FIRST_LOOK;
        // The searches that have waited go first.
        let interval = Pace::Steady.interval();
        self.beacon_at = now + interval / 2 + fastrand::u64(..interval);
    }

    pub(super) fn beacon_due(&self) -> Option<u64> {
        let is_on = self.is_radio() && !self.survey.is_under_way();
        (is_on && self.beacon_at < self.busy_until).then_some(self.beacon_at)
    }

    pub(super) fn deadline(&self, own: Ipv4Addr) -> Option<u64> {
        self.survey.deadline(own).or(self.beacon_due())
    }

    pub(super) fn note_bytes(&mut self, now: u64, bytes: u64) {
        let (before, then) = std::mem::replace(&mut self.counted, (bytes, now));
        if bytes.saturating_sub(before) > LOADED * now.saturating_sub(then) / SECOND && then > 0 {
            // The losses stay in the estimates for a while.
            self.loaded_until = now + 3 * SECOND;
        }
    }

    pub(super) fn is_loaded(&self, now: u64) -> bool {
        now < self.loaded_until
    }

    pub(super) fn note_crowd(&mut self, now: u64) {
        self.crowded_until = now + 10 * SECOND;
    }

    pub(super) fn is_crowded(&self, now: u64) -> bool {
        now < self.crowded_until
    }

    pub(super) fn beacon(&mut self, now: u64, own: Ipv4Addr, echo: Echo, is_quick: bool) {
        let pace = match is_quick {
            true => Pace::Quick,
            false if now < self.active_until => Pace::Steady,
            false => Pace::Slow,
        };
        let mean = pace.interval();
        let beacon = Beacon {
            number: self.beacons,
            promised: (self.busy_until.saturating_sub(now) / mean) as u8,
            sees_motion: self.motion.has_own_sign(now),
            pace,
        };
        self.send(own, EVERYONE, [(Kind::Beacon(beacon, echo), 0)]);
        self.beacons = self.beacons.wrapping_add(1);
        self.beacon_at = now + fastrand::u64(mean * 3 / 4..mean * 5 / 4);
    }

    pub(super) fn call(&self, own: Ipv4Addr, age_us: u64) {
        let age = (age_us / 100) as u16;
        self.send(own, EVERYONE, [(Kind::Call { age }, 0)]);
    }

    pub(super) fn burst(&self, own: Ipv4Addr, frames: Range<u8>, echo: impl Fn(u8) -> Echo) {
        let frame = |index| Kind::Burst {
            index,
            seekers: self.survey.seekers,
            echo: echo(index),
        };
        self.send(own, EVERYONE, frames.map(|index| (frame(index), 0)));
    }

    pub(super) fn scramble(&self, own: Ipv4Addr, count: u8) {
        self.send(
            own,
            EVERYONE,
            (0..count).map(|_| (Kind::Scramble { count }, 0)),
        );
    }

    pub(super) fn report(&mut self, now: u64, from: Ipv4Addr, to: Mac, report: Kind) {
        let (second, count) = self.reports;
        let before = if second == now / SECOND { count } else { 0 };
        self.reports = (now / SECOND, before.saturating_add(1));
        if before < MAX_REPORTS {
            self.send(from, to, [(report, 0)]);
        }
    }

    /// Each frame has the size of its payload. A failure shows as a loss.
    pub(super) fn send(
        &self,
        from: Ipv4Addr,
        to: Mac,
        frames: impl IntoIterator<Item = (Kind, usize)>,
    ) {
        let encode = |(kind, size)| (Frame { from, kind }.encode(), size);
        let frames: Vec<_> = frames.into_iter().map(encode).collect();
        if let Some(Err(error)) = self.socket.as_ref().map(|socket| socket.send(to, &frames)) {
            debug!("cannot measure a link: {error}");
        }
    }
}
