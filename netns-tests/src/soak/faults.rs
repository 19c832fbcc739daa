//! The bad links and the daemons that are out, and the choice of the next fault.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;

use anyhow::Result;
use fastrand::Rng;
use serde_json::Value;

use crate::{Lab, Loss, Node};

/// Links that are cut, one-way or lossy at one time.
const BAD_LINKS: usize = 8;
/// Every third node is left alone, so that a leak has the whole run to show.
pub(super) const LONG_LIVED_STEP: usize = 3;
/// Daemons that are killed for good. With more, little of the grid would stay connected.
pub(super) const MAX_DEAD: u32 = 3;
/// In ticks. The longest outlasts every route, and its deletion.
const STALL: RangeInclusive<u32> = 1..=25;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outage {
    /// Killed or stopped, and started at the next tick.
    Ended,
    Stalled {
        until: u32,
    },
    Dead,
}

#[derive(Default)]
pub(super) struct Totals {
    pub(super) link_changes: u32,
    pub(super) kills: u32,
    pub(super) dead: u32,
    pub(super) stalls: u32,
    pub(super) restarts: u32,
}

pub(super) struct Faults<'a> {
    lab: &'a Lab,
    random: Rng,
    bad_links: VecDeque<(&'a str, &'a str)>,
    outages: BTreeMap<&'a str, Outage>,
    pub(super) totals: Totals,
}

impl<'a> Faults<'a> {
    pub(super) fn new(lab: &'a Lab, random: Rng) -> Self {
        Self {
            lab,
            random,
            bad_links: VecDeque::new(),
            outages: BTreeMap::new(),
            totals: Totals::default(),
        }
    }

    pub(super) fn is_dead(&self, node: &Node) -> bool {
        self.outages.get(node.name()) == Some(&Outage::Dead)
    }

    /// Starts or wakes the daemons whose outage is over, but for `except`.
    pub(super) fn end_outages(&mut self, tick: u32, except: Option<&str>) -> Result<()> {
        for (name, outage) in self.outages.clone() {
            match outage {
                _ if Some(name) == except => continue,
                Outage::Ended => self.lab[name].start()?,
                Outage::Stalled { until } if until <= tick => self.lab[name].resume()?,
                Outage::Stalled { .. } | Outage::Dead => continue,
            }
            self.outages.remove(name);
        }
        Ok(())
    }

    /// One fault, to a link or a daemon.
    pub(super) fn add_any(&mut self, tick: u32) -> Result<()> {
        if self.random.u8(..4) > 0 {
            return self.spoil_any_link();
        }
        let exposed = self.exposed();
        let Some(&name) = self.random.choice(&exposed) else {
            return Ok(());
        };
        match self.random.u8(..5) {
            0 => self.stall(name, tick),
            1 | 2 => self.kill(name, Outage::Ended),
            _ => {
                self.totals.restarts += 1;
                self.outages.insert(name, Outage::Ended);
                self.lab[name].stop()
            }
        }
    }

    /// Kills or stalls a relay on one of these paths, and cuts its link onward. Its kernel then
    /// answers ARP and swallows the packets. Returns the relay and the fault in words.
    pub(super) fn lose_relay(
        &mut self,
        paths: &[Vec<&'a str>],
        tick: u32,
        for_good: bool,
    ) -> Result<Option<(&'a str, String)>> {
        let exposed = self.exposed();
        let hops = paths.iter().flat_map(|path| path.windows(2).skip(1));
        let hops: Vec<_> = hops.filter(|hop| exposed.contains(&hop[0])).collect();
        let Some(&[relay, onward]) = self.random.choice(hops) else {
            return Ok(None);
        };
        let fate = if for_good {
            self.totals.dead += 1;
            self.kill(relay, Outage::Dead).map(|()| "killed for good")
        } else if self.random.bool() {
            self.kill(relay, Outage::Ended).map(|()| "killed")
        } else {
            self.stall(relay, tick).map(|()| "stalled")
        }?;
        self.list_bad_link(relay, onward)?;
        self.lab.cut(relay, onward)?;
        let words = format!("{relay} was {fate} and cut from {onward} at {tick} s");
        Ok(Some((relay, words)))
    }

    /// Each direction of the links without a fault, between daemons that run and are not quiet.
    pub(super) fn working_links(&self) -> Result<Vec<(&'a str, &'a str)>> {
        let (nodes, mut routing) = (self.lab.nodes(), BTreeSet::new());
        for node in nodes
            .iter()
            .filter(|n| !self.outages.contains_key(n.name()))
        {
            let status: Value = serde_json::from_str(&node.ctl(&["--json", "status"])?)?;
            if status["state"] == "routing" {
                routing.insert(node.name());
            }
        }
        let bad = |a, b| self.bad_links.contains(&(a, b)) || self.bad_links.contains(&(b, a));
        let links = self.lab.topology.links.keys();
        Ok(links
            .map(|&(a, b)| (nodes[a].name(), nodes[b].name()))
            .filter(|&(a, b)| routing.contains(a) && routing.contains(b) && !bad(a, b))
            .collect())
    }

    /// The daemons that run, and may be made to fail.
    fn exposed(&self) -> Vec<&'a str> {
        let nodes = self.lab.nodes().iter().enumerate();
        nodes
            .filter(|(position, _)| position % LONG_LIVED_STEP != 0)
            .map(|(_, node)| node.name())
            .filter(|name| !self.outages.contains_key(name))
            .collect()
    }

    fn kill(&mut self, name: &'a str, outage: Outage) -> Result<()> {
        self.totals.kills += 1;
        self.outages.insert(name, outage);
        self.lab[name].kill()
    }

    fn stall(&mut self, name: &'a str, tick: u32) -> Result<()> {
        self.totals.stalls += 1;
        let until = tick + self.random.u32(STALL);
        self.outages.insert(name, Outage::Stalled { until });
        self.lab[name].pause()
    }

    fn spoil_any_link(&mut self) -> Result<()> {
        let lab = self.lab;
        let Some(&(a, b)) = self.random.choice(lab.topology.links.keys()) else {
            return Ok(());
        };
        let (a, b) = (lab.nodes()[a].name(), lab.nodes()[b].name());
        self.list_bad_link(a, b)?;
        match self.random.u8(..4) {
            0 => lab.one_way(a, b),
            1 => lab.set_loss(a, b, Loss::percent(20.0, 20.0)?),
            _ => lab.cut(a, b),
        }
    }

    /// Makes room for it by mending the link that has been bad for longest.
    fn list_bad_link(&mut self, a: &'a str, b: &'a str) -> Result<()> {
        self.bad_links
            .retain(|&link| link != (a, b) && link != (b, a));
        if self.bad_links.len() == BAD_LINKS
            && let Some((a, b)) = self.bad_links.pop_front()
        {
            self.lab.link(a, b)?;
            self.totals.link_changes += 1;
        }
        self.bad_links.push_back((a, b));
        self.totals.link_changes += 1;
        Ok(())
    }
}
