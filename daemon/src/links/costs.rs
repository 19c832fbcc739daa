//! What each link costs: the airtime of a full-size frame. No driver has to help.
//!
//! With `measure_links`, radios near traffic broadcast small beacons, whose losses show the worst
//! links. A link that carries data is timed as well: one end sends a train of frames back to back,
//! and the other reports how far apart they came. Timing every link takes more air than it saves.

mod budget;
mod frame;
mod gaps;
mod hearing;
mod meter;
mod port;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::task::Context;

use aodv_trace::Link;

use self::budget::Budget;
use self::frame::{Frame, Kind};
use self::meter::{MEMORY, Meter};
use self::port::Port;
use super::verdict::Verdict;
use crate::clock::MS;
use crate::host::Host;
use crate::kernel::trains::{Arrival, TrainSocket};

/// Links that are measured. A further one displaces the one whose traffic is longest ago.
const MAX_LINKS: usize = 1024;
/// The cost of a radio link over which no beacon has come. It is most likely at the edge of range.
const UNKNOWN_RADIO: u32 = 9000;
/// The cost of a radio's links that are not measured, at a node that has a cable too.
const RADIO_BESIDE_CABLE: u32 = 1000;

#[derive(Default)]
pub(super) struct Costs {
    ports: BTreeMap<u8, Port>,
    meters: BTreeMap<Link, Meter>,
    budget: Budget,
    train: u8,
    verdicts: Vec<Verdict>,
}

impl Costs {
    /// Follows the interfaces and the settings.
    fn follow(&mut self, host: &Host) {
        if !host.settings.params.least_airtime() {
            return;
        }
        let measures = host.settings.measure_links;
        let has_cable = (host.interfaces.iter()).any(|i| i.device.exists() && !i.wireless);
        for (iface, interface) in (0..=u8::MAX).zip(&host.interfaces) {
            let (port, device) = (self.ports.entry(iface).or_default(), &interface.device);
            let fixed = host.settings.link_costs.get(&device.name).copied();
            let cost = fixed.unwrap_or(match (interface.wireless, measures, has_cable) {
                (true, true, _) => UNKNOWN_RADIO,
                (true, false, true) => RADIO_BESIDE_CABLE,
                // Where all links are alike, fewest hops is cheapest, and needs no reviews.
                _ => 0,
            });
            if std::mem::replace(&mut port.told, cost) != cost {
                let all = Link::new(Ipv4Addr::BROADCAST, iface);
                self.verdicts.push(Verdict::Costs(all, cost));
            }
            let measured = (measures && fixed.is_none() && device.exists()).then_some(device);
            if port.follow(measured, interface.wireless) {
                let links = self.meters.keys().filter(|link| link.iface == iface);
                for link in links.copied().collect::<Vec<_>>() {
                    self.forget(link);
                }
            }
        }
    }

    fn forget(&mut self, link: Link) {
        if self
            .meters
            .remove(&link)
            .is_some_and(|meter| meter.told.is_some())
        {
            self.verdicts.push(Verdict::Costs(link, 0));
        }
    }

    /// The link's meter, made if need be. `None` if its interface is not measured.
    fn meter(&mut self, host: &Host, now: u64, link: Link) -> Option<&mut Meter> {
        self.socket(link.iface)?;
        let stale = match self.meters.get(&link) {
            Some(meter) => (now > meter.traffic_at + MEMORY).then_some(link),
            None if self.meters.len() < MAX_LINKS => None,
            None => Some(*self.meters.iter().min_by_key(|(_, m)| m.traffic_at)?.0),
        };
        stale.into_iter().for_each(|link| self.forget(link));
        let new = || Meter::new(now, host.interface(link.iface).wireless);
        Some(self.meters.entry(link).or_insert_with(new))
    }

    pub(super) fn note_traffic(&mut self, host: &Host, now: u64, link: Link, is_data: bool) {
        match self.meter(host, now, link) {
            Some(meter) if is_data => meter.note_data(now),
            Some(meter) => meter.note_message(now),
            None => return,
        }
        self.ports.entry(link.iface).or_default().note_traffic(now);
    }

    pub(super) fn broke(&mut self, now: u64, link: Link) {
        if let Some(meter) = self.meters.get_mut(&link) {
            meter.broke(now);
        }
    }

    /// The percentage of the link's beacons that come.
    fn hearing(&self, now: u64, link: Link) -> Option<u32> {
        let expected_from = self.ports.get(&link.iface)?.busy_from;
        self.meters.get(&link)?.hearing.percent(now, expected_from)
    }

    /// Gives the engine those costs of an interface that have changed.
    fn tell(&mut self, now: u64, iface: u8) {
        let links = self.meters.keys().filter(|link| link.iface == iface);
        let links: Vec<_> = links.map(|&link| (link, self.hearing(now, link))).collect();
        // What even the best neighbour loses is lost to collisions here, and says nothing of a link.
        let best = links.iter().filter_map(|(_, heard)| *heard).max();
        let best = best.unwrap_or(0).max(70);
        for (link, heard) in links {
            let heard = heard.map(|heard| 100 * heard / best);
            if let Some(cost) = self.meters.get_mut(&link).and_then(|m| m.news(now, heard)) {
                self.verdicts.push(Verdict::Costs(link, cost));
            }
        }
    }

