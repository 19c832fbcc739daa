//! The parameters of section 10 and our own: their defaults, ranges and bounds.

mod bounds;
mod margin;
mod settings;
mod timers;

use std::collections::BTreeMap;

use aodv_trace::Param;

pub use settings::Settings;
pub use timers::Timers;

const DAY_MS: u32 = 86_400_000;

/// Why settings were refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParamError {
    /// No parameter has this name.
    #[error("there is no setting {0:?}")]
    UnknownKey(String),
    /// The value, given or derived, is of the wrong kind or out of range.
    #[error("{key} must be {expected}, not {value:?}")]
    BadValue {
        /// The parameter.
        key: &'static str,
        /// What it takes.
        expected: String,
        /// What it got.
        value: String,
    },
    /// The values are each in range, but unsafe together. The text names them.
    #[error("{0}")]
    Bound(String),
}

/// Declares each parameter once. A default may use the parameters above it, as 64-bit numbers.
macro_rules! params {
    (
        numbers { $($number:ident: $type:ty, $range:expr, $default:expr;)* }
        flags { $($flag:ident: $on:literal;)* }
    ) => {
        /// A checked set of parameters. [`Settings`] makes one. Times are in milliseconds.
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub struct Params {
            $(pub(crate) $number: $type,)*
            $(pub(crate) $flag: bool,)*
        }

        const NUMBERS: &[(&str, std::ops::RangeInclusive<u32>)] = &[$((stringify!($number), $range)),*];
        const FLAGS: &[&str] = &[$(stringify!($flag)),*];

        impl Params {
            /// Every parameter by name, as a trace's header has them.
            pub fn entries(&self) -> BTreeMap<String, Param> {
                BTreeMap::from([
                    $((stringify!($number).to_owned(), Param::Number(self.$number.into())),)*
                    $((stringify!($flag).to_owned(), Param::Flag(self.$flag)),)*
                ])
            }

            fn derive(settings: &Settings) -> Result<Self, ParamError> {
                $(let $number: u64 = settings.number(stringify!($number), $default);)*
                Ok(Self {
                    $($number: settings::in_range(stringify!($number), $number, &$range)?,)*
                    $($flag: settings.flag(stringify!($flag), $on),)*
                })
            }
        }
    };
}

params! {
    numbers {
        active_route_timeout: u32, 1..=DAY_MS, 3000;
        allowed_hello_loss: u32, 1..=40, 2;
        hello_interval: u32, 1..=DAY_MS, 1000;
        local_add_ttl: u8, 0..=255, 2;
        net_diameter: u8, 1..=255, 35;
        node_traversal_time: u32, 1..=DAY_MS, 40;
        rerr_ratelimit: u16, 1..=10_000, 10;
        rreq_ratelimit: u16, 1..=10_000, 10;
        rreq_retries: u8, 0..=16, 2;
        timeout_buffer: u8, 0..=255, 2;
        ttl_start: u8, 1..=255, 7;
        ttl_increment: u8, 1..=255, 2;
        ttl_threshold: u8, 1..=255, 7;

        delete_period: u32, 1..=DAY_MS, 5 * active_route_timeout.max(hello_interval);
        max_repair_ttl: u8, 0..=255, net_diameter * 3 / 10;
        my_route_timeout: u32, 1..=DAY_MS, 2 * active_route_timeout;
        net_traversal_time: u32, 1..=DAY_MS, 2 * node_traversal_time * net_diameter;
        next_hop_wait: u32, 1..=DAY_MS, 4 * node_traversal_time + 10;
        path_discovery_time: u32, 1..=DAY_MS, 2 * net_traversal_time;
        blacklist_timeout: u32, 1..=DAY_MS, rreq_retries.max(1) * net_traversal_time;
        repair_interval: u32, 0..=DAY_MS, active_route_timeout;
        challenge_timeout: u32, 1..=DAY_MS, 12 * node_traversal_time;
        peer_timeout: u32, 1..=DAY_MS, 300_000;
        max_link_delay: u32, 0..=DAY_MS, 500;
        watch_timeout: u32, 1..=DAY_MS, 1200;
        answer_timeout: u32, 1..=DAY_MS, 3 * max_link_delay + 300;
        reply_ratelimit: u32, 1..=1_000_000, 500;
        challenge_ratelimit: u32, 1..=1_000_000, 10;
        search_hold: u8, 0..=50, 12;
        review_hold: u8, 0..=50, 25;
        review_interval: u32, 1..=DAY_MS, 3500;
        absent_timeout: u32, 0..=DAY_MS, 600_000;

        max_routes: u16, 1..=65_535, 16_384;
        max_precursors: u8, 1..=255, 64;
        max_neighbors: u16, 1..=65_535, 1024;
        max_seen: u16, 1..=65_535, 16_384;
        max_discoveries: u16, 1..=65_535, 1024;
        queue_per_dest: u16, 1..=65_535, 256;
        queue_total: u16, 1..=65_535, 2048;
        max_rerr_dests: u8, 1..=255, 183;
        max_rreq_dests: u8, 1..=32, 32;
    }
    flags {
        gratuitous: true;
        destination_only: false;
        rrep_ack: false;
        hellos: true;
        probes: true;
        local_repair: true;
        repair_on_break: false;
        least_airtime: true;
    }
}

