//! A node's parameters, drawn so that every option and limit comes into play.

use aodv_engine::{ParamError, Params, Settings};
use aodv_findings::Error;
use serde::Deserialize;

use crate::random::Random;

/// The default `net_diameter`.
const DEFAULT_DIAMETER: u64 = 35;

const MAX_DRAWS: u32 = 10_000;

/// Settings, as a user would give them.
type Given = Vec<(&'static str, u64)>;

/// The engine's parameters, with those that the simulator reads.
#[derive(Clone)]
pub(crate) struct Config {
    pub(crate) params: Params,
    pub(crate) values: Values,
    /// What differs from the defaults.
    given: Given,
}

/// Parameters by their names in `docs/reference/settings.md`. Times are in milliseconds.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct Values {
    pub(crate) active_route_timeout: u64,
    pub(crate) allowed_hello_loss: u64,
    pub(crate) answer_timeout: u64,
    pub(crate) challenge_ratelimit: u64,
    pub(crate) delete_period: u64,
    pub(crate) hello_interval: u64,
    pub(crate) local_repair: bool,
    pub(crate) max_link_delay: u64,
    pub(crate) my_route_timeout: u64,
    pub(crate) net_diameter: u64,
    pub(crate) net_traversal_time: u64,
    pub(crate) node_traversal_time: u64,
    pub(crate) probes: bool,
    pub(crate) reply_ratelimit: u64,
    pub(crate) rreq_ratelimit: u64,
    pub(crate) rreq_retries: u64,
    pub(crate) timeout_buffer: u64,
    pub(crate) ttl_increment: u64,
    pub(crate) ttl_start: u64,
    pub(crate) ttl_threshold: u64,
    pub(crate) watch_timeout: u64,
}

impl Config {
    pub(crate) fn new(params: Params) -> Result<Self, Error> {
        let values = serde_json::to_value(params.entries()).and_then(serde_json::from_value);
        Ok(Self {
            values: values.map_err(|why| Error::at("the engine's parameters", why))?,
            params,
            given: Given::new(),
        })
    }

    pub(crate) fn is_default(&self) -> bool {
        self.given.is_empty()
    }

    /// Whether neither node keeps a route for longer than the other allows.
    pub(crate) fn fits(&self, other: &Self) -> bool {
        let within = |a: &Values, b: &Values| {
            a.active_route_timeout.max(a.my_route_timeout)
                < b.delete_period - b.node_traversal_time - b.net_traversal_time
        };
        within(&self.values, &other.values) && within(&other.values, &self.values)
    }
}

/// The longest way that a flood may take, which can be longer than the shortest.
fn diameter(nodes: usize) -> u64 {
    nodes.min(5 * nodes.isqrt()).clamp(8, 255) as u64
}

/// The defaults, but for what a network of this size needs.
pub(crate) fn plain(nodes: usize) -> Result<Config, Error> {
    draw(|| match diameter(nodes) {
        ..=DEFAULT_DIAMETER => Given::new(),
        wide => vec![("net_diameter", wide), ("active_route_timeout", 15_000)],
    })
}

/// Any parameters with which a still network of this many nodes must deliver everything.
pub(crate) fn roomy(random: &mut Random, nodes: usize) -> Result<Config, Error> {
    draw(|| {
        let mut given = options(random);
        if diameter(nodes) > DEFAULT_DIAMETER || random.percent(50) {
            given.push(("net_diameter", diameter(nodes)));
            given.push(("node_traversal_time", random.pick([5, 10, 20, 40])));
            given.push(("active_route_timeout", random.pick([1000, 3000, 10_000])));
            given.push(("hello_interval", random.pick([300, 1000])));
        } else if random.percent(30) {
            // The most that the default timers allow.
            given.push(("my_route_timeout", 12_159));
        }
        given
    })
}

/// The same timers, with options of its own.
pub(crate) fn with_other_options(random: &mut Random, base: &Config) -> Result<Config, Error> {
    draw(|| {
        let mut given = base.given.clone();
        given.retain(|(key, _)| OPTIONS.iter().all(|(option, _)| option != key));
        given.extend(options(random));
        given
    })
}

