//! The words of a schedule.

use super::{Excerpt, Link, Packet, Scenario};
use crate::error::Result;

#[derive(Clone, Debug)]
pub(crate) enum Token {
    /// `s:d`: the next packet.
    Inject,
    /// `+a-b` or `-a-b`.
    Link(bool, Link),
    /// `*`: the nodes run until no message is left to handle.
    Drain,
    /// A node's turn, with the receivers for which its message is lost, and delayed.
    Node(usize, Pick, u64, u64),
    /// `b<2`: a delayed message arrives, by index among those for that node.
    Arrive(usize, usize),
    /// `=2`: where receivers have a choice, the outcome that the next word takes, by index.
    Outcome(usize),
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
            .match_indices([':', '?', '>', '<', '/', '@', '~', '^'])
            .collect();
        let end = |index: usize| marks.get(index).map_or(text.len(), |(at, _)| *at);
        let node = self.node(&word.part(&text[..end(0)]))?;
        let (mut pick, mut lost, mut delayed) = (Pick::Handle, 0, 0);
        for (index, (at, mark)) in marks.iter().enumerate() {
            let operand = word.part(&text[at + 1..end(index + 1)]);
            match (*mark, index, marks.len()) {
                (":", _, 1) => return Ok(vec![self.claim_packet(node, &operand, word)?]),
                ("?", _, 1) => {
                    let turns = [Pick::Handle, Pick::Spontaneous(operand.as_str().into())]
                        .map(|pick| Token::Node(node, pick, 0, 0));
                    return Ok([self.claim_packet(node, &operand, word)?]
                        .into_iter()
                        .chain(turns)
                        .collect());
                }
                ("<", _, 1) => return Ok(vec![Token::Arrive(node, ordinal(&operand)?)]),
                (">", 0, _) => pick = Pick::Spontaneous(operand.as_str().into()),
                ("/", 0, _) => pick = Pick::Step(ordinal(&operand)?),
                ("@", 0, _) => pick = Pick::Event(ordinal(&operand)?),
                ("~", ..) => lost |= 1 << self.node(&operand)?,
                ("^", ..) => delayed |= 1 << self.node(&operand)?,
                _ => {
                    return Err(word.error(format!(
                        "`{mark}` does not combine with the rest of this word"
                    )));
                }
            }
        }
        Ok(vec![Token::Node(node, pick, lost, delayed & !lost)])
    }

    /// Takes the next packet listed above, or adds one if all are taken.
    fn claim_packet(&mut self, from: usize, to: &Excerpt, word: &Excerpt) -> Result<Token> {
        let to = self.destination(to)?;
        match self.packets.get(self.scheduled_packets()) {
            None => self.add_packet(Packet {
                from,
                to,
                data: None,
                written: word.clone(),
            })?,
            Some(next) if (next.from, next.to) == (from, to) => {}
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
