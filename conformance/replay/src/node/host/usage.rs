//! `used` inputs that cannot be true, or that come too late to be safe.

use std::net::Ipv4Addr;

use aodv_findings::{Rule, seconds};
use aodv_trace::{RouteChange, Step};

use super::Log;
use crate::lifetimes::Lifetimes;
use crate::node::follower::Follower;
use crate::sums::Level;

/// A busy host may be this late, and may read its clock this long after the step's.
const SLACK_US: u64 = 1_000_000;

pub(super) fn check_time(step: &Step, at_us: u64, log: &mut Log) {
    if at_us > step.t_us + SLACK_US {
        let message = format!("the data is from the future, at {}", seconds(at_us));
        log.add(Level::Finding, log.finding(step, Rule::FutureUse, message));
    }
}

/// Revision 1 lets `used` extend an entry however long ago it expired, as after a stall. Once the
/// next hop may have deleted its own entry, that can close a loop.
pub(super) fn check_revival(
    step: &Step,
    dest: Ipv4Addr,
    before: &Follower,
    lifetimes: Lifetimes,
    log: &mut Log,
) {
    let overdue = |state| {
        let Some(RouteChange::Valid(old)) = before.model.entry(state, dest) else {
            return 0;
        };
        step.t_us.saturating_sub(old.expires_us)
    };
    let revives = |change: &RouteChange| match change {
        RouteChange::Valid(new) => new.dest == dest && new.expires_us > step.t_us,
        _ => false,
    };
    // Looking up the entry costs more than seeing that no timer is overdue.
    let deadline = before.states()[0].next_deadline();
    if deadline.is_none_or(|at| step.t_us.saturating_sub(at) <= SLACK_US)
        || !step.routes.iter().any(revives)
    {
        return;
    }
    let late_us = before.states().iter().map(overdue).min().unwrap_or(0);
    if late_us <= SLACK_US {
        return;
    }
    let safe_us = 1000 * lifetimes.longest.saturating_sub(lifetimes.granted);
    let level = match late_us > safe_us {
        true => Level::Finding,
        false => Level::Warning,
    };
    let late = seconds(late_us);
    let message = format!("data revives the route to {dest}, {late} after it expired");
    let finding = log.finding(step, Rule::RevivedRoute, message);
    log.add(level, finding.with_about(Some(dest)));
}
