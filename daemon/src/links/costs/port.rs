//! One mesh interface: its socket, and when it sends beacons.

use std::net::Ipv4Addr;

use tracing::{debug, warn};

use super::frame::{Frame, Kind};
use super::hearing::INTERVAL;
use crate::clock::{MS, SECOND};
use crate::kernel::Mac;
use crate::kernel::devices::Device;
use crate::kernel::trains::TrainSocket;

/// Beacons go on for this long after the last control message.
const NEAR_TRAFFIC: u64 = 4 * SECOND;
const QUICK_BEACONS: u64 = 12;
const QUICK_INTERVAL: u64 = 40 * MS;
/// Reports in a second.
const MAX_REPORTS: u32 = 200;

#[derive(Default)]
pub(super) struct Port {
    /// The device, its link-layer address and whether it is a radio, if its links are measured.
    measured: Option<(u32, Vec<u8>, bool)>,
    pub(super) socket: Option<TrainSocket>,
    /// The cost of its other links, as the engine has it; 0 for a cable's.
    pub(super) told: u32,
    /// When the present spell of traffic began, and when it ends.
    pub(super) busy_from: u64,
    busy_until: u64,
    beacon_at: u64,
    beacons: u16,
    /// Beacons that are still to leave in quick succession.
    quick: u64,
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
        self.measured = device.map(|device| (device.index, device.mac.clone(), wireless));
        self.socket = device.and_then(|Device { index, name, .. }| {
            let report =
                |error| warn!("cannot measure the links of {name}: {error}; set link_cost");
            TrainSocket::open(*index).map_err(report).ok()
        });
        self.busy_until = 0;
        true
    }

    /// After a long silence, the neighbours need several beacons soon.
    pub(super) fn note_traffic(&mut self, now: u64) {
        if now >= self.busy_until {
            if self.busy_until == 0 || now > self.busy_until + 60 * SECOND {
                self.quick = QUICK_BEACONS;
            }
            (self.busy_from, self.beacon_at) = (now, now + fastrand::u64(20 * MS..60 * MS));
        }
        self.busy_until = now + NEAR_TRAFFIC;
    }

    pub(super) fn beacon_due(&self) -> Option<u64> {
        let is_radio = self.socket.is_some() && matches!(self.measured, Some((.., true)));
        (is_radio && self.beacon_at < self.busy_until).then_some(self.beacon_at)
    }

    pub(super) fn send_beacon(&mut self, now: u64, from: Ipv4Addr) {
        self.send(
            from,
            [0xff; 6],
            &[(
                Kind::Beacon {
                    number: self.beacons,
                },
                0,
            )],
        );
        self.beacons = self.beacons.wrapping_add(1);
        self.quick = self.quick.saturating_sub(1);
        let mean = if self.quick > 0 {
            QUICK_INTERVAL
        } else {
            INTERVAL
        };
        self.beacon_at = now + fastrand::u64(mean * 3 / 4..mean * 5 / 4);
    }

    pub(super) fn report(&mut self, now: u64, from: Ipv4Addr, to: Mac, report: Kind) {
        let (second, count) = self.reports;
        let count = if second == now / SECOND {
            count.saturating_add(1)
        } else {
            1
        };
        self.reports = (now / SECOND, count);
        if count <= MAX_REPORTS {
            self.send(from, to, &[(report, 0)]);
        }
    }

    /// Each frame has the size of its payload. A failure shows as a loss.
    pub(super) fn send(&self, from: Ipv4Addr, to: Mac, frames: &[(Kind, usize)]) {
        let encode = |&(kind, size)| (Frame { from, kind }.encode(), size);
        let frames: Vec<_> = frames.iter().map(encode).collect();
        if let Some(Err(error)) = self.socket.as_ref().map(|socket| socket.send(to, &frames)) {
            debug!("cannot measure a link: {error}");
        }
    }
}
