//! Computation tree logic (CTL) on a finite graph, by fixed points, with counterexamples.
//!
//! A state in which a run can end gets an edge to itself. Every path is then infinite, and a run
//! that stops counts as one that stays where it stopped.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::store::StateId;

/// A formula in the few operators that the others reduce to.
#[derive(Clone, Debug)]
pub(super) enum Ctl {
    Atom(usize),
    Not(Box<Ctl>),
    /// `true` for a conjunction. An empty one is a constant.
    Junction(bool, Vec<Ctl>),
    Ex(Box<Ctl>),
    Eg(Box<Ctl>),
    Eu(Box<[Ctl; 2]>),
    Au(Box<[Ctl; 2]>),
}

/// Edges by source.
#[derive(Default)]
struct Edges {
    ends: Vec<usize>,
    targets: Vec<StateId>,
}

impl Edges {
    fn of(&self, state: usize) -> impl Iterator<Item = usize> {
        let start = state
            .checked_sub(1)
            .map_or(0, |previous| self.ends[previous]);
        self.targets[start..self.ends[state]]
            .iter()
            .map(|target| *target as usize)
    }

    fn reversed(&self) -> Edges {
        let mut ends = vec![0; self.ends.len()];
        self.targets
            .iter()
            .for_each(|target| ends[*target as usize] += 1);
        // A counting sort: each entry starts at its state's first edge, and moves up to its end.
        ends.iter_mut()
            .fold(0, |start, entry| start + std::mem::replace(entry, start));
        let mut targets = vec![0; self.targets.len()];
        for (source, target) in (0..self.ends.len())
            .flat_map(|source| self.of(source).map(move |target| (source, target)))
        {
            targets[ends[target]] = source as StateId;
            ends[target] += 1;
        }
        Edges { ends, targets }
    }
}

#[derive(Default)]
pub(super) struct Graph {
    edges: Edges,
    /// For each state, the id of its atoms' truths.
    truths: Vec<u32>,
}

impl Graph {
    pub fn add_edge(&mut self, to: StateId) {
        self.edges.targets.push(to);
    }

    /// Ends the edges of the next state.
    pub fn close_state(&mut self, truths: u32, can_end: bool) {
        if can_end {
            self.add_edge(self.truths.len() as StateId);
        }
        self.truths.push(truths);
        self.edges.ends.push(self.edges.targets.len());
    }
}

/// A path through the graph that shows why a formula fails.
pub(super) struct Counterexample {
    pub states: Vec<StateId>,
    /// If the path ends in a cycle: the index in `states` of the earlier visit to its last state.
    pub cycle: Option<usize>,
}

pub(super) struct CtlChecker<'a> {
    graph: &'a Graph,
    reversed: Edges,
    holds: &'a dyn Fn(u32, usize) -> bool,
}

impl<'a> CtlChecker<'a> {
    pub fn new(graph: &'a Graph, holds: &'a dyn Fn(u32, usize) -> bool) -> Self {
        Self {
            graph,
            reversed: graph.edges.reversed(),
            holds,
        }
    }

    /// A counterexample from one of the first `initial` states, unless the formula holds in all.
    pub fn refute(&self, formula: &Ctl, initial: usize) -> Option<Counterexample> {
        let start = self.states(formula)[..initial]
            .iter()
            .position(|holds| !holds)?;
        let mut counterexample = Counterexample {
            states: vec![start as StateId],
            cycle: None,
        };
        self.show(formula, false, &mut counterexample);
        Some(counterexample)
    }

    fn states(&self, formula: &Ctl) -> Vec<bool> {
        let count = self.graph.truths.len();
        match formula {
            Ctl::Atom(atom) => self
                .graph
                .truths
                .iter()
                .map(|truths| (self.holds)(*truths, *atom))
                .collect(),
            Ctl::Not(inner) => negated(self.states(inner)),
            Ctl::Junction(all, parts) => parts.iter().fold(vec![*all; count], |so_far, part| {
                so_far
                    .into_iter()
                    .zip(self.states(part))
                    .map(|(a, b)| if *all { a && b } else { a || b })
                    .collect()
            }),
            Ctl::Ex(inner) => {
                let inner = self.states(inner);
                (0..count)
                    .map(|state| self.graph.edges.of(state).any(|next| inner[next]))
                    .collect()
            }
            Ctl::Eg(inner) => self.always(self.states(inner)),
            Ctl::Eu(parts) => self.until(&self.states(&parts[0]), self.states(&parts[1]), false),
            Ctl::Au(parts) => self.until(&self.states(&parts[0]), self.states(&parts[1]), true),
        }
    }

