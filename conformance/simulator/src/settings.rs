//! Parameters for a run, drawn so that every option and limit comes into play.

use aodv_engine::{Params, Settings};
use aodv_trace::Param;

use super::dice::Dice;

/// Parameters with which a still network of this many nodes must deliver everything.
pub(super) fn roomy(dice: &mut Dice, nodes: usize) -> Params {
    // A flood can take a longer way than the shortest.
    let span = nodes.min(5 * nodes.isqrt()).clamp(8, 255) as u64;
    draw(|| {
        let mut given = options(dice);
        if span > 35 || dice.percent(50) {
            given.push(("net_diameter", span));
            given.push(("node_traversal_time", dice.pick([5, 10, 20, 40])));
            given.push(("active_route_timeout", dice.pick([1000, 3000, 10_000])));
            given.push(("hello_interval", dice.pick([300, 1000])));
        }
        given
    })
}

/// Parameters under which every limit is soon reached. Times are whole tens of milliseconds, so
/// that inputs often fall exactly on a deadline.
pub(super) fn cramped(dice: &mut Dice) -> Params {
    draw(|| {
        let mut given = options(dice);
        let choices = [
            ("active_route_timeout", [200, 1500, 3000]),
            ("allowed_hello_loss", [1, 2, 3]),
            ("challenge_timeout", [10, 100, 2000]),
            ("peer_timeout", [100, 1000, 5000]),
            ("hello_interval", [50, 400, 1000]),
            ("local_add_ttl", [0, 1, 254]),
            ("max_discoveries", [1, 2, 3]),
            ("max_neighbors", [1, 2, 3]),
            ("max_precursors", [1, 2, 3]),
            ("max_repair_ttl", [0, 1, 3]),
            ("max_routes", [2, 4, 6]),
            ("max_seen", [1, 2, 5]),
            ("net_diameter", [2, 5, 12]),
            ("node_traversal_time", [10, 10, 30]),
            ("queue_per_dest", [1, 2, 4]),
            ("queue_total", [1, 3, 6]),
            ("repair_interval", [0, 50, 500]),
            ("timeout_buffer", [0, 1, 3]),
            ("ttl_increment", [1, 3, 255]),
            ("ttl_threshold", [3, 4, 20]),
        ];
        for (key, values) in choices {
            if dice.percent(50) {
                given.push((key, dice.pick(values)));
            }
        }
        given
    })
}

/// A number among the parameters.
pub(super) fn number(params: &Params, key: &str) -> u64 {
    match params.entries().get(key) {
        Some(&Param::Number(value)) => value.into(),
        _ => unreachable!("{key} is a numeric parameter"),
    }
}

fn options(dice: &mut Dice) -> Vec<(&'static str, u64)> {
    let choices = [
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
    let mut given = Vec::new();
    for (key, values) in choices {
        if dice.percent(25) {
            given.push((key, dice.pick(values)));
        }
    }
    given
}

/// Draws until the settings keep the timer bounds.
fn draw(mut attempt: impl FnMut() -> Vec<(&'static str, u64)>) -> Params {
    loop {
        let mut settings = Settings::default();
        let set = |(key, value): (&str, u64)| settings.set(key, &value.to_string());
        let all_set = attempt().into_iter().try_for_each(set);
        if let Ok(params) = all_set.and_then(|()| settings.resolve()) {
            return params;
        }
    }
}
