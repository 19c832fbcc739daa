//! The mesh as its nodes have described it. All their text is made printable here.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::Ipv4Addr;

use aodv_map::{CALLS, Neighbor, Record};
use aodv_terminal::printable;
use ipnet::Ipv4Net;

use crate::control::api::Map;
use crate::ctl::tables::{cost, duration};
use crate::prefix::OUTSIDE;
use crate::text::list;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum State {
    Answered,
    /// A neighbour has it in range, or routes through it, but its record did not come.
    Silent,
    /// A neighbour has heard it lately, and none does now.
    #[default]
    Gone,
}

impl State {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Answered => "answered",
            Self::Silent => "silent",
            Self::Gone => "gone",
        }
    }
}

#[derive(Default)]
pub(super) struct Node {
    pub(super) state: State,
    pub(super) name: String,
    pub(super) version: String,
    /// From the origin, over links that are there now.
    pub(super) hops: Option<usize>,
    pub(super) gateway: bool,
    pub(super) subnets: Vec<Ipv4Net>,
    pub(super) problems: Vec<String>,
    /// Its own view, so there are none unless it has answered.
    pub(super) links: Vec<Link>,
    /// The nodes that have a link to it.
    pub(super) seen_by: BTreeSet<Ipv4Addr>,
    /// The seconds since any of them heard it.
    silent_s: Option<u16>,
}

impl Node {
    /// What it offers, as in "gateway, 192.168.7.0/24".
    pub(super) fn offers(&self) -> String {
        let gateway = self.gateway.then(|| "gateway".to_owned());
        let subnets = self.subnets.iter().map(Ipv4Net::to_string);
        list(gateway.into_iter().chain(subnets))
    }

    /// Its problems, or what is known of it if it has not answered.
    pub(super) fn remarks(&self) -> Vec<String> {
        let seen_by = list(&self.seen_by);
        let ago = duration(u64::from(self.silent_s.unwrap_or(0)) * 1000);
        match self.state {
            State::Answered => self.problems.clone(),
            State::Silent => vec![format!("did not answer; it is a neighbour of {seen_by}")],
            State::Gone => vec![format!("is gone; {seen_by} heard it until {ago} ago")],
        }
    }
}

pub(super) struct Link {
    pub(super) seen: Neighbor,
    pub(super) interface: String,
    /// The other end has answered, and does not hear this one.
    pub(super) one_way: bool,
    /// Most of the other end's calls were lost.
    pub(super) weak: bool,
}

impl Link {
    pub(super) fn is_present(&self) -> bool {
        self.seen.in_range || self.seen.in_use
    }

    /// As in "wlan0, 1.80 ms measured, 2 of 6 heard".
    pub(super) fn describe(&self) -> String {
        let measured = if self.seen.measured { " measured" } else { "" };
        let words = [
            Some(self.interface.clone()),
            Some(cost(self.seen.cost_us) + measured),
            self.weak
                .then(|| format!("{} of {CALLS} heard", self.seen.calls)),
            self.one_way.then(|| "one-way".into()),
            (!self.is_present()).then(|| "gone".into()),
        ];
        list(words.into_iter().flatten())
    }
}

pub(super) struct Graph {
    pub(super) origin: Ipv4Addr,
    pub(super) nodes: BTreeMap<Ipv4Addr, Node>,
    /// Why the mesh may have more than this.
    pub(super) gaps: Vec<String>,
}

impl Graph {
    pub(super) fn new(map: Map) -> Self {
        let mut graph = Self {
            origin: map.origin,
            nodes: BTreeMap::new(),
            gaps: Vec::new(),
        };
        if map.overflowed {
            (graph.gaps).push("more nodes answered than one map holds".into());
        }
        map.records.into_iter().for_each(|record| graph.add(record));
        graph.connect();
        graph.count_hops();
        let silent = graph.count(State::Silent);
        if silent > 0 {
            let nodes = counted(silent, "node");
            (graph.gaps).push(format!("{nodes} did not answer, and may hide others"));
        }
        graph
    }

