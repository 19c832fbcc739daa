//! The words of a schedule.

use super::{Excerpt, InputKind, Link, Scenario};
use crate::error::Result;

#[derive(Clone, Debug)]
pub(crate) enum Token {
    /// `s:d`: the next packet. `!`: the next `inject` or `wait`.
    Inject,
    /// `+a-b` or `-a-b`.
    Link(bool, Link),
    /// `*`: the nodes run until no message is left to handle.
    Drain,
    /// A node's turn.
    Node(usize, Pick, Fates),
    /// `a%1`: one of a node's alarms rings, by index.
    Alarm(usize, usize),
    /// `|`: temporal properties start here.
    Origin,
    /// `b<2`: a delayed message arrives, by index among those for that node.
    Arrive(usize, usize),
    /// `=2`: where receivers have a choice, the outcome that the next word takes, by index.
    Outcome(usize),
}

/// The receivers that do not get a message, those that get it later, and those that get it again later.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Fates {
    pub lost: u64,
    pub delayed: u64,
    pub doubled: u64,
}

impl Fates {
    /// Each set with its mark in a schedule, its mark in a chart, and its word.
    pub fn parts(self) -> [(u64, char, char, &'static str); 3] {
        [
            (self.lost, '~', 'x', "lost"),
            (self.delayed, '^', '~', "delayed"),
            (self.doubled, '&', '&', "duplicated"),
        ]
    }

    /// The receivers for which anything is out of the ordinary.
    pub fn affected(self) -> u64 {
        self.lost | self.delayed | self.doubled
    }

    pub fn among(self, receivers: u64) -> Self {
        Self {
            lost: self.lost & receivers,
            delayed: self.delayed & receivers,
            doubled: self.doubled & receivers,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Pick {
    /// `s`: a whole handler.
    Handle,
    /// `s>d`: a whole handler, started by a guard that binds this value.
    Spontaneous(String),
    /// `s/2`: one step, by index.
    Step(usize),
    /// `s@2`: one step that starts with an event, by index.
    Event(usize),
}

impl Scenario {
    pub(super) fn add_token(&mut self, word: &Excerpt) -> Result<()> {
        let tokens = match word.as_str() {
            "*" => vec![Token::Drain],
            "|" => vec![Token::Origin],
            "!" => match self.inputs.get(self.scheduled_inputs()) {
                Some(next) if !matches!(next.kind, InputKind::Packet(..)) => vec![Token::Inject],
                Some(next) => {
                    return Err(word.error(format!("`{}` comes first", next.written.as_str())));
                }
                None => return Err(word.error("no `inject` or `wait` line above is left to play")),
            },
            text if text.starts_with(['+', '-']) => {
                let (up, link) = self.link_change(word)?;
                vec![Token::Link(up, link)]
            }
            text if text.starts_with('=') => vec![Token::Outcome(ordinal(&word.part(&text[1..]))?)],
            _ => self.node_tokens(word)?,
        };
        let tokens = tokens.into_iter().map(|token| (token, word.clone()));
        self.schedule.get_or_insert_default().extend(tokens);
        Ok(())
    }

    fn node_tokens(&mut self, word: &Excerpt) -> Result<Vec<Token>> {
        let text = word.as_str();
        let marks: Vec<_> = text
            .match_indices([':', '?', '>', '<', '/', '@', '%', '~', '^', '&'])
            .collect();
        let end = |index: usize| marks.get(index).map_or(text.len(), |(at, _)| *at);
        let node = self.node(&word.part(&text[..end(0)]))?;
        let (mut pick, mut fates) = (Pick::Handle, Fates::default());
        for (index, (at, mark)) in marks.iter().enumerate() {
            let operand = word.part(&text[at + 1..end(index + 1)]);
            match (*mark, index, marks.len()) {
                (":", _, 1) => return Ok(vec![self.claim_packet(node, &operand, word)?]),
                ("?", _, 1) => {
                    let turns = [Pick::Handle, Pick::Spontaneous(operand.as_str().into())]
                        .map(|pick| Token::Node(node, pick, fates));
                    return Ok([self.claim_packet(node, &operand, word)?]
                        .into_iter()
                        .chain(turns)
                        .collect());
                }
                ("<", _, 1) => return Ok(vec![Token::Arrive(node, ordinal(&operand)?)]),
                ("%", _, 1) => return Ok(vec![Token::Alarm(node, ordinal(&operand)?)]),
                (">", 0, _) => pick = Pick::Spontaneous(operand.as_str().into()),
                ("/", 0, _) => pick = Pick::Step(ordinal(&operand)?),
                ("@", 0, _) => pick = Pick::Event(ordinal(&operand)?),
                ("~", ..) => fates.lost |= 1 << self.node(&operand)?,
                ("^", ..) => fates.delayed |= 1 << self.node(&operand)?,
                ("&", ..) => fates.doubled |= 1 << self.node(&operand)?,
                _ => {
                    return Err(word.error(format!(
                        "`{mark}` does not combine with the rest of this word"
                    )));
                }
            }
        }
        fates.delayed &= !fates.lost;
        fates.doubled &= !(fates.lost | fates.delayed);
        Ok(vec![Token::Node(node, pick, fates)])
    }

    /// Takes the next packet listed above, or adds one if all are taken.
    fn claim_packet(&mut self, from: usize, to: &Excerpt, word: &Excerpt) -> Result<Token> {
        let kind = InputKind::Packet(from, self.destination(to)?);
        match self.inputs.get(self.scheduled_inputs()) {
            None => self.add_input(kind, None, word)?,
            Some(next) if next.kind == kind => {}
            Some(next) => {
                return Err(word.error(format!("`{}` comes first", next.written.as_str())));
            }
        }
        Ok(Token::Inject)
    }
}

fn ordinal(text: &Excerpt) -> Result<usize> {
    let index = text
        .as_str()
        .parse::<usize>()
        .ok()
        .and_then(|n| n.checked_sub(1));
    index.ok_or_else(|| text.error("expected a number, from 1"))
}
