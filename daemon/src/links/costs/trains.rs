//! Times a link: one end sends frames back to back, and the other reports how far apart they came.

use std::net::Ipv4Addr;

use aodv_trace::Link;
use tracing::debug;

use super::Costs;
use super::frame::Kind;
use super::gaps::FULL;
use super::meter::Meter;
use super::timing::WAGONS;
use crate::clock::MS;
use crate::host::Host;
use crate::kernel::trains::Arrival;

impl Costs {
    /// The link that is to be timed next, and when.
    pub(super) fn next_train(&self, now: u64) -> Option<(u64, Link)> {
        let earliest = self.budget.opens_at().max(now);
        // When the budget holds several back, the one that has waited longest goes first.
        let due = |(&link, meter): (&Link, &Meter)| {
            // A few small packets teach a radio's rate control too little, and gain little by speed.
            let port = self.ports.get(&link.iface)?;
            if port.is_radio() && !port.is_loaded(now) && meter.timing.awaited.is_none() {
                return None;
            }
            Some((meter.train_due(earliest)?, meter.train_due(0), link))
        };
        let first = self.meters.iter().filter_map(due).min();
        first.map(|(at, _, link)| (at, link))
    }

    pub(super) fn send_train(&mut self, host: &mut Host, now: u64, link: Link) -> Option<()> {
        let timing = &mut self.meters.get_mut(&link)?.timing;
        let port = self.ports.get(&link.iface)?;
        let to = timing
            .peer
            .or_else(|| host.neighbor(link).mac(&mut host.rtnl));
        let Some(to) = to.filter(|_| timing.awaited.is_none()) else {
            timing.unanswered(now);
            return None;
        };
        let mtu = host.interface(link.iface).device.mtu as usize;
        self.train = self.train.wrapping_add(1);
        let round_trip = 2 * u64::from(host.settings.params.max_link_delay()) * MS;
        timing.sent(now, self.train, round_trip);
        if port.is_radio() {
            self.budget.spend(now, timing.airtime());
        }
        let (train, lefts) = (self.train, (0..=WAGONS).rev());
        let size = |left| if left < WAGONS { FULL.min(mtu) } else { 0 };
        port.send(
            host.mesh.address,
            to,
            lefts.map(|left| (Kind::Wagon { train, left }, size(left))),
        );
        Some(())
    }

    pub(super) fn take_wagon(
        &mut self,
        now: u64,
        own: Ipv4Addr,
        link: Link,
        (train, left): (u8, u8),
        arrival: &Arrival,
    ) -> Option<()> {
        let (meter, port) = self.meter(now, link)?;
        meter.timing.peer = Some(arrival.from);
        meter.gaps.note(train, left, arrival.size, arrival.at_us);
        if left == 0 {
            let result = meter.gaps.conclude()?;
            meter.timing.record(now, result, false, port.is_radio());
            let cost_us = result.try_into().unwrap_or(u16::MAX);
            port.report(now, own, arrival.from, Kind::Report { train, cost_us });
            self.tell(now, link.iface);
        }
        Some(())
    }

    pub(super) fn take_report(
        &mut self,
        now: u64,
        link: Link,
        train: u8,
        cost_us: u16,
    ) -> Option<()> {
        let (meter, port) = self.meter(now, link)?;
        meter.timing.awaited.filter(|&awaited| awaited == train)?;
        debug!(
            "a full-size frame to {} takes {cost_us} microseconds",
            link.addr
        );
        meter
            .timing
            .record(now, cost_us.into(), true, port.is_radio());
        self.tell(now, link.iface);
        Some(())
    }
}
