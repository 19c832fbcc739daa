//! What one run shows of a CTL formula. Other runs are unknown, so the answer may be too.

use super::ctl::Ctl;
use super::formula::Expansion;
use super::store::Store;
use crate::error::Result;
use crate::explore::network::{Monitor, Network, Queries};
use crate::lang::program::Property;

/// A formula's value in each state of the run.
type Values = Vec<Option<bool>>;

struct Line<'a> {
    /// For each state, the truth of each atom.
    atoms: Vec<&'a [bool]>,
    /// The state that follows the last, if the run ends there or repeats.
    back: Option<usize>,
}

/// How a run goes on after its last state.
#[derive(Clone, Copy)]
pub(crate) enum Sequel {
    Unknown,
    Ends,
    /// From this state again.
    Repeats(usize),
}

impl Sequel {
    /// A line for the end of a chart of `steps` steps, which repeats those after `before`.
    pub fn words(self, before: usize, steps: usize) -> String {
        match self {
            Self::Unknown => String::new(),
            Self::Ends => "The run can end here.\n".to_owned(),
            Self::Repeats(_) => format!("Steps {} to {steps} can repeat for ever.\n", before + 1),
        }
    }
}

/// The value of a property in the first of `states`, if those decide it.
pub(crate) fn decide(
    network: &Network<'_>,
    queries: &Queries<'_>,
    property: &Property,
    states: &[&[u32]],
) -> Result<(Option<bool>, Sequel)> {
    let (spec, key) = (&network.cache.spec, &mut Vec::new());
    let (mut monitor, mut initial) = (
        Monitor::new(network, spec, queries),
        Store::new(states[0].len()),
    );
    initial.insert(states[0], None);
    let mut expansion = Expansion {
        monitor: &mut monitor,
        spec,
        property,
        initial: &initial,
        parts: 0,
    };
    let formula = expansion.expand(&property.formula, &[])?;
    let mut atoms = Vec::new();
    for state in states {
        atoms.push(monitor.truths(monitor.state(state, network.is_quiet(state)?, key)?));
    }
    let last = states.len() - 1;
    let (sequel, back) = match states[..last]
        .iter()
        .rposition(|state| *state == states[last])
    {
        _ if monitor.can_end(states[last])? => (Sequel::Ends, Some(last)),
        Some(first) => (Sequel::Repeats(first), Some(first + 1)),
        None => (Sequel::Unknown, None),
    };
    Ok((Line { atoms, back }.values(&formula)[0], sequel))
}

impl Line<'_> {
    fn values(&self, formula: &Ctl) -> Values {
        let known = |yes: Vec<bool>, no: Vec<bool>| {
            Values::from_iter(
                yes.into_iter()
                    .zip(no)
                    .map(|(yes, no)| (yes || no).then_some(yes)),
            )
        };
        let never = vec![false; self.atoms.len()];
        match formula {
            Ctl::Atom(atom) => self
                .atoms
                .iter()
                .map(|truths| Some(truths[*atom]))
                .collect(),
            Ctl::Not(inner) => Values::from_iter(self.values(inner).iter().map(|v| v.map(|v| !v))),
            Ctl::Junction(all, parts) => {
                let join = |(a, b): (Option<bool>, Option<bool>)| match [a, b].contains(&Some(!all))
                {
                    true => Some(!all),
                    false => a.and(b),
                };
                parts
                    .iter()
                    .fold(vec![Some(*all); never.len()], |so_far, part| {
                        so_far
                            .into_iter()
                            .zip(self.values(part))
                            .map(join)
                            .collect()
                    })
            }
            Ctl::Ex(inner) => {
                let [inner, _] = split(self.values(inner));
                known(
                    (0..never.len()).map(|at| self.next(&inner, at)).collect(),
                    never,
                )
            }
            Ctl::Eg(inner) => {
                let [yes, no] = split(self.values(inner));
                known(self.until(&yes, &never, true), no)
            }
            Ctl::Eu(parts) | Ctl::Au(parts) => {
                let ([a, not_a], [b, not_b]) =
                    (split(self.values(&parts[0])), split(self.values(&parts[1])));
                let neither = Vec::from_iter(not_a.iter().zip(&not_b).map(|(a, b)| *a && *b));
                match formula {
                    Ctl::Eu(_) => known(self.until(&a, &b, false), neither),
                    _ => known(b, self.until(&not_b, &neither, true)),
                }
            }
        }
    }

    fn next(&self, values: &[bool], at: usize) -> bool {
        (values.get(at + 1).or_else(|| values.get(self.back?))) == Some(&true)
    }

    /// The states from which the run stays in `through` up to a `goal`, or if `weak` for ever.
    fn until(&self, through: &[bool], goal: &[bool], weak: bool) -> Vec<bool> {
        let mut values = vec![weak; goal.len()];
        // The first pass settles the state to which the run goes back.
        for at in (0..goal.len()).rev().chain((0..goal.len()).rev()) {
            values[at] = goal[at] || through[at] && self.next(&values, at);
        }
        values
    }
}

/// Where it is known to be true, and where to be false.
fn split(values: Values) -> [Vec<bool>; 2] {
    [true, false].map(|wanted| values.iter().map(|value| *value == Some(wanted)).collect())
}
