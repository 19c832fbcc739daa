//! Sends and takes the frames that radios broadcast: those of a survey, and then beacons.

use std::net::Ipv4Addr;

use aodv_trace::Link;

use super::Costs;
use super::echo::Echo;
use super::frame::Beacon;
use super::hearing::{Air, Hearing};
use super::scramble;
use super::survey::{ROUNDS, Task};
use crate::host::Host;
use crate::kernel::{Mac, load, trains::Arrival};

/// The frames of a burst tell of the calm round and of the scramble in turn.
fn echoes_scramble(index: u8) -> bool {
    index % 2 == 1
}

impl Costs {
    fn hearings(&self, iface: u8) -> impl Iterator<Item = (Ipv4Addr, &Hearing)> {
        let meters = (self.meters.iter()).filter(move |(link, _)| link.iface == iface);
        meters.map(|(link, meter)| (link.addr, &meter.hearing))
    }

    pub(super) fn air(&self, now: u64, iface: u8) -> Air {
        let port = self.ports.get(&iface);
        let is_moving = port.is_some_and(|port| port.motion.is_seen(now));
        let is_loaded = port.is_some_and(|port| port.is_loaded(now));
        let recent = self.hearings(iface).filter_map(|(_, h)| h.recent(now));
        Air::new(recent, is_moving, is_loaded)
    }

    pub(super) fn look_at_load(&mut self, host: &Host, now: u64, iface: u8) -> Option<Air> {
        let port = self.ports.get_mut(&iface).filter(|port| port.is_radio())?;
        port.note_bytes(now, load::bytes(&host.interface(iface).device.name));
        let air = self.air(now, iface);
        if air.is_crowded() {
            self.ports.get_mut(&iface)?.note_crowd(now);
        }
        Some(air)
    }

    pub(super) fn take_call(&mut self, now: u64, link: Link, age: u16) -> Option<()> {
        let (_, port) = self
            .meter(now, link)
            .filter(|(_, port)| port.is_wireless())?;
        port.survey
            .called(now, 100 * u64::from(age), port.is_cold(now));
        Some(())
    }

    pub(super) fn take_burst(
        &mut self,
        now: u64,
        link: Link,
        (index, seekers): (u8, u16),
        echoed: Option<f32>,
        arrival: &Arrival,
    ) -> Option<()> {
        let (meter, port) = self
            .meter(now, link)
            .filter(|(_, port)| port.is_wireless())?;
        port.survey
            .overheard(now, link.addr, index, port.is_cold(now));
        meter.timing.peer = Some(arrival.from);
        if port.survey.is_under_way() {
            port.survey.seekers |= seekers;
            meter.hearing.note_burst(index, arrival.at_us);
            // In the first round, the neighbour may not have had our frames yet.
            match ROUNDS[1].contains(&index) {
                true if echoes_scramble(index) => meter.hearing.scramble.echoed = echoed,
                true => meter.hearing.echoed = echoed,
                false => {}
            }
        }
        Some(())
    }

    pub(super) fn take_scramble(&mut self, now: u64, link: Link, count: u8) -> Option<()> {
        let (meter, port) = self.meter(now, link)?;
        (port.survey.is_under_way()).then(|| meter.hearing.scramble.note(count))
    }

    /// It bears on the link's cost when this node sends its own.
    pub(super) fn take_beacon(
        &mut self,
        now: u64,
        link: Link,
        beacon: Beacon,
        echoed: Option<f32>,
        from: Mac,
    ) -> Option<()> {
        let air = self.air(now, link.iface);
        let (meter, port) = self.meter(now, link).filter(|(_, port)| port.is_radio())?;
        (meter.hearing.echoed, meter.timing.peer) = (echoed, Some(from));
        let is_nearer = meter.hearing.note(now, beacon, air);
        if is_nearer || beacon.sees_motion {
            port.motion.note(now, link.addr, is_nearer);
        }
        if port.is_alone {
            port.survey.begin(now, false);
        }
        Some(())
    }

    /// Does what is due in a survey.
    pub(super) fn take_part(&mut self, host: &Host, now: u64, iface: u8) -> Option<()> {
        let own = host.mesh.address;
        while let Some(task) = self.ports.get_mut(&iface)?.survey.task(now, own) {
            let port = self.ports.get(&iface)?;
            let heard = || (self.hearings(iface)).filter(|(_, h)| h.first_round().is_some());
            match task {
                Task::Call(age) => port.call(own, age),
                Task::Burst(frames) => {
                    let calm =
                        Echo::new(heard().filter_map(|(to, h)| Some((to, h.first_round()?))));
                    let scrambled = Echo::new(heard().map(|(to, h)| (to, h.scramble.loss())));
                    let echo = |index| {
                        if echoes_scramble(index) {
                            scrambled
                        } else {
                            calm
                        }
                    };
                    port.burst(own, frames, echo);
                }
                Task::Scramble if heard().next().is_none() => {}
                Task::Scramble => port.scramble(own, scramble::frames(heard().count())),
                Task::Conclude => self.conclude(host, now, iface)?,
            }
        }
        Some(())
    }

    fn conclude(&mut self, host: &Host, now: u64, iface: u8) -> Option<()> {
        let port = self.ports.get_mut(&iface)?;
        let meters = (self.meters.iter_mut()).filter(|(link, _)| link.iface == iface);
        let cables = meters.filter_map(|(_, meter)| meter.hearing.conclude(port.is_cold(now)));
        let cables: Vec<bool> = cables.collect();
        // A driver may hand over frames in batches, but hardly every neighbour's whole burst.
        let is_cable = !cables.is_empty()
            && cables.iter().all(|&is_cable| is_cable)
            && !host.interface(iface).device.is_wireless();
        port.surveyed(now, cables.is_empty(), is_cable);
        self.tell(now, iface);
        Some(())
    }

    /// Sends one if it is due.
    pub(super) fn send_beacon(&mut self, host: &Host, now: u64, iface: u8) -> Option<()> {
        (self.ports.get(&iface)?.beacon_due()).filter(|&at| at <= now)?;
        let air = self.look_at_load(host, now, iface)?;
        let meters = (self.meters.iter_mut()).filter(|(link, _)| link.iface == iface);
        let doubts = meters.map(|(_, meter)| meter.hearing.watch(now, air));
        let is_quick = doubts.fold(air.is_moving, |any, is_in_doubt| any | is_in_doubt);
        let heard =
            (self.hearings(iface)).filter_map(|(from, h)| Some((from, h.own_loss(now, air)?)));
        let echo = Echo::new(heard);
        self.ports
            .get_mut(&iface)?
            .beacon(now, host.mesh.address, echo, is_quick);
        self.tell(now, iface);
        Some(())
    }
}
