//! Mappers on a simulated network, whose faults follow from a seed.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_map::{Mapper, Neighbor, Outcome, Output, Plan, Record, Refusal};
use aodv_trace::Link;
use aodv_wire::Message;

const SECOND: u64 = 1_000_000;
const ROOM: usize = 1200;

fn address(node: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(0x0a00_0001 + node as u32)
}

fn link(node: usize) -> Link {
    Link::new(address(node), 0)
}

struct Net {
    mappers: Vec<Mapper>,
    timers: BTreeSet<(u64, usize)>,
    /// Who hears each node.
    hearers: Vec<BTreeSet<usize>>,
    loss: f32,
    delay: u64,
    /// What each node says is wrong with it.
    problems: Vec<String>,
    rng: fastrand::Rng,
    now: u64,
    /// By time of arrival: the sender, the receiver and the message.
    air: BTreeMap<(u64, usize), (usize, usize, Message)>,
    sent: Vec<(usize, usize, Message)>,
    refusals: Vec<Refusal>,
    outcomes: Vec<(u64, Outcome)>,
}

impl Net {
    fn new(count: usize, seed: u64, linked: impl Fn(usize, usize) -> bool) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let hearers = |a| (0..count).filter(|&b| a != b && linked(a, b)).collect();
        Self {
            mappers: Vec::from_iter((0..count).map(|n| Mapper::new(address(n), rng.u64(..)))),
            hearers: (0..count).map(hearers).collect(),
            timers: BTreeSet::new(),
            loss: 0.0,
            delay: 1000,
            problems: Vec::new(),
            rng,
            now: 0,
            air: BTreeMap::new(),
            sent: Vec::new(),
            refusals: Vec::new(),
            outcomes: Vec::new(),
        }
    }

    fn grid(width: usize, height: usize, seed: u64) -> Self {
        Self::new(width * height, seed, |a, b| {
            (a % width).abs_diff(b % width) + (a / width).abs_diff(b / width) == 1
        })
    }

    fn ask(&mut self, node: usize, pace: u8) {
        self.mappers[node].ask(Plan::new(true, pace).unwrap());
        self.run(node);
    }

    fn send(&mut self, from: usize, to: Option<Link>, message: &Message) {
        assert!(message.encode().unwrap().len() <= ROOM);
        let addressed = |&&hearer: &&usize| to.is_none_or(|to| to == link(hearer));
        for &hearer in self.hearers[from].iter().filter(addressed) {
            self.sent.push((from, hearer, message.clone()));
            if self.rng.f32() >= self.loss {
                let key = (self.now + self.delay, self.sent.len());
                self.air.insert(key, (from, hearer, message.clone()));
            }
        }
    }

    fn run(&mut self, node: usize) {
        for output in self.mappers[node].run(self.now) {
            match output {
                Output::Send(to, message) => self.send(node, Some(to), &message),
                Output::Broadcast(message) => self.send(node, None, &message),
                Output::Describe { id, sightings, .. } => {
                    let mut record = Record::new(address(node));
                    let seen = sightings.keys().map(|l| Neighbor::new(l.addr, 0, 100));
                    (record.neighbors, record.problems) = (seen.collect(), self.problems.clone());
                    self.mappers[node].describe(id, record);
                }
                Output::Finished(outcome) => self.outcomes.push((self.now, outcome)),
                _ => {}
            }
        }
        let deadline = self.mappers[node].deadline();
        self.timers.extend(deadline.map(|at| (at, node)));
    }

    fn deliver(&mut self, (from, to, message): (usize, usize, Message)) {
        let taken = self.mappers[to].receive(self.now, link(from), &message, ROOM);
        self.refusals.extend(taken.err());
        self.run(to);
    }

    /// Returns early once nothing is in the air and no node has a deadline.
    fn run_until(&mut self, end: u64) {
        loop {
            let timer = self.timers.first().map(|&(at, _)| at);
            let arrival = self.air.keys().next().map(|&(at, _)| at);
            let next = arrival.into_iter().chain(timer).min();
            let Some(next) = next else {
                return;
            };
            if next > end {
                self.now = end;
                return;
            }
            self.now = self.now.max(next);
            while let Some(entry) = self.air.first_entry().filter(|e| e.key().0 <= self.now) {
                let arrived = entry.remove();
                self.deliver(arrived);
            }
            if let Some(&(at, node)) = self.timers.first().filter(|(at, _)| *at <= self.now) {
                self.timers.remove(&(at, node));
                self.run(node);
            }
        }
    }

    /// When the only survey ended, and the nodes that it found.
    fn finish(&mut self) -> (u64, BTreeSet<Ipv4Addr>) {
        self.run_until(u64::MAX);
        let [(at, outcome)] = &self.outcomes[..] else {
            panic!("{} outcomes", self.outcomes.len());
        };
        (*at, outcome.records.iter().map(|r| r.address).collect())
    }
}