    /// Grows `reached` backwards through `through`, by states with one or `every` edge into it.
    fn until(&self, through: &[bool], mut reached: Vec<bool>, every: bool) -> Vec<bool> {
        let needed = |state| {
            if every {
                self.graph.edges.of(state).count() as u32
            } else {
                1
            }
        };
        let mut missing: Vec<_> = (0..reached.len()).map(needed).collect();
        let mut fresh: Vec<_> = (0..reached.len() as StateId)
            .filter(|state| reached[*state as usize])
            .collect();
        while let Some(state) = fresh.pop() {
            for source in self.reversed.of(state as usize) {
                if through[source] && !reached[source] {
                    missing[source] -= 1;
                    if missing[source] == 0 {
                        reached[source] = true;
                        fresh.push(source as StateId);
                    }
                }
            }
        }
        reached
    }

    /// `EG`: the states from which some path stays `inside` for ever.
    fn always(&self, inside: Vec<bool>) -> Vec<bool> {
        negated(self.until(&vec![true; inside.len()], negated(inside), true))
    }

    /// Extends the path to show that the formula has the value `truth` at its end, as far as one
    /// path can.
    fn show(&self, formula: &Ctl, truth: bool, counterexample: &mut Counterexample) {
        let here = counterexample.end();
        match (formula, truth) {
            (Ctl::Not(inner), _) => self.show(inner, !truth, counterexample),
            (Ctl::Junction(_, parts), _) => {
                let length = counterexample.states.len();
                for part in parts.iter().filter(|part| self.states(part)[here] == truth) {
                    self.show(part, truth, counterexample);
                    if counterexample.states.len() > length {
                        break;
                    }
                }
            }
            (Ctl::Ex(inner), true) => {
                let inner_states = self.states(inner);
                counterexample.states.extend(
                    self.graph
                        .edges
                        .of(here)
                        .find(|next| inner_states[*next])
                        .map(|next| next as StateId),
                );
                self.show(inner, true, counterexample);
            }
            (Ctl::Eg(_), true) => self.lasso(&self.states(formula), counterexample),
            (Ctl::Eu(parts), true) => {
                let (through, goal) = (self.states(&parts[0]), self.states(&parts[1]));
                self.walk(&through, &|state| goal[state], counterexample);
                self.show(&parts[1], true, counterexample);
            }
            (Ctl::Au(parts), false) => {
                let (through, failing) = (self.states(&parts[0]), negated(self.states(formula)));
                if !self.walk(
                    &failing,
                    &|state| failing[state] && !through[state],
                    counterexample,
                ) {
                    self.lasso(&failing, counterexample);
                }
            }
            _ => {}
        }
    }

    /// Extends the path by the fewest steps to a goal, if there is one.
    fn walk(
        &self,
        through: &[bool],
        goal: &dyn Fn(usize) -> bool,
        counterexample: &mut Counterexample,
    ) -> bool {
        let start = counterexample.end();
        let (mut parents, mut queue) = (vec![StateId::MAX; through.len()], VecDeque::from([start]));
        parents[start] = start as StateId;
        while let Some(state) = queue.pop_front() {
            if goal(state) {
                let back = std::iter::successors(Some(state as StateId), |state| {
                    Some(parents[*state as usize])
                });
                let back: Vec<_> = back.take_while(|state| *state as usize != start).collect();
                counterexample.states.extend(back.into_iter().rev());
                return true;
            }
            for next in self.graph.edges.of(state).filter(|_| through[state]) {
                if parents[next] == StateId::MAX {
                    parents[next] = state as StateId;
                    queue.push_back(next);
                }
            }
        }
        false
    }

    /// Extends the path into a cycle within `inside`, where every state has a successor.
    fn lasso(&self, inside: &[bool], counterexample: &mut Counterexample) {
        let edges = &self.graph.edges;
        let mut cycle = FxHashSet::default();
        // The nearest end of a run, or else the nearest state of the first cycle met.
        if !self.walk(
            inside,
            &|state| inside[state] && edges.of(state).any(|next| next == state),
            counterexample,
        ) {
            let follow = |state: usize| edges.of(state).find(|next| inside[*next]).unwrap_or(state);
            let mut state = counterexample.end();
            for _ in 0..2 {
                cycle.clear();
                while cycle.insert(state) {
                    state = follow(state);
                }
            }
            self.walk(inside, &|state| cycle.contains(&state), counterexample);
        }
        let (entry, at) = (counterexample.end(), counterexample.states.len() - 1);
        self.walk(
            inside,
            &|state| inside[state] && edges.of(state).any(|next| next == entry),
            counterexample,
        );
        counterexample.states.push(entry as StateId);
        counterexample.cycle = Some(at);
    }
}

impl Counterexample {
    fn end(&self) -> usize {
        self.states[self.states.len() - 1] as usize
    }
}

fn negated(mut states: Vec<bool>) -> Vec<bool> {
    states.iter_mut().for_each(|holds| *holds = !*holds);
    states
}