    fn add(&mut self, record: Record) {
        let node = self.nodes.entry(record.address).or_default();
        if node.state == State::Answered {
            (node.problems).push("more than one node has answered with this address".into());
        }
        node.state = State::Answered;
        (node.name, node.version) = (plain(&record.name), plain(&record.version));
        (node.problems).extend(record.problems.iter().map(|text| plain(text)));
        for announced in record.networks {
            match announced.network {
                net if !announced.offered => (node.problems).push(format!(
                    "it is set to announce {net}, but does not offer that now"
                )),
                OUTSIDE => node.gateway = true,
                net => node.subnets.push(net),
            }
        }
        let name = |index| record.interfaces.get(usize::from(index));
        let others = (record.neighbors.into_iter()).filter(|seen| seen.address != record.address);
        node.links.extend(others.map(|seen| Link {
            seen,
            interface: name(seen.interface).map_or("?".into(), |name| plain(name)),
            one_way: false,
            weak: false,
        }));
        if record.abridged {
            let address = record.address;
            (self.gaps).push(format!("{address} has more to tell than one answer holds"));
        }
    }

    /// Adds the nodes that only their neighbours speak of.
    fn connect(&mut self) {
        let answered: BTreeSet<_> = self.nodes.keys().copied().collect();
        let present = self.links().filter(|(_, link)| link.is_present());
        let present: BTreeSet<_> = present.map(|(from, l)| (from, l.seen.address)).collect();
        let around: BTreeSet<_> = present.iter().map(|&(_, to)| to).collect();
        for (&address, node) in &mut self.nodes {
            // A link that has gone is of interest only as the last trace of a node.
            let is_lost = |to| !answered.contains(&to) && !around.contains(&to);
            (node.links).retain(|link| link.is_present() || is_lost(link.seen.address));
            // Tools that keep one link between two nodes keep the last.
            (node.links)
                .sort_by_key(|l| (l.seen.address, Reverse(l.seen.cost_us), l.seen.interface));
            for link in &mut node.links {
                let to = link.seen.address;
                link.one_way = answered.contains(&to) && !present.contains(&(to, address));
                link.weak = answered.contains(&to) && link.seen.calls < CALLS / 2;
            }
        }
        for (from, seen) in Vec::from_iter(self.links().map(|(from, link)| (from, link.seen))) {
            let node = self.nodes.entry(seen.address).or_default();
            if node.state == State::Gone && around.contains(&seen.address) {
                node.state = State::Silent;
            }
            node.seen_by.insert(from);
            node.silent_s = Some(seen.silent_s.min(node.silent_s.unwrap_or(u16::MAX)));
        }
    }

    fn count_hops(&mut self) {
        let mut queue = VecDeque::from([(self.origin, 0)]);
        while let Some((address, hops)) = queue.pop_front() {
            if let Some(node) = self.nodes.get_mut(&address).filter(|n| n.hops.is_none()) {
                node.hops = Some(hops);
                let usable = node.links.iter().filter(|l| l.is_present() && !l.one_way);
                queue.extend(usable.map(|link| (link.seen.address, hops + 1)));
            }
        }
    }

    /// Each with the node that has reported it.
    pub(super) fn links(&self) -> impl Iterator<Item = (Ipv4Addr, &Link)> {
        let nodes = self.nodes.iter();
        nodes.flat_map(|(&from, node)| node.links.iter().map(move |link| (from, link)))
    }

    /// The links between each two nodes, whichever end has reported them.
    pub(super) fn pairs(&self) -> BTreeMap<[Ipv4Addr; 2], Vec<(Ipv4Addr, &Link)>> {
        let mut pairs = BTreeMap::<_, Vec<_>>::new();
        for (from, link) in self.links() {
            let to = link.seen.address;
            let pair = pairs.entry([from.min(to), from.max(to)]).or_default();
            pair.push((from, link));
        }
        pairs
    }

    fn count(&self, state: State) -> usize {
        self.nodes.values().filter(|n| n.state == state).count()
    }

    /// As in "5 nodes, 4 links, 1 gateway, 0 problems".
    pub(super) fn summary(&self) -> String {
        let (nodes, pairs) = (self.nodes.values(), self.pairs());
        let present = pairs.values().filter(|links| links[0].1.is_present());
        let gone = self.count(State::Gone);
        let counts = [
            counted(self.nodes.len() - gone, "node"),
            counted(present.count(), "link"),
            counted(nodes.clone().filter(|n| n.gateway).count(), "gateway"),
            counted(nodes.map(|node| node.problems.len()).sum(), "problem"),
        ];
        let gone = (gone > 0).then(|| counted(gone, "node") + " gone");
        list(counts.into_iter().chain(gone))
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Also escapes the marks that would reorder or break the text around them.
fn plain(text: &str) -> String {
    let escape = |c| match c {
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => c.escape_default().to_string(),
        _ => c.to_string(),
    };
    printable(text).chars().map(escape).collect()
}
