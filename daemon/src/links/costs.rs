//! What each link costs: the airtime of a full-size frame. No driver has to help.
//!
//! Radios near traffic count each other's [`broadcasts`], whose losses show the weak links. A
//! [`scramble`] ranks the others. A link that carries much data is also timed, by [`trains`]. Timing
//! every link would take more air than it saves.

mod broadcasts;
mod budget;
mod echo;
mod frame;
mod gaps;
mod hearing;
mod meter;
mod motion;
mod port;
mod scramble;
mod survey;
mod timing;
mod trains;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::task::Context;

use aodv_trace::Link;

use self::budget::Budget;
use self::frame::{Frame, Kind};
use self::meter::Meter;
use self::port::{MEMORY, Port};
use super::radios::Radios;
use super::verdict::Verdict;
use crate::host::Host;
use crate::kernel::{Mac, trains::TrainSocket};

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
    /// The number of the latest train.
    train: u8,
    verdicts: Vec<Verdict>,
}

impl Costs {
    /// Follows the interfaces and the settings.
    fn follow(&mut self, host: &mut Host, now: u64) {
        if !host.settings.params.least_airtime() {
            return;
        }
        let has_cable = (host.interfaces.iter()).any(|i| i.device.exists() && !i.wireless);
        for (iface, interface) in (0..=u8::MAX).zip(&host.interfaces) {
            let (port, device) = (self.ports.entry(iface).or_default(), &interface.device);
            let measures = host.settings.measures(&device.name);
            let measured = (measures && device.exists()).then_some(device);
            let is_new = port.follow(measured, interface.wireless);
            let cost = match host.settings.link_costs.get(&device.name) {
                Some(&fixed) => fixed,
                None if port.is_radio() => UNKNOWN_RADIO,
                None if interface.wireless && !measures && has_cable => RADIO_BESIDE_CABLE,
                // Where all links are alike, fewest hops is cheapest, and needs no reviews.
                None => 0,
            };
            if std::mem::replace(&mut port.told, cost) != cost {
                let all = Link::new(Ipv4Addr::BROADCAST, iface);
                self.verdicts.push(Verdict::Costs(all, cost));
            }
            if is_new {
                let links = self.meters.keys().filter(|link| link.iface == iface);
                for link in links.copied().collect::<Vec<_>>() {
                    self.forget(link);
                }
            }
        }
        for (&iface, port) in &self.ports {
            host.measured(iface, port.is_cable, port.is_crowded(now));
        }
    }

    fn forget(&mut self, link: Link) {
        if (self.meters.remove(&link)).is_some_and(|meter| meter.told.is_some()) {
            self.verdicts.push(Verdict::Costs(link, 0));
        }
    }

    /// The link's meter, made if need be, and its port. `None` if its interface is not measured.
    fn meter(&mut self, now: u64, link: Link) -> Option<(&mut Meter, &mut Port)> {
        self.socket(link.iface)?;
        let stale = match self.meters.get(&link) {
            Some(meter) => (now > meter.heard_at + MEMORY).then_some(link),
            None if self.meters.len() < MAX_LINKS => None,
            None => Some(*self.meters.iter().min_by_key(|(_, m)| m.heard_at)?.0),
        };
        stale.into_iter().for_each(|link| self.forget(link));
        let meter = self.meters.entry(link).or_default();
        meter.heard_at = now;
        Some((meter, self.ports.get_mut(&link.iface)?))
    }

    /// Notes a control message, which `is_plain` if it states no cost. Returns the link's cost, if
    /// the engine must have that before the message.
    pub(super) fn note_message(&mut self, now: u64, link: Link, is_plain: bool) -> Option<Verdict> {
        let (meter, port) = self.meter(now, link)?;
        port.note_traffic(now);
        if is_plain {
            meter.note_plain_message(now);
            return None;
        }
        let has_surveyed = port.is_radio() && !port.is_cold(now) && !port.is_alone;
        let cost = has_surveyed.then(|| meter.note_stray_message())??;
        Some(Verdict::Costs(link, cost))
    }

    /// Notes data to a link.
    pub(super) fn note_data(&mut self, now: u64, link: Link) {
        if let Some((meter, port)) = self.meter(now, link) {
            meter.note_data(now, port.is_radio());
            port.note_traffic(now);
        }
        self.note_activity(now);
    }

    /// Notes data in any direction.
    pub(super) fn note_activity(&mut self, now: u64) {
        self.ports.values_mut().for_each(|port| port.note_data(now));
    }

    /// Notes a RREQ that is about to leave. Returns until when it must wait for a survey.
    pub(super) fn searching(&mut self, now: u64, iface: u8) -> Option<u64> {
        let port = self.ports.get_mut(&iface)?;
        port.note_traffic(now);
        port.survey.holds_until().filter(|&until| until > now)
    }

