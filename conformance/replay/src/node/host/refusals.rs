//! Route changes that the kernel refused.
//!
//! A daemon can read a message just as its interface goes down. The kernel then refuses the route,
//! and `interface_down` takes it back. So a refusal is held for a moment, to see if that follows.

use std::collections::VecDeque;

use aodv_findings::{Finding, Findings, MAX_FINDINGS, Place, Rule, json};
use aodv_trace::{Input, RouteChange, Step};

const HOLD_US: u64 = 1_000_000;

struct Held {
    until: u64,
    iface: u8,
    finding: Finding,
}

#[derive(Default)]
pub(super) struct Refusals(VecDeque<Held>);

impl Refusals {
    pub(super) fn note(&mut self, step: &Step, place: &Place, found: &mut Findings) {
        while let Some(held) = self.0.front()
            && (held.until < step.t_us || self.0.len() >= MAX_FINDINGS)
            && let Some(held) = self.0.pop_front()
        {
            found.deviations.push(held.finding);
        }
        if let Input::InterfaceDown { iface } = step.input {
            let all = std::mem::take(&mut self.0).into_iter();
            let (undone, rest): (VecDeque<_>, _) = all.partition(|held| held.iface == iface);
            self.0 = rest;
            for Held { mut finding, .. } in undone {
                finding.message += "; its interface then went down";
                found.warnings.push(finding);
            }
        }
        let Some(finding) = refusal(step, place) else {
            return;
        };
        match interface(step) {
            Some(iface) => self.0.push_back(Held {
                until: step.t_us + HOLD_US,
                iface,
                finding,
            }),
            None => {
                found.deviations.push(finding);
            }
        }
    }

    /// The run is over, and nothing more can excuse them.
    pub(super) fn flush(self, found: &mut Findings) {
        for held in self.0 {
            found.deviations.push(held.finding);
        }
    }
}

fn refusal(step: &Step, place: &Place) -> Option<Finding> {
    let (first, more) = step.refused.split_first()?;
    let (dest, error) = (first.dest, json(&first.error));
    let mut message = format!("the kernel refused the route to {dest}: {error}");
    if !more.is_empty() {
        message += &format!(", and {} more", more.len());
    }
    Some(
        place
            .finding(Rule::RefusedRoute, message)
            .with_about(Some(dest))
            .with_input(&step.input),
    )
}

/// The interface of the refused routes, if they share one. Otherwise nothing can excuse them.
fn interface(step: &Step) -> Option<u8> {
    let (first, more) = step.refused.split_first()?;
    let iface_of = |dest| match step.routes.iter().find(|change| change.dest() == dest)? {
        RouteChange::Valid(route) => Some(route.iface),
        _ => None,
    };
    let shared = |&iface: &u8| more.iter().all(|other| iface_of(other.dest) == Some(iface));
    iface_of(first.dest).filter(shared)
}
