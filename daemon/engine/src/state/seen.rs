//! The buffer that finds duplicate RREQs.

use std::collections::{HashSet, VecDeque};

use aodv_trace::Snapshot;

use super::{RequestId, SPARSE};
use crate::Params;
use crate::time::{Micros, millis};

/// The RREQs handled lately (section 6.5). They lapse without a timer, so an idle node sleeps.
#[derive(Clone, Debug)]
pub(crate) struct Seen {
    limit: usize,
    lifetime: Micros,
    requests: HashSet<RequestId>,
    /// The same requests with their ends, oldest first.
    order: VecDeque<(Micros, RequestId)>,
}

impl Seen {
    pub(crate) fn new(params: &Params) -> Self {
        Self {
            limit: params.max_seen.into(),
            lifetime: millis(params.path_discovery_time),
            requests: HashSet::new(),
            order: VecDeque::new(),
        }
    }

    pub(crate) fn contains(&mut self, now: Micros, request: RequestId) -> bool {
        while self.order.front().is_some_and(|&(end, _)| end <= now) {
            self.forget_oldest();
        }
        self.requests.contains(&request)
    }

    /// Remembers a request, and says whether it is new.
    pub(crate) fn insert(&mut self, now: Micros, request: RequestId) -> bool {
        if self.contains(now, request) {
            return false;
        }
        self.requests.insert(request);
        self.order.push_back((now + self.lifetime, request));
        if self.order.len() > self.limit {
            self.forget_oldest();
        }
        true
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        let requests = self.order.iter();
        snapshot
            .seen
            .extend(requests.map(|&(end, (orig, id))| (orig, id, end)));
    }

    fn forget_oldest(&mut self) {
        if let Some((_, request)) = self.order.pop_front() {
            self.requests.remove(&request);
        }
        if self.requests.len() < self.requests.capacity() / SPARSE {
            self.requests.shrink_to(2 * self.requests.len());
        }
    }
}