    /// Notes that a search is about to start. Returns until when it should wait for a survey.
    pub(super) fn seeking(&mut self, now: u64, own: Ipv4Addr) -> Option<u64> {
        // A search over a cable must not wait.
        let are_radios = self.ports.values().all(Port::is_radio);
        let turns = (self.ports.values_mut().filter(|_| are_radios)).filter_map(|port| {
            port.note_traffic(now);
            port.survey.seek(own)
        });
        turns.max().filter(|&turn| turn > now)
    }

    /// The neighbour's link-layer address, once, if its frames have shown it.
    pub(super) fn introduce(&mut self, link: Link) -> Option<Mac> {
        let meter = self.meters.get_mut(&link)?;
        let mac = meter.timing.peer?;
        (!std::mem::replace(&mut meter.is_introduced, true)).then_some(mac)
    }

    pub(super) fn broke(&mut self, link: Link) {
        if let Some(meter) = self.meters.get_mut(&link) {
            meter.hearing.broke();
        }
    }

    /// Gives the engine those costs of an interface that have changed.
    fn tell(&mut self, now: u64, iface: u8) {
        let is_radio = self.ports.get(&iface).is_some_and(Port::is_radio);
        let air = is_radio.then(|| self.air(now, iface));
        for (&link, meter) in self.meters.iter_mut().filter(|(l, _)| l.iface == iface) {
            if let Some(cost) = meter.news(now, air) {
                self.verdicts.push(Verdict::Costs(link, cost));
            }
        }
    }

    /// Whether collisions may explain that a good radio link has not answered `since`: its beacons still
    /// come, or the air has only just turned crowded, so that the wait was a short one.
    pub(super) fn excuses(&mut self, host: &Host, now: u64, link: Link, since: u64) -> bool {
        let was_crowded = self
            .ports
            .get(&link.iface)
            .is_some_and(|port| port.is_crowded(now));
        let Some(air) = self.look_at_load(host, now, link.iface) else {
            return false;
        };
        self.meters.get(&link).is_some_and(|meter| {
            let is_heard = meter.hearing.heard_at().is_some_and(|at| at >= since);
            meter.is_sound() && (is_heard || air.is_crowded() && !was_crowded)
        })
    }

    /// The share of a radio link's beacons that is lost, if it carries no data.
    pub(super) fn loss_if_idle(&self, now: u64, link: Link) -> Option<f32> {
        self.ports.get(&link.iface).filter(|port| port.is_radio())?;
        let hearing = &self.meters.get(&link)?.hearing;
        hearing
            .loss(now, self.air(now, link.iface))
            .filter(|_| !hearing.is_used(now))
    }

    pub(super) fn is_surveying(&self) -> bool {
        self.ports.values().any(|port| port.survey.is_under_way())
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
            let (own, link) = (host.mesh.address, Link::new(from, iface));
            match kind {
                Kind::Beacon(beacon, echo) => {
                    self.take_beacon(now, link, beacon, echo.loss_of(own), arrival.from)
                }
                Kind::Call { age } => self.take_call(now, link, age),
                Kind::Burst {
                    index,
                    seekers,
                    echo,
                } => self.take_burst(now, link, (index, seekers), echo.loss_of(own), &arrival),
                Kind::Scramble { count } => self.take_scramble(now, link, count),
                Kind::Wagon { train, left } => {
                    self.take_wagon(now, own, link, (train, left), &arrival)
                }
                Kind::Report { train, cost_us } => self.take_report(now, link, train, cost_us),
            };
        }
        true
    }

    pub(super) fn deadline(&self, host: &Host, now: u64) -> Option<u64> {
        let ports = self
            .ports
            .values()
            .filter_map(|port| port.deadline(host.mesh.address));
        let news = (!self.verdicts.is_empty()).then_some(now);
        let train = self.next_train(now).map(|(at, _)| at);
        ports.chain(train).chain(news).min()
    }

    /// Sends what is due, and returns the costs that have changed.
    pub(super) fn run_timers(
        &mut self,
        host: &mut Host,
        now: u64,
        radios: &Radios,
    ) -> Vec<Verdict> {
        for iface in (0..=u8::MAX).take(self.ports.len()) {
            let due = self
                .ports
                .get(&iface)
                .and_then(|port| port.deadline(host.mesh.address));
            if due.is_none_or(|at| at > now) {
                continue;
            }
            for (_, meter) in self.meters.iter_mut().filter(|(l, _)| l.iface == iface) {
                meter.reported =
                    (meter.timing.peer).and_then(|mac| radios.airtime(host, now, iface, mac));
            }
            self.take_part(host, now, iface);
            self.send_beacon(host, now, iface);
        }
        if let Some((_, link)) = self.next_train(now).filter(|&(at, _)| at <= now) {
            self.send_train(host, now, link);
        }
        self.follow(host, now);
        std::mem::take(&mut self.verdicts)
    }
}
