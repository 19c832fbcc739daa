//! Says when searches are backed up.

use aodv_engine::Engine;

use crate::problem::{Kind, Problem};

/// It is a problem once the next RREQ cannot ask for all that wait, or no further search has room.
pub(super) fn problem(engine: &Engine, now: u64) -> Option<Problem> {
    let (params, queued) = (engine.params(), engine.queued_discoveries());
    let sought = engine.discoveries().count();
    let (why, cure) = if sought >= params.max_discoveries().into() {
        (
            format!("{sought} are under way, which is max_discoveries, so packets are dropped"),
            "find the program that sends to so many addresses, or raise max_discoveries",
        )
    } else if queued <= params.max_rreq_dests().into() || now < engine.quiet_until() {
        return None;
    } else if engine.has_met_plain_nodes(now) {
        (
            format!(
                "{queued} wait for the rate limit, since some nodes read no lists and each \
                 address needs a RREQ of its own"
            ),
            "wait, and upgrade those nodes if they run an older aodvd",
        )
    } else {
        (
            format!("{queued} wait for the rate limit"),
            "wait, or slow the program that sends to so many addresses",
        )
    };
    Some(
        Problem::new(
            Kind::SearchesBackedUp,
            format!("searches are backed up: {why}"),
        )
        .cure(cure),
    )
}