/// The same, with a longer `active_route_timeout` and all that follows from it.
pub(crate) fn with_longer_timers(random: &mut Random, base: &Config) -> Result<Config, Error> {
    let longer = base.values.active_route_timeout * random.pick([4, 10, 30, 30]) / 3;
    draw(|| [&base.given[..], &[("active_route_timeout", longer)]].concat())
}

/// Parameters under which every limit is soon reached. Times are whole tens of milliseconds, so
/// that inputs often fall exactly on a deadline.
pub(crate) fn cramped(random: &mut Random) -> Result<Config, Error> {
    draw(|| {
        let mut given = options(random);
        let choices = [
            ("absent_timeout", [0, 500, 3000]),
            ("active_route_timeout", [200, 1500, 3000]),
            ("allowed_hello_loss", [1, 2, 3]),
            ("answer_timeout", [5, 90, 900]),
            ("challenge_ratelimit", [1, 2, 3]),
            ("challenge_timeout", [10, 100, 2000]),
            ("peer_timeout", [100, 1000, 5000]),
            ("hello_interval", [50, 400, 1000]),
            ("least_airtime", [0, 1, 1]),
            ("local_add_ttl", [0, 1, 254]),
            ("max_discoveries", [1, 2, 3]),
            ("max_link_delay", [10, 50, 100]),
            ("max_neighbors", [1, 2, 3]),
            ("max_precursors", [1, 2, 3]),
            ("max_repair_ttl", [0, 1, 3]),
            ("max_routes", [2, 4, 6]),
            ("max_rreq_dests", [1, 2, 3]),
            ("max_seen", [1, 2, 5]),
            ("net_diameter", [2, 5, 12]),
            ("node_traversal_time", [10, 10, 30]),
            ("queue_per_dest", [1, 2, 4]),
            ("queue_total", [1, 3, 6]),
            ("repair_interval", [0, 50, 500]),
            ("reply_ratelimit", [1, 2, 5]),
            ("review_hold", [0, 10, 50]),
            ("review_interval", [80, 400, 800]),
            ("search_hold", [0, 10, 50]),
            ("timeout_buffer", [0, 1, 3]),
            ("ttl_increment", [1, 3, 255]),
            ("ttl_threshold", [3, 4, 20]),
            ("watch_timeout", [10, 100, 300]),
        ];
        for (key, values) in choices {
            if random.percent(50) {
                given.push((key, random.pick(values)));
            }
        }
        given
    })
}

/// Settings that are no timers, each with the values to choose from.
const OPTIONS: [(&str, [u64; 2]); 12] = [
    ("destination_only", [1, 1]),
    ("gratuitous", [0, 0]),
    ("hellos", [0, 0]),
    ("local_repair", [0, 0]),
    ("probes", [0, 0]),
    ("repair_on_break", [1, 1]),
    ("rrep_ack", [1, 1]),
    ("max_rerr_dests", [1, 2]),
    ("rerr_ratelimit", [1, 3]),
    ("rreq_ratelimit", [2, 3]),
    ("rreq_retries", [0, 1]),
    ("ttl_start", [1, 2]),
];

fn options(random: &mut Random) -> Given {
    let mut given = Given::new();
    for (key, values) in OPTIONS {
        if random.percent(25) {
            given.push((key, random.pick(values)));
        }
    }
    given
}

/// Draws until the settings keep the timer bounds.
fn draw(mut attempt: impl FnMut() -> Given) -> Result<Config, Error> {
    let mut refused = String::new();
    for _ in 0..MAX_DRAWS {
        let (given, mut settings) = (attempt(), Settings::default());
        let set = |(key, value): &(&str, u64)| settings.set(key, &value.to_string());
        let all_set = given.iter().try_for_each(set);
        match all_set.and_then(|()| settings.resolve()) {
            Ok(params) => {
                return Ok(Config {
                    given,
                    ..Config::new(params)?
                });
            }
            Err(ParamError::Bound(bound)) => refused = bound,
            Err(other) => return Err(Error::new(other)),
        }
    }
    Err(Error::at("no settings suit this network", refused))
}
