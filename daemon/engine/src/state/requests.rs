//! RREQs that wait for a cheaper copy.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::{HeldRequest, Snapshot, Timer};

use super::deadlines::Deadlines;
use crate::time::Micros;

/// The originator and the RREQ ID.
pub(crate) type RequestId = (Ipv4Addr, u32);

#[derive(Clone, Debug, Default)]
pub(crate) struct Requests {
    held: BTreeMap<RequestId, HeldRequest>,
    deadlines: Deadlines<RequestId>,
}

impl Requests {
    pub(crate) fn len(&self) -> usize {
        self.held.len()
    }

    pub(crate) fn insert(&mut self, id: RequestId, held: HeldRequest) {
        self.deadlines.set(id, held.until_us);
        self.held.insert(id, held);
    }

    pub(crate) fn remove(&mut self, id: RequestId) -> Option<HeldRequest> {
        self.deadlines.remove(id);
        self.held.remove(&id)
    }

    pub(crate) fn deadline(&self, id: RequestId) -> Option<Micros> {
        self.deadlines.get(id)
    }

    pub(crate) fn next_timer(&self) -> Option<(Micros, Timer)> {
        let (deadline, (orig, rreq_id)) = self.deadlines.earliest()?;
        Some((deadline, Timer::request(orig, rreq_id)))
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        snapshot.requests.extend(self.held.values().cloned());
    }
}
