//! The destinations that the last searches did not find.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::Snapshot;

use super::deadlines::Deadlines;
use crate::Params;
use crate::time::{Micros, millis};

/// How many searches in a row have failed, by address. They lapse without a timer, so an idle node sleeps.
#[derive(Clone, Debug)]
pub(crate) struct Absences {
    limit: usize,
    lifetime: Micros,
    failures: BTreeMap<Ipv4Addr, u8>,
    ends: Deadlines<Ipv4Addr>,
}

impl Absences {
    pub(crate) fn new(params: &Params) -> Self {
        Self {
            limit: params.max_routes.into(),
            lifetime: millis(params.absent_timeout),
            failures: BTreeMap::new(),
            ends: Deadlines::default(),
        }
    }

    pub(crate) fn failures(&self, now: Micros, dest: Ipv4Addr) -> u8 {
        let stands = self.ends.get(dest).is_some_and(|end| end > now);
        let failures = self.failures.get(&dest).filter(|_| stands);
        failures.copied().unwrap_or(0)
    }

    pub(crate) fn add(&mut self, now: Micros, dest: Ipv4Addr) {
        let failures = self.failures(now, dest).saturating_add(1);
        self.remove(dest);
        while let Some((end, oldest)) = self.ends.earliest()
            && (end <= now || self.ends.len() >= self.limit)
        {
            self.remove(oldest);
        }
        self.failures.insert(dest, failures);
        self.ends.set(dest, now + self.lifetime);
    }

    pub(crate) fn remove(&mut self, dest: Ipv4Addr) {
        self.failures.remove(&dest);
        self.ends.remove(dest);
    }

    pub(crate) fn count(&self, now: Micros) -> usize {
        self.ends.iter().filter(|&(_, end)| end > now).count()
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        let all = self.failures.values().zip(self.ends.iter());
        (snapshot.absent).extend(all.map(|(&failures, (dest, end))| (dest, (failures, end))));
    }
}
