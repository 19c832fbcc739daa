//! Keeps a [`Radio`] open for each wireless mesh interface that is up.

use std::collections::BTreeMap;
use std::task::Context;

use aodv_trace::{Link, Received};
use aodv_wire::Message;
use tracing::warn;

use super::radio::Radio;
use crate::config::RadioSettings;
use crate::counters::Counters;
use crate::host::Host;
use crate::kernel::Mac;

#[derive(Default)]
pub(super) struct Radios {
    /// By the kernel's interface index. One that could not be opened has `None`.
    open: BTreeMap<u32, Option<Radio>>,
    settings: RadioSettings,
}

impl Radios {
    /// Opens and closes radios as interfaces and settings change.
    pub(super) fn follow(&mut self, host: &Host) {
        let settings = host.settings.radio;
        let wanted = settings.timeout_ms > 0 || settings.threshold_dbm.is_some();
        let interfaces = host.interfaces.iter();
        let devices =
            interfaces.filter_map(|i| (wanted && i.wireless && i.device.up).then_some(&i.device));
        let unchanged = std::mem::replace(&mut self.settings, settings) == settings;
        let present = |index| devices.clone().any(|device| device.index == index);
        self.open.retain(|&index, _| unchanged && present(index));
        for device in devices {
            self.open.entry(device.index).or_insert_with(|| {
                let radio = Radio::open(&device.name, device.index, settings);
                let report =
                    |error| warn!("no feedback from the radio of {}: {error}", device.name);
                radio.map_err(report).ok()
            });
        }
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        self.open
            .values()
            .flatten()
            .filter_map(Radio::deadline)
            .min()
    }

    pub(super) fn has_answer(&self, context: &Context<'_>) -> bool {
        self.open
            .values()
            .flatten()
            .any(|radio| radio.has_answer(context))
    }

    /// What a station's link costs, by the word of the interface's driver.
    pub(super) fn airtime(&self, host: &Host, now: u64, iface: u8, mac: Mac) -> Option<u32> {
        let radio = self.open.get(&host.interface(iface).device.index)?;
        radio.as_ref()?.airtime(now, mac)
    }

    /// Polls the radios that are due, and returns the links that have broken.
    pub(super) fn poll(&mut self, host: &mut Host, now: u64, idle: bool) -> Vec<Link> {
        let mut broken = Vec::new();
        for radio in self.open.values_mut().flatten() {
            let neighbors = radio.poll(now, host.mesh.address, &mut host.rtnl, idle);
            broken.extend(
                neighbors
                    .into_iter()
                    .filter_map(|neighbor| host.link(neighbor)),
            );
        }
        broken
    }

    /// Only RREQs and hellos, which make new routes, are refused for a weak signal: errors must
    /// pass, and a reply has no other way to come.
    pub(super) fn too_weak(
        &mut self,
        host: &Host,
        received: &Received,
        counters: &Counters,
    ) -> Option<i8> {
        let index = host.interface(received.iface).device.index;
        let radio = self.open.get_mut(&index)?.as_mut()?;
        radio.listen();
        let makes_routes = match &received.msg {
            Message::Rreq(_) => true,
            Message::Rrep(_) => received.broadcast,
            Message::Rerr(_) | Message::RrepAck(_) => false,
            other => {
                counters.unhandled(other);
                false
            }
        };
        makes_routes
            .then(|| radio.too_weak(received.from))
            .flatten()
    }
}
