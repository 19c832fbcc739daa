//! Following a schedule.

use crate::error::{Error, Result};
use crate::explore::network::{Move, Network, Step, Trigger, Turn, members};
use crate::explore::scenario::{Excerpt, Input, Link, Pick, Token};

const MAX_STEPS: usize = 200_000;

/// A run of a network.
#[derive(Clone)]
pub(crate) struct Path {
    pub start: Vec<u32>,
    /// Each move with the state after it.
    pub steps: Vec<(Move, Vec<u32>)>,
}

impl Path {
    pub fn new(start: &[u32]) -> Self {
        Self {
            start: start.to_vec(),
            steps: Vec::new(),
        }
    }

    pub fn end(&self) -> &[u32] {
        self.steps.last().map_or(&self.start, |(_, state)| state)
    }

    pub fn states(&self) -> Vec<&[u32]> {
        let later = self.steps.iter().map(|(_, state)| &state[..]);
        [&self.start[..]].into_iter().chain(later).collect()
    }

    /// Each move between its two states.
    pub fn transitions(&self) -> impl Iterator<Item = (&[u32], Move, &[u32])> {
        let before = [&self.start]
            .into_iter()
            .chain(self.steps.iter().map(|(_, state)| state));
        before
            .zip(&self.steps)
            .map(|(before, (taken, after))| (&before[..], *taken, &after[..]))
    }
}

pub(crate) struct Player<'a> {
    pub(super) network: &'a Network<'a>,
    pub path: Path,
    /// Which outcome the next move takes, where a receiver has a choice.
    outcome: usize,
    /// How many steps came before the schedule's `|`.
    pub origin: Option<usize>,
    /// On the words and lines that had no effect.
    pub notes: Vec<String>,
}

impl<'a> Player<'a> {
    pub fn new(network: &'a Network<'a>, start: &[u32]) -> Self {
        Self {
            network,
            path: Path::new(start),
            outcome: 0,
            origin: None,
            notes: Vec::new(),
        }
    }

    pub fn follow_schedule(&mut self) -> Result<()> {
        let tokens = self
            .network
            .scenario
            .schedule
            .as_deref()
            .unwrap_or_default();
        for (token, text) in tokens {
            self.play(token, text).map_err(|error| text.locate(error))?;
        }
        if let Some((Token::Outcome(_), text)) = tokens.last() {
            self.notes.push(text.note("has no word after it"));
        }
        Ok(())
    }

    fn change(&mut self, up: bool, link: Link, listed: bool, text: &Excerpt) -> Result<bool> {
        let before = self.network.world(self.path.end());
        let done = self.take(Move::Link { up, link, listed })?;
        if before.ranges == self.network.world(self.path.end()).ranges {
            let state = if up { "up" } else { "down" };
            (self.notes).push(text.note(&format!("changes nothing: the link is already {state}")));
        }
        Ok(done)
    }

    /// Plays the next input. During a `wait`, the network comes to rest after each alarm.
    fn inject(&mut self) -> Result<bool> {
        while self.network.wait_end(self.path.end()).is_some() {
            if !self.network.is_idle(self.path.end())? {
                return Err(Error::new(
                    "time passes only when no node can take a step; put `*` before this",
                ));
            }
            let Some(&(node, index)) = self.network.due(self.path.end())?.first() else {
                break;
            };
            if !self.take(Move::Alarm(node, index))? {
                return Ok(false);
            }
            self.settle(|_| true)?;
        }
        self.take(Move::Inject)
    }

    /// Plays a node's word, and notes the faults in it that met no message.
    fn word_of(&mut self, turn: Turn, pick: &Pick, text: &Excerpt) -> Result<bool> {
        let (from, mut unmet) = (self.path.steps.len(), turn.fates.affected());
        let done = self.turn(turn, pick)?;
        for (taken, _) in &self.path.steps[from..] {
            if let Move::Turn(turn) = taken {
                unmet &= !turn.fates.affected();
            }
        }
        for node in members(unmet) {
            let remark = format!("sends nothing to {}", self.network.cache.ips[node]);
            self.notes.push(text.note(&remark));
        }
        Ok(done)
    }

    /// Plays the listed inputs and changes in their order, letting the network settle after each.
    pub fn follow_list(&mut self) -> Result<()> {
        let scenario = self.network.scenario;
        self.settle(|_| true)?;
        for injected in 0..=scenario.inputs.len() {
            for change in scenario
                .changes
                .iter()
                .filter(|change| change.after_inputs == injected)
            {
                self.change(change.up, change.link, true, &change.written)?;
                self.settle(|_| true)?;
            }
            if let Some(Input { written, .. }) = scenario.inputs.get(injected) {
                (self.play(&Token::Inject, written)).map_err(|error| written.locate(error))?;
                self.settle(|_| true)?;
            }
        }
        Ok(())
    }

