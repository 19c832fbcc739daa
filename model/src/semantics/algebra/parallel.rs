//! The paper's Table 2: processes in parallel on one node.

use super::rules::{Label, Steps};
use crate::error::Outcome;
use crate::lang::program::Parallel;
use crate::semantics::sequential::{OfferKind, Process};
use crate::value::Value;
use crate::vm::eval::Machine;
use crate::vm::log::Action;

fn feed(left: Parallel<Process>, right: Parallel<Process>) -> Parallel<Process> {
    Parallel::Feed(left.into(), right.into())
}

/// Every action but `receive`.
pub(super) fn process_steps(
    machine: &mut Machine<'_>,
    p: &Parallel<Process>,
) -> Steps<Parallel<Process>> {
    let mut steps = Vec::new();
    match p {
        Parallel::One(process) => {
            for offer in machine.offers(process)? {
                if let Some(label) = offer_label(offer.kind) {
                    steps.push((label, Parallel::One(machine.follow_calls(offer.next)?)));
                }
            }
        }
        Parallel::Feed(left, right) => {
            steps.extend(
                process_steps(machine, left)?
                    .into_iter()
                    .map(|(label, left)| (label, feed(left, (**right).clone()))),
            );
            for (label, right) in process_steps(machine, right)? {
                match label {
                    Label::Send(m) => steps.extend(
                        receive(machine, left, &m)?
                            .into_iter()
                            .map(|left| (Label::Tau, feed(left, right.clone()))),
                    ),
                    label => steps.push((label, feed((**left).clone(), right))),
                }
            }
        }
    }
    Ok(steps)
}

pub(super) fn receive(
    machine: &mut Machine<'_>,
    p: &Parallel<Process>,
    m: &Value,
) -> Outcome<Vec<Parallel<Process>>> {
    match p {
        Parallel::One(process) => {
            let offers = machine
                .offers(process)?
                .into_iter()
                .filter(|offer| offer.kind == OfferKind::Receive);
            offers
                .map(|offer| {
                    machine
                        .follow_calls(offer.received(machine.program, m))
                        .map(Parallel::One)
                })
                .collect()
        }
        Parallel::Feed(left, right) => Ok(receive(machine, right, m)?
            .into_iter()
            .map(|right| feed((**left).clone(), right))
            .collect()),
    }
}

fn offer_label(kind: OfferKind) -> Option<Label> {
    Some(match kind {
        OfferKind::Receive => return None,
        OfferKind::Fail(dip) => Label::NoUnicast(dip),
        OfferKind::Do(Action::Broadcast(m)) => Label::Broadcast(m),
        OfferKind::Do(Action::Groupcast(group, m)) => {
            Label::Groupcast(group.elements().filter_map(Value::as_ip).collect(), m)
        }
        OfferKind::Do(Action::Unicast(dip, m)) => Label::Unicast(dip, m),
        OfferKind::Do(Action::Send(m)) => Label::Send(m),
        OfferKind::Do(Action::Deliver(data)) => Label::Deliver(data),
        OfferKind::Do(_) => Label::Tau,
    })
}
