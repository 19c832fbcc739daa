//! All that is drawn before a run begins, and what can be promised for it.

use aodv_findings::Error;
use aodv_trace::REVISION;

use super::sites::{self, Site};
use super::style::Style;
use crate::config::{self, Config, Values};
use crate::excuses::Excuses;
use crate::fault::{Fault, Faults};
use crate::random::Random;
use crate::time::MS;

/// Larger networks sign only when asked to.
const MAX_SIGNING_NODES: usize = 50;

const OLDER_REVISION: u32 = 1;

/// What a batch decides of a network.
pub(crate) struct Request {
    pub(crate) nodes: usize,
    pub(crate) revision: u32,
    pub(crate) signed: bool,
    pub(crate) faults: Faults,
}

pub(super) struct Scenario {
    pub(super) faults: Faults,
    /// The settings of most nodes, and of the others.
    pub(super) configs: [Config; 2],
    /// By node, an index into `configs`.
    config_of: Vec<usize>,
    /// By node, the revision that it runs.
    pub(super) revisions: Vec<u32>,
    pub(super) sites: Vec<Site>,
    pub(super) signed: bool,
    /// The delay each way on the slow links, or 0 if there are none.
    pub(super) slow_links: u64,
    /// The cost of the dearest link, or 0 if all are cables.
    pub(super) dearest_link: u64,
    /// The nodes take their interfaces for radios, and some links for poor ones.
    pub(super) on_the_air: bool,
    /// The longest delay on any other link.
    pub(super) max_delay: u64,
    /// In the storm, the percentage of frames lost, and of control messages that arrive twice.
    pub(super) loss: u64,
    pub(super) duplication: u64,
    /// In the storm, the percentage of RERRs lost besides.
    pub(super) lost_errors: u64,
    /// The longest time from one fault to the next.
    pub(super) fault_gap: u64,
    /// The percentage of faults that are a clean stop or a loss of power.
    pub(super) outages: u64,
    pub(super) style: Style,
}

impl Scenario {
    pub(super) fn draw(random: &mut Random, request: &Request) -> Result<Self, Error> {
        let (nodes, has) = (request.nodes, |fault| request.faults.contains(&fault));
        // Slow links are promised to work with the defaults.
        let slow = has(Fault::SlowLinks);
        let base = if random.percent(40) || slow {
            config::plain(nodes)?
        } else {
            config::roomy(random, nodes)?
        };
        let mut other = base.clone();
        if has(Fault::UnlikeOptions) && !slow {
            other = config::with_other_options(random, &other)?;
        }
        if has(Fault::UnlikeTimers) {
            other = config::with_longer_timers(random, &other)?;
        }
        // The first node always runs the revision under test.
        let revision = |random: &mut Random, node: usize| match random.percent(40)
            && has(Fault::OlderNeighbors)
            && node > 0
        {
            true => OLDER_REVISION,
            false => request.revision,
        };
        let Values {
            node_traversal_time,
            active_route_timeout,
            max_link_delay,
            ..
        } = base.values;
        let any_delay = random.between(100, max_link_delay);
        let style = Style::draw(random, !request.faults.is_empty());
        Ok(Self {
            faults: request.faults.clone(),
            config_of: (0..nodes).map(|_| random.percent(30).into()).collect(),
            revisions: (0..nodes).map(|node| revision(random, node)).collect(),
            sites: sites::draw(random, nodes),
            signed: nodes <= MAX_SIGNING_NODES && random.percent(25)
                || request.signed
                || has(Fault::ReplayedChallenges),
            slow_links: u64::from(slow) * random.pick([any_delay, max_link_delay]) * MS,
            max_delay: node_traversal_time * MS / random.pick([1, 2, 20]),
            dearest_link: u64::from(any_delay.is_multiple_of(3)) * 50 * node_traversal_time,
            on_the_air: any_delay.is_multiple_of(6),
            loss: random.pick([0, 0, 5, if style.lone_flow { 0 } else { 30 }]),
            duplication: random.pick([0, 10]),
            lost_errors: style.lost_errors,
            fault_gap: active_route_timeout * MS * random.pick([1, 5, 25]) / nodes as u64 + 1,
            outages: random.pick([0, 2, 10]),
            configs: [base, other],
            style,
        })
    }

    pub(super) fn has(&self, fault: Fault) -> bool {
        self.faults.contains(&fault)
    }

    pub(super) fn config(&self, node: usize) -> &Config {
        &self.configs[self.config_of[node]]
    }

    fn is_mixed(&self) -> bool {
        self.revisions.contains(&OLDER_REVISION) && self.revisions.contains(&REVISION)
    }

    /// Whether nodes of revision 1 meet faults that only today's revision is made for. They are then
    /// upgraded when the storm ends.
    pub(super) fn overtaxes_older_nodes(&self) -> bool {
        let harmless = [
            Fault::OlderNeighbors,
            Fault::UnlikeOptions,
            Fault::ReplayedChallenges,
        ];
        let [base, _] = &self.configs;
        let long_lifetimes = base.values.my_route_timeout > 2 * base.values.active_route_timeout;
        self.is_mixed()
            && (long_lifetimes
                || self.style.lost_errors > 0
                || self.faults.iter().any(|fault| !harmless.contains(fault)))
    }

    /// The assumptions of loop freedom that are broken from the start.
    pub(super) fn excuses(&self) -> Excuses {
        let unlike_timers = !self.configs[0].fits(&self.configs[1]);
        Excuses {
            all_dests: unlike_timers || self.overtaxes_older_nodes(),
            unlike_timers,
            older_nodes: self.is_mixed(),
            ..Excuses::default()
        }
    }

    /// Whether even a flow that pauses loses nothing.
    ///
    /// Routes expire a little earlier at relays than at the source. A packet that comes in between is
    /// lost, unless the relay still has an entry, repairs it, and gets the answer in time.
    pub(super) fn promises_lossless_pauses(&self) -> bool {
        self.configs.iter().all(|config| config.values.local_repair)
            && !self.has(Fault::UnlikeTimers)
            && !self.has(Fault::SlowLinks)
            && !self.leaves_wrong_numbers()
    }

    /// A neighbour can keep a number that its destination has forgotten, or never had, for as long as
    /// it hears that node. Whoever learns it there ignores that node's RREQs for a `delete_period`.
    fn leaves_wrong_numbers(&self) -> bool {
        self.has(Fault::LostNumbers) || self.has(Fault::LostState) || self.has(Fault::Corruption)
    }

    /// The time for a detour is promised for the defaults: a narrow ring or a low rate limit adds to it.
    pub(super) fn promises_detour(&self) -> bool {
        self.configs.iter().all(Config::is_default) && !self.is_mixed()
    }
}