    pub(super) fn is_sound(&self, now: u64, link: Link) -> bool {
        self.meters.get(&link).is_some_and(|m| m.is_sound(now))
    }

    /// The percentage of a radio link's beacons that come, if it carries no data.
    pub(super) fn hearing_if_idle(&self, now: u64, link: Link) -> Option<u32> {
        let is_idle = !self.meters.get(&link)?.carries_data(now);
        self.hearing(now, link).filter(|_| is_idle)
    }

    fn socket(&self, iface: u8) -> Option<&TrainSocket> {
        self.ports.get(&iface)?.socket.as_ref()
    }

    /// The links that have a cost of their own.
    pub(super) fn measured(&self) -> impl Iterator<Item = Link> {
        let known = self.meters.iter().filter(|(_, meter)| meter.told.is_some());
        known.map(|(&link, _)| link)
    }

    pub(super) fn is_readable(&self, context: &mut Context<'_>) -> bool {
        let mut sockets = self.ports.values().filter_map(|port| port.socket.as_ref());
        sockets.any(|trains| trains.socket.poll_read_ready(context).is_ready())
    }

    /// Reads one frame. Returns whether there was one.
    pub(super) fn read(&mut self, host: &Host, now: u64, iface: u8) -> bool {
        let Some(arrival) = self.socket(iface).and_then(TrainSocket::receive) else {
            return false;
        };
        if let Some(Frame { from, kind }) = arrival.head.and_then(Frame::decode)
            && host.mesh.is_node(from)
            && !host.is_own(from)
        {
            self.take(host, now, Link::new(from, iface), kind, &arrival);
        }
        true
    }

    fn take(&mut self, host: &Host, now: u64, link: Link, kind: Kind, arrival: &Arrival) {
        let Some(meter) = self.meter(host, now, link) else {
            return;
        };
        meter.peer = Some(arrival.from);
        match kind {
            // They bear on costs when this node sends its own.
            Kind::Beacon { number } => return meter.hearing.note(now, number),
            Kind::Wagon { train, left } => {
                meter.gaps.note(train, left, arrival.size, arrival.at_us);
                if left > 0 {
                    return;
                }
                let result = meter.gaps.conclude();
                meter.record(now, result, false);
                let cost_us = result.try_into().unwrap_or(u16::MAX);
                let (port, report) = (
                    self.ports.entry(link.iface),
                    Kind::Report { train, cost_us },
                );
                (port.or_default()).report(now, host.mesh.address, arrival.from, report);
            }
            Kind::Report { train, cost_us } if meter.awaited == Some(train) => {
                meter.record(now, cost_us.into(), true);
            }
            Kind::Report { .. } => return,
        }
        self.tell(now, link.iface);
    }

    /// The link that is to be timed next, and when.
    fn next(&self, now: u64) -> Option<(u64, Link)> {
        let earliest = self.budget.opens_at().max(now);
        // When the budget holds several back, the one that has waited longest goes first.
        let due = |(&link, meter): (_, &Meter)| Some((meter.due(earliest)?, meter.due(0), link));
        let first = self.meters.iter().filter_map(due).min();
        first.map(|(at, _, link)| (at, link))
    }

    pub(super) fn deadline(&self, now: u64) -> Option<u64> {
        let beacons = self.ports.values().filter_map(Port::beacon_due);
        let news = (!self.verdicts.is_empty()).then_some(now);
        beacons
            .chain(self.next(now).map(|(at, _)| at))
            .chain(news)
            .min()
    }

    /// Sends what is due, and returns the costs that have changed.
    pub(super) fn run_timers(&mut self, host: &mut Host, now: u64) -> Vec<Verdict> {
        self.follow(host);
        let is_due = |port: &Port| port.beacon_due().is_some_and(|at| at <= now);
        let due = self.ports.iter_mut().filter(|(_, port)| is_due(port));
        let send = |(&iface, port): (&u8, &mut Port)| {
            port.send_beacon(now, host.mesh.address);
            iface
        };
        for iface in due.map(send).collect::<Vec<_>>() {
            self.tell(now, iface);
        }
        if let Some((_, link)) = self.next(now).filter(|&(at, _)| at <= now) {
            self.time(host, now, link);
        }
        std::mem::take(&mut self.verdicts)
    }

    fn time(&mut self, host: &mut Host, now: u64, link: Link) {
        let (Some(meter), Some(port)) = (self.meters.get_mut(&link), self.ports.get(&link.iface))
        else {
            return;
        };
        let to = meter
            .peer
            .or_else(|| host.neighbor(link).mac(&mut host.rtnl));
        let Some(to) = to.filter(|_| meter.awaited.is_none()) else {
            meter.unanswered(now);
            return self.tell(now, link.iface);
        };
        let plan = meter.train(host.interface(link.iface).device.mtu as usize);
        self.train = self.train.wrapping_add(1);
        let round_trip = 2 * u64::from(host.settings.params.max_link_delay()) * MS;
        meter.sent(now, self.train, round_trip);
        self.budget.spend(now, plan.airtime);
        let (train, lefts) = (self.train, (0..plan.small + plan.timed).rev());
        let size = |left| if left < plan.timed { plan.size } else { 0 };
        let frames = lefts.map(|left| (Kind::Wagon { train, left }, size(left)));
        port.send(host.mesh.address, to, &frames.collect::<Vec<_>>());
    }
}