impl Params {
    /// For how many milliseconds a use keeps a route, and so how long the host must remember one.
    pub fn active_route_timeout(&self) -> u32 {
        self.active_route_timeout
    }

    /// The most milliseconds that a message takes to cross the mesh.
    pub fn net_traversal_time(&self) -> u32 {
        self.net_traversal_time
    }

    /// The most RREQs that the node originates in a second.
    pub fn rreq_ratelimit(&self) -> u16 {
        self.rreq_ratelimit
    }

    /// The most entries in the routing table.
    pub fn max_routes(&self) -> u16 {
        self.max_routes
    }

    /// Packets held for one destination.
    pub fn queue_per_dest(&self) -> u16 {
        self.queue_per_dest
    }

    /// The most destinations in one RERR.
    pub fn max_rerr_dests(&self) -> u8 {
        self.max_rerr_dests
    }

    /// The most destinations in one RREQ.
    pub fn max_rreq_dests(&self) -> u8 {
        self.max_rreq_dests
    }

    /// The most destinations that are sought at once.
    pub fn max_discoveries(&self) -> u16 {
        self.max_discoveries
    }

    /// Whether the engine asks the host to probe links.
    pub fn probes(&self) -> bool {
        self.probes
    }

    /// Whether routes are chosen by the links' costs, and not by hops alone.
    pub fn least_airtime(&self) -> bool {
        self.least_airtime
    }

    /// The longest delay of one link, each way, in milliseconds.
    pub fn max_link_delay(&self) -> u32 {
        self.max_link_delay
    }

    /// For how many milliseconds a next hop that got data may stay silent before it is asked.
    pub fn watch_timeout(&self) -> u32 {
        self.watch_timeout
    }

    /// How many milliseconds a next hop has to answer, before its link is broken.
    pub fn answer_timeout(&self) -> u32 {
        self.answer_timeout
    }

    /// The most RREPs, and apart from those RREP-ACKs, to one neighbour in a second.
    pub fn reply_ratelimit(&self) -> u32 {
        self.reply_ratelimit
    }

    /// The most challenges, and apart from those responses, to one neighbour in a second.
    pub fn challenge_ratelimit(&self) -> u32 {
        self.challenge_ratelimit
    }

    /// What the node's hellos and questions state, to compare with a neighbour's.
    pub fn timers(&self) -> Timers {
        Timers {
            longest_ms: self.active_route_timeout.max(self.my_route_timeout),
            bearable_ms: self.max_lifetime(),
        }
    }

    /// The longest lifetime, in milliseconds, with which a route still expires before its next
    /// hop deletes it.
    pub(crate) fn max_lifetime(&self) -> u32 {
        let transit = self.node_traversal_time + self.net_traversal_time;
        self.delete_period.saturating_sub(transit + 1)
    }

    /// The longest lifetime that a message can give a route. What is left of `max_lifetime` lets
    /// data keep the route alive although some of that data never reaches the next hop.
    pub(crate) fn max_learnt_lifetime(&self) -> u32 {
        let longest = self.max_lifetime();
        let least = self.active_route_timeout.max(self.net_traversal_time);
        let with_margin = longest.saturating_sub(2 * self.active_route_timeout);
        with_margin.max(least).min(longest)
    }
}

#[cfg(test)]
mod tests;
