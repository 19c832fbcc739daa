//! A header's parameters as the specification's constants.

use aodv_findings::Error;
use aodv_model::{Spec, Value};
use aodv_trace::{Header, Param};

use crate::revisions::LATEST;

/// The parameters of revision 1 are these and `FLAGS`.
const NUMBERS: [&str; 31] = [
    "active_route_timeout",
    "allowed_hello_loss",
    "blacklist_timeout",
    "challenge_timeout",
    "delete_period",
    "hello_interval",
    "local_add_ttl",
    "max_discoveries",
    "max_neighbors",
    "max_precursors",
    "max_repair_ttl",
    "max_rerr_dests",
    "max_routes",
    "max_seen",
    "my_route_timeout",
    "net_diameter",
    "net_traversal_time",
    "next_hop_wait",
    "node_traversal_time",
    "path_discovery_time",
    "peer_timeout",
    "queue_per_dest",
    "queue_total",
    "repair_interval",
    "rerr_ratelimit",
    "rreq_ratelimit",
    "rreq_retries",
    "timeout_buffer",
    "ttl_increment",
    "ttl_start",
    "ttl_threshold",
];

const FLAGS: [&str; 7] = [
    "destination_only",
    "gratuitous",
    "hellos",
    "local_repair",
    "probes",
    "repair_on_break",
    "rrep_ack",
];

/// The numbers that later revisions added, each with its revision.
const LATER_NUMBERS: [(&str, u32); 10] = [
    ("absent_timeout", 2),
    ("answer_timeout", 2),
    ("challenge_ratelimit", 2),
    ("max_link_delay", 2),
    ("max_rreq_dests", 2),
    ("reply_ratelimit", 2),
    ("review_hold", 2),
    ("review_interval", 2),
    ("search_hold", 2),
    ("watch_timeout", 2),
];

const LATER_FLAGS: [(&str, u32); 1] = [("least_airtime", 2)];

/// A limit with room for nothing, or a wait of no time, has no behaviour to compare with.
const POSITIVE: [&str; 8] = [
    "answer_timeout",
    "challenge_ratelimit",
    "max_rerr_dests",
    "max_rreq_dests",
    "reply_ratelimit",
    "rerr_ratelimit",
    "rreq_ratelimit",
    "watch_timeout",
];

/// An interface's index has eight bits.
const MAX_INTERFACES: usize = 256;

pub(super) fn apply(spec: &Spec, header: &Header) -> Result<Spec, Error> {
    // Only the specification of an unknown revision can say what it has beyond those of revision 1.
    let is_fork = header.revision > LATEST;
    let revision = if is_fork { 1 } else { header.revision };
    let mut known = numbers(revision).chain(flags(revision));
    if let Some(name) = known.find(|name| !header.params.contains_key(*name)) {
        return Err(Error::new(format!("the header lacks the parameter {name}")));
    }
    let count = header.interfaces.len();
    if !(1..=MAX_INTERFACES).contains(&count) {
        return Err(Error::new(format!(
            "the header lists {count} interfaces; a node has from 1 to {MAX_INTERFACES}"
        )));
    }
    let interfaces = Value::set((0..count as i64).map(Value::from));
    let names: Vec<_> = header.params.keys().map(|n| n.to_uppercase()).collect();
    let mut constants = vec![("INTERFACES", interfaces)];
    for ((name, param), constant) in header.params.iter().zip(&names) {
        let is_later = is_fork && !is_known(name);
        let value = match *param {
            Param::Number(number) if is_later => i64::from(number).into(),
            Param::Flag(flag) if is_later => flag.into(),
            param => value(name, param, revision)?,
        };
        constants.push((constant, value));
    }
    spec.with_constants(&constants).map_err(Error::new)
}

fn numbers(revision: u32) -> impl Iterator<Item = &'static str> {
    NUMBERS.into_iter().chain(until(&LATER_NUMBERS, revision))
}

fn flags(revision: u32) -> impl Iterator<Item = &'static str> {
    FLAGS.into_iter().chain(until(&LATER_FLAGS, revision))
}

fn until(later: &[(&'static str, u32)], revision: u32) -> impl Iterator<Item = &'static str> {
    let later = later.iter();
    later.filter_map(move |&(name, since)| (since <= revision).then_some(name))
}

fn is_known(name: &str) -> bool {
    NUMBERS.contains(&name) || FLAGS.contains(&name)
}

fn value(name: &str, param: Param, revision: u32) -> Result<Value, Error> {
    let is_number = numbers(revision).any(|known| known == name);
    let is_flag = flags(revision).any(|known| known == name);
    let problem = match param {
        Param::Number(0) if is_number && POSITIVE.contains(&name) => "must be at least 1",
        Param::Number(number) if is_number => return Ok(i64::from(number).into()),
        Param::Flag(flag) if is_flag => return Ok(flag.into()),
        _ if is_number => "must be a number",
        _ if is_flag => "must be true or false",
        _ if numbers(LATEST)
            .chain(flags(LATEST))
            .any(|known| known == name) =>
        {
            &format!("is not in revision {revision} of the protocol")
        }
        _ => "is unknown to this release",
    };
    Err(Error::new(format!("the parameter {name} {problem}")))
}

pub(super) fn broken_bounds(spec: &Spec) -> Result<Vec<String>, Error> {
    let bounds = spec.constant("BOUNDS");
    let bounds = bounds.ok_or_else(|| Error::new("the specification has no constant BOUNDS"))?;
    let broken = bounds
        .entries()
        .filter(|(_, holds)| holds.as_bool() != Some(true));
    Ok(broken.map(|(bound, _)| spec.show(bound)).collect())
}
