//! Marks on links: the blacklist, awaited answers, and expected hellos.

use std::collections::BTreeMap;

use aodv_trace::{Link, Mark, Snapshot, Timer};

use super::deadlines::Deadlines;
use crate::time::Micros;

/// The marks on links. Each lasts until its deadline.
#[derive(Clone, Debug)]
pub(crate) struct Marks {
    limit: usize,
    kinds: BTreeMap<Mark, Deadlines<Link>>,
    /// For each link marked `Silence`, how long a silence is too long.
    max_silence: BTreeMap<Link, Micros>,
}

impl Marks {
    pub(crate) fn new(limit: u16) -> Self {
        Self {
            limit: limit.into(),
            kinds: BTreeMap::new(),
            max_silence: BTreeMap::new(),
        }
    }

    pub(crate) fn deadline(&self, mark: Mark, link: Link) -> Option<Micros> {
        self.kinds.get(&mark)?.get(link)
    }

    pub(crate) fn has(&self, mark: Mark, link: Link) -> bool {
        self.deadline(mark, link).is_some()
    }

    /// Sets or moves a mark, unless too many other links have it.
    pub(crate) fn set(&mut self, mark: Mark, link: Link, until: Micros) {
        let links = self.kinds.entry(mark).or_default();
        if links.len() < self.limit || links.get(link).is_some() {
            links.set(link, until);
        }
    }

    /// Says whether the link had the mark.
    pub(crate) fn remove(&mut self, mark: Mark, link: Link) -> bool {
        if mark == Mark::Silence {
            self.max_silence.remove(&link);
        }
        let links = self.kinds.get_mut(&mark);
        links.is_some_and(|links| links.remove(link))
    }

    /// Expects to hear from `link` at least once in each `timeout`.
    pub(crate) fn expect_hellos(&mut self, link: Link, now: Micros, timeout: Micros) {
        self.set(Mark::Silence, link, now + timeout);
        if self.has(Mark::Silence, link) {
            self.max_silence.insert(link, timeout);
        }
    }

    /// Restarts the wait for `link`, if hellos are expected from it.
    pub(crate) fn heard(&mut self, link: Link, now: Micros) {
        if let Some(&timeout) = self.max_silence.get(&link) {
            self.set(Mark::Silence, link, now + timeout);
        }
    }

    pub(crate) fn hello_senders(&self) -> impl Iterator<Item = Link> {
        self.max_silence.keys().copied()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Link, Mark, Micros)> {
        self.kinds
            .iter()
            .flat_map(|(&mark, links)| links.iter().map(move |(link, end)| (link, mark, end)))
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        snapshot
            .marks
            .extend(self.iter().map(|(link, mark, end)| (mark, link, end)));
        snapshot.patience.extend(self.max_silence.clone());
    }

    pub(crate) fn next_timer(&self) -> Option<(Micros, Timer)> {
        let earliest = self.kinds.iter().filter_map(|(&mark, links)| {
            let (deadline, link) = links.earliest()?;
            Some((deadline, Timer::Mark { mark, link }))
        });
        earliest.min()
    }
}