    fn play(&mut self, token: &Token, text: &Excerpt) -> Result<()> {
        let done = match *token {
            Token::Outcome(index) => {
                self.outcome = index;
                true
            }
            Token::Origin => {
                self.origin.get_or_insert(self.path.steps.len());
                true
            }
            Token::Inject => self.inject()?,
            Token::Alarm(node, index) => {
                let state = self.path.end();
                self.network.is_idle(state)?
                    && self.network.due(state)?.contains(&(node, index))
                    && self.take(Move::Alarm(node, index))?
            }
            Token::Link(up, link) => self.change(up, link, false, text)?,
            Token::Drain => self
                .settle(|step| step.trigger != Trigger::Spontaneous)
                .map(|()| true)?,
            Token::Arrive(node, index) => {
                let in_flight = self
                    .network
                    .world(self.path.end())
                    .in_flight
                    .iter()
                    .enumerate();
                let found = in_flight.filter(|(_, (to, _))| *to == node).nth(index);
                found.map_or(Ok(false), |(index, _)| self.take(Move::Arrive(index)))?
            }
            Token::Node(node, ref pick, fates) => {
                let turn = Turn {
                    node,
                    fates,
                    ..Turn::default()
                };
                self.word_of(turn, pick, text)?
            }
        };
        if done {
            Ok(())
        } else {
            Err(Error::new(format!(
                "this is not possible after step {}",
                self.path.steps.len()
            )))
        }
    }

    pub(super) fn turn(&mut self, turn: Turn, pick: &Pick) -> Result<bool> {
        let cache = self.network.cache;
        let started = match pick {
            Pick::Step(index) | Pick::Event(index) => {
                let turn = Turn {
                    event: matches!(pick, Pick::Event(_)),
                    ..turn
                };
                let index = self.possible(self.path.end(), turn)?.nth(*index);
                return index.map_or(Ok(false), |index| {
                    self.take(Move::Turn(Turn { index, ..turn }))
                });
            }
            Pick::Handle => {
                self.first(turn, |step| step.trigger == Trigger::Busy)? || {
                    self.first(turn, |step| step.trigger == Trigger::SkippableGuard)?;
                    self.first(turn, |step| matches!(step.trigger, Trigger::Dequeued(_)))?
                }
            }
            Pick::Spontaneous(value) => self.first(turn, |step| {
                let binds = |(_, bound): (_, &[_])| {
                    value.is_empty() || bound.iter().any(|v| cache.spec.brief(v) == *value)
                };
                step.trigger == Trigger::Spontaneous
                    && cache
                        .origin(step)
                        .is_ok_and(|origin| origin.is_some_and(binds))
            })?,
        };
        while started && self.first(turn, |step| step.trigger == Trigger::Busy)? {}
        Ok(started)
    }

    /// Gives each node in order a whole handler, again and again, until none has one that is `wanted`.
    fn settle(&mut self, wanted: impl Fn(&Step) -> bool) -> Result<()> {
        loop {
            let before = self.path.steps.len();
            for node in 0..self.network.cache.ips.len() {
                let turn = Turn {
                    node,
                    ..Turn::default()
                };
                if self.first(turn, &wanted)? {
                    while self.first(turn, |step| step.trigger == Trigger::Busy)? {}
                }
            }
            if self.path.steps.len() == before {
                return Ok(());
            }
        }
    }

    /// The indexes of the node's steps that the ranges allow.
    pub(super) fn possible(&self, state: &[u32], turn: Turn) -> Result<std::vec::IntoIter<usize>> {
        let (steps, world) = (
            self.network.steps(state, turn.node, turn.event)?,
            self.network.world(state),
        );
        let allowed = (0..steps.len()).filter(|index| {
            self.network
                .receivers(world, turn.node, &steps[*index])
                .is_some()
        });
        Ok(allowed.collect::<Vec<_>>().into_iter())
    }

    /// Takes the node's first step that is `wanted` and can happen.
    fn first(&mut self, turn: Turn, wanted: impl Fn(&Step) -> bool) -> Result<bool> {
        for (index, step) in self
            .network
            .steps(self.path.end(), turn.node, false)?
            .iter()
            .enumerate()
        {
            if wanted(step) && self.take(Move::Turn(Turn { index, ..turn }))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn outcomes(&self, state: &[u32], chosen: Move) -> Result<Vec<(Move, Vec<u32>)>> {
        let mut outcomes = Vec::new();
        self.network.apply(state, chosen, &mut |taken, next| {
            outcomes.push((taken, next.to_vec()));
            Ok(())
        })?;
        Ok(outcomes)
    }

    fn take(&mut self, chosen: Move) -> Result<bool> {
        if self.path.steps.len() == MAX_STEPS {
            return Err(Error::new(format!(
                "the network has not come to rest after {MAX_STEPS} steps"
            )));
        }
        let Some(outcome) = self
            .outcomes(self.path.end(), chosen)?
            .into_iter()
            .nth(self.outcome)
        else {
            return Ok(false);
        };
        self.outcome = 0;
        self.path.steps.push(outcome);
        Ok(true)
    }
}
