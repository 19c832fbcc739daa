//! The paper's Tables 3 and 4, rule by rule: nodes and networks.

use std::collections::BTreeSet;

use super::parallel::{process_steps, receive};
use crate::error::Outcome;
use crate::lang::program::Parallel;
use crate::semantics::sequential::Process;
use crate::value::{Ip, Value};
use crate::vm::eval::Machine;

pub(super) type Ips = BTreeSet<Ip>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum System {
    Process(Parallel<Process>),
    Partial(Partial),
    /// `[M]`.
    Complete(Partial),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Partial {
    /// `ip : P : R`.
    Node(Ip, Parallel<Process>, Ips),
    /// `M || N`.
    Beside(Box<Partial>, Box<Partial>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Label {
    Tau,
    Broadcast(Value),
    Groupcast(Ips, Value),
    Unicast(Ip, Value),
    NoUnicast(Ip),
    Send(Value),
    Deliver(Value),
    Receive(Value),
    /// `R : *cast(m)`: m is sent to the nodes of R.
    Cast(Ips, Value),
    /// `H ¬K : arrive(m)`: the nodes of H hear m, and those of K do not.
    Arrive(Ips, Ips, Value),
    NodeDeliver(Ip, Value),
    NewPkt(Ip, Value),
    /// `connect`, or with `false` `disconnect`.
    Connect(bool, Ip, Ip),
}

pub(super) type Steps<T> = Outcome<Vec<(Label, T)>>;

/// The paper's rules range over all messages and addresses. This narrows them to finite sets, and
/// chooses among the optional rules.
pub(super) struct Rules<'a> {
    /// What the outside may send. Messages sent inside a term are received whether listed or not.
    pub messages: &'a [Value],
    /// Whether a message is a client's `newpkt`.
    pub is_newpkt: &'a dyn Fn(&Value) -> bool,
    /// The pairs that may connect and disconnect.
    pub pairs: Vec<(Ip, Ip)>,
    pub symmetric: bool,
    pub non_blocking: bool,
}

impl Rules<'_> {
    pub fn steps(&self, machine: &mut Machine<'_>, system: &System) -> Steps<System> {
        let mut steps = Vec::new();
        match system {
            System::Process(p) => {
                steps.extend(
                    process_steps(machine, p)?
                        .into_iter()
                        .map(|(label, p)| (label, System::Process(p))),
                );
                for m in self.messages {
                    steps.extend(
                        receive(machine, p, m)?
                            .into_iter()
                            .map(|p| (Label::Receive(m.clone()), System::Process(p))),
                    );
                }
            }
            System::Partial(m) => steps.extend(
                self.partial_steps(machine, m)?
                    .into_iter()
                    .map(|(label, m)| (label, System::Partial(m))),
            ),
            System::Complete(m) => {
                let visible = self.partial_steps(machine, m)?.into_iter();
                steps.extend(visible.filter_map(|(label, m)| {
                    Some((self.encapsulated(label)?, System::Complete(m)))
                }));
            }
        }
        Ok(steps)
    }

    fn encapsulated(&self, label: Label) -> Option<Label> {
        match label {
            Label::Cast(..) => Some(Label::Tau),
            Label::Arrive(heard, _, m) if heard.len() == 1 && (self.is_newpkt)(&m) => {
                Some(Label::NewPkt(*heard.first()?, m))
            }
            Label::Arrive(..) => None,
            label => Some(label),
        }
    }

    fn partial_steps(&self, machine: &mut Machine<'_>, net: &Partial) -> Steps<Partial> {
        let mut steps = self.own_steps(machine, net)?;
        for m in self.messages {
            let arrivals = self.arrivals(machine, net, m, None)?.into_iter();
            steps.extend(
                arrivals.map(|(heard, missed, net)| (Label::Arrive(heard, missed, m.clone()), net)),
            );
        }
        for (&(a, b), up) in self
            .pairs
            .iter()
            .flat_map(|pair| [(pair, true), (pair, false)])
        {
            steps.extend(
                self.connect(net, up, a, b)
                    .into_iter()
                    .map(|net| (Label::Connect(up, a, b), net)),
            );
        }
        Ok(steps)
    }

    /// Casts, deliveries and internal actions.
    fn own_steps(&self, machine: &mut Machine<'_>, net: &Partial) -> Steps<Partial> {
        let (left, right) = match net {
            Partial::Beside(left, right) => (&**left, &**right),
            Partial::Node(ip, p, range) => {
                let steps = process_steps(machine, p)?.into_iter();
                return Ok(steps
                    .filter_map(|(label, p)| {
                        Some((
                            node_label(*ip, range, label)?,
                            Partial::Node(*ip, p, range.clone()),
                        ))
                    })
                    .collect());
            }
        };
        let mut steps = Vec::new();
        for (mover, other, swapped) in [(left, right, false), (right, left, true)] {
            for (label, moved) in self.own_steps(machine, mover)? {
                let others = match &label {
                    Label::Cast(range, m) => self
                        .arrivals(machine, other, m, Some(range))?
                        .into_iter()
                        .map(|(_, _, other)| other)
                        .collect(),
                    _ => vec![other.clone()],
                };
                let joined = |other| {
                    if swapped {
                        beside(other, moved.clone())
                    } else {
                        beside(moved.clone(), other)
                    }
                };
                steps.extend(
                    others
                        .into_iter()
                        .map(|other| (label.clone(), joined(other))),
                );
            }
        }
        Ok(steps)
    }

    /// Each `H ¬K : arrive(m)`. Given a cast's `range`, only those with H in it and K outside it.
    fn arrivals(
        &self,
        machine: &mut Machine<'_>,
        net: &Partial,
        m: &Value,
        range: Option<&Ips>,
    ) -> Outcome<Vec<(Ips, Ips, Partial)>> {
        let mut all = Vec::new();
        match net {
            Partial::Node(ip, p, own) => {
                if range.is_none_or(|range| range.contains(ip)) {
                    let mut after = receive(machine, p, m)?;
                    if after.is_empty() && self.non_blocking {
                        after.push(p.clone());
                    }
                    all.extend(after.into_iter().map(|p| {
                        (
                            Ips::from([*ip]),
                            Ips::new(),
                            Partial::Node(*ip, p, own.clone()),
                        )
                    }));
                }
                if range.is_none_or(|range| !range.contains(ip)) {
                    all.push((Ips::new(), Ips::from([*ip]), net.clone()));
                }
            }
            Partial::Beside(left, right) => {
                let rights = self.arrivals(machine, right, m, range)?;
                for (h, k, left) in self.arrivals(machine, left, m, range)? {
                    machine.spend(100 * rights.len(), machine.program.terms[0].span)?;
                    all.extend(rights.iter().map(|(h2, k2, right)| {
                        (&h | h2, &k | k2, beside(left.clone(), right.clone()))
                    }));
                }
            }
        }
        Ok(all)
    }

    fn connect(&self, net: &Partial, up: bool, a: Ip, b: Ip) -> Vec<Partial> {
        match net {
            Partial::Node(ip, p, range) => {
                let peer = match self.symmetric {
                    _ if *ip == a => b,
                    true if *ip == b => a,
                    true => return vec![net.clone()],
                    false => return Vec::new(),
                };
                let peer = Ips::from([peer]);
                vec![Partial::Node(
                    *ip,
                    p.clone(),
                    if up { range | &peer } else { range - &peer },
                )]
            }
            Partial::Beside(left, right) => {
                let (lefts, rights) = (
                    self.connect(left, up, a, b).into_iter(),
                    self.connect(right, up, a, b).into_iter(),
                );
                if self.symmetric {
                    return lefts
                        .zip(rights)
                        .map(|(left, right)| beside(left, right))
                        .collect();
                }
                lefts
                    .map(|left| beside(left, (**right).clone()))
                    .chain(rights.map(|right| beside((**left).clone(), right)))
                    .collect()
            }
        }
    }
}

fn beside(left: Partial, right: Partial) -> Partial {
    Partial::Beside(left.into(), right.into())
}

/// Table 3: what a process's action is to its node.
fn node_label(ip: Ip, range: &Ips, label: Label) -> Option<Label> {
    match label {
        Label::Broadcast(m) => Some(Label::Cast(range.clone(), m)),
        Label::Groupcast(group, m) => Some(Label::Cast(range & &group, m)),
        Label::Unicast(dip, m) => range
            .contains(&dip)
            .then(|| Label::Cast(Ips::from([dip]), m)),
        Label::NoUnicast(dip) => (!range.contains(&dip)).then_some(Label::Tau),
        Label::Deliver(data) => Some(Label::NodeDeliver(ip, data)),
        Label::Tau => Some(Label::Tau),
        _ => None,
    }
}
