//! The lists of destinations that this node has lately broadcast.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::{SentList, Snapshot};
use aodv_wire::DestinationList;

use super::RequestId;
use crate::time::Micros;

/// With the default timers, enough for four nodes that each send all the RREQs that they may.
const MAX_LISTS: usize = 128;

/// They lapse without a timer, so an idle node sleeps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lists(BTreeMap<RequestId, SentList>);

impl Lists {
    pub(crate) fn insert(&mut self, id: RequestId, list: &DestinationList, times: [Micros; 2]) {
        let [now, until] = times;
        self.0.retain(|_, sent| sent.until_us > now);
        if self.0.len() < MAX_LISTS {
            let dests = list.dests.iter().map(|&(dest, _)| dest).collect();
            self.0.insert(id, SentList::new(dests, list.mixed, until));
        }
    }

    pub(crate) fn contains(&self, now: Micros, id: RequestId) -> bool {
        self.0.get(&id).is_some_and(|sent| sent.until_us > now)
    }

    /// Notes that `neighbor` has not read the list, and says whether that is news to its originator.
    pub(crate) fn note_unread(&mut self, id: RequestId, neighbor: Ipv4Addr) -> bool {
        self.0.get_mut(&id).is_some_and(|sent| {
            let knew = std::mem::replace(&mut sent.mixed, true);
            sent.dests.remove(&neighbor) || !knew
        })
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        let all = self.0.iter();
        (snapshot.lists).extend(all.map(|(&(orig, id), sent)| (orig, id, sent.clone())));
    }
}