#[test]
fn two_hundred_nodes_are_found_in_five_seconds_though_a_fifth_of_all_messages_is_lost() {
    for seed in 0..5 {
        let mut net = Net::grid(20, 10, seed);
        net.loss = 0.2;
        net.ask(0, 1);
        let (at, found) = net.finish();
        assert!(found.len() == 200 && at < 5 * SECOND, "{seed}: {at}");
    }
}

#[test]
fn the_largest_records_cross_a_chain_whole() {
    let mut net = Net::new(63, 1, |a, b| a.abs_diff(b) == 1 || a.min(b) == 2);
    net.problems = vec!["x".repeat(255); 8];
    net.ask(0, 1);
    assert_eq!(net.finish().1.len(), 63);
    let records = &net.outcomes[0].1.records;
    assert!(records.iter().all(|r| r.problems == net.problems));
    let is_busy = |(.., m): &(_, _, Message)| m.extensions()[0].data[8..10] == [5, 0];
    assert!(net.sent.iter().any(is_busy), "no queue was ever full");
}

#[test]
fn an_origin_that_gets_more_than_it_holds_says_so_and_keeps_its_own_record() {
    let mut net = Net::new(500, 1, |a, b| a.min(b) == a.max(b) / 20);
    net.problems = vec!["x".repeat(255); 8];
    net.ask(0, 1);
    let (_, found) = net.finish();
    assert!(found.len() < 500 && found.contains(&address(0)));
    assert!(net.outcomes[0].1.overflowed);
}

#[test]
fn reports_go_round_a_parent_that_dies() {
    for dead in [1, 3] {
        let mut net = Net::grid(3, 3, 1);
        net.ask(0, 1);
        net.run_until(SECOND * 9 / 10);
        net.hearers[dead].clear();
        let (at, found) = net.finish();
        // Those with no other neighbour nearer the origin may be lost with it.
        let others = [0, 4, 4 - dead].map(address);
        assert!(others.iter().all(|node| found.contains(node)), "{found:?}");
        assert!(!found.contains(&address(dead)) && at < 5 * SECOND);
    }
}

#[test]
fn a_slower_pace_crosses_links_of_half_a_second() {
    for (pace, expected) in [(1, false), (3, true)] {
        let mut net = Net::grid(4, 1, 1);
        net.delay = SECOND / 2;
        net.ask(0, pace);
        assert_eq!(net.finish().1.len() == 4, expected, "pace {pace}");
    }
}

#[test]
fn a_replayed_survey_draws_only_a_few_joins() {
    let mut net = Net::grid(3, 1, 1);
    net.ask(0, 1);
    net.finish();
    let recorded = std::mem::take(&mut net.sent);
    for _ in 0..100 {
        recorded.iter().for_each(|sent| net.deliver(sent.clone()));
        net.run_until(net.now + SECOND / 10);
    }
    net.run_until(u64::MAX);
    let kinds = net.sent.iter().map(|(.., m)| m.extensions()[0].data[8]);
    assert_eq!(BTreeSet::from_iter(kinds), [2].into());
    assert!(net.sent.len() <= 3 * 15, "{}", net.sent.len());
}

#[test]
fn a_node_starts_five_surveys_at_once_and_then_one_in_three_seconds() {
    let mut net = Net::grid(2, 1, 1);
    for tenth in 0..600 {
        net.ask(0, 1);
        net.run_until(tenth * SECOND / 10);
    }
    assert_eq!(net.outcomes.len(), 5 + 19);
    assert!(net.outcomes.iter().all(|(_, o)| o.records.len() == 2));
}

#[test]
fn a_node_joins_sixteen_surveys_at_once_and_no_more() {
    let mut net = Net::new(25, 1, |a, b| a.min(b) == 0);
    (1..25).for_each(|node| net.ask(node, 1));
    net.run_until(u64::MAX);
    let joined = net.outcomes.iter().filter(|(_, o)| o.records.len() > 1);
    assert_eq!((joined.count(), net.outcomes.len()), (16, 24));
    assert!(net.refusals.contains(&Refusal::RateLimited));
}

#[test]
fn a_join_that_is_replayed_during_its_survey_draws_a_limited_number_of_accepts() {
    let mut net = Net::grid(2, 1, 1);
    net.ask(0, 1);
    net.run_until(SECOND / 2);
    let sent = std::mem::take(&mut net.sent);
    let join = sent.into_iter().find(|&(from, ..)| from == 1).unwrap();
    (0..5000).for_each(|_| net.deliver(join.clone()));
    assert_eq!(net.sent.len(), 1000);
}
