//! Writing the schedule that repeats a path.

use super::schedule::{Path, Player};
use crate::error::Result;
use crate::explore::network::{Move, Turn, members};
use crate::explore::scenario::{InputKind, Pick};

impl Player<'_> {
    /// The schedule's word for a move from this player's start.
    pub fn word(&self, taken: Move, after: &[u32]) -> Result<String> {
        let (scenario, state) = (self.network.scenario, self.path.end());
        let (world, name) = (self.network.world(state), |node: usize| {
            scenario.nodes[node]
        });
        let nodes = after.len() - 1;
        let outcome = self
            .outcomes(state, taken)?
            .iter()
            .position(|(_, next)| next[..nodes] == after[..nodes])
            .unwrap_or(0);
        let word = match taken {
            Move::Inject => match scenario.inputs[world.injected].kind {
                InputKind::Packet(from, to) => format!("{}:{to}", name(from)),
                _ => "!".to_owned(),
            },
            Move::Alarm(node, index) => format!("{}%{}", name(node), index + 1),
            Move::Link { up, link, .. } => {
                format!("{}{}", if up { '+' } else { '-' }, scenario.link_text(link))
            }
            Move::Arrive(index) => {
                let to = world.in_flight[index].0;
                format!(
                    "{}<{}",
                    name(to),
                    world.in_flight[..=index]
                        .iter()
                        .filter(|(other, _)| *other == to)
                        .count()
                )
            }
            Move::Turn(turn) => {
                let parts = turn.fates.parts().into_iter();
                let marks =
                    parts.flat_map(|(set, mark, ..)| members(set).map(move |to| (mark, to)));
                let marks: String = marks
                    .map(|(mark, to)| format!("{mark}{}", name(to)))
                    .collect();
                format!(
                    "{}{}{marks}",
                    name(turn.node),
                    self.pick_text(turn, outcome)?
                )
            }
        };
        Ok(if outcome == 0 {
            word
        } else {
            format!("={} {word}", outcome + 1)
        })
    }

    /// Prefers the forms without an index, which still mean the same after the specification is edited.
    fn pick_text(&self, turn: Turn, outcome: usize) -> Result<String> {
        let (cache, state) = (self.network.cache, self.path.end());
        let step = &self.network.steps(state, turn.node, turn.event)?[turn.index];
        let value = cache
            .origin(step)?
            .and_then(|(_, bound)| bound.first())
            .map_or(String::new(), |value| cache.spec.brief(value));
        let plain = value
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_.".contains(c));
        for (text, pick) in [
            (String::new(), Pick::Handle),
            (format!(">{value}"), Pick::Spontaneous(value)),
        ] {
            let mut trial = Player::new(self.network, state);
            let same =
                |path: &Path| matches!(path.steps[..], [(only, _)] if only == Move::Turn(turn));
            if plain
                && outcome == 0
                && !turn.event
                && trial.turn(turn, &pick).is_ok()
                && same(&trial.path)
            {
                return Ok(text);
            }
        }
        let earlier = self
            .possible(state, turn)?
            .take_while(|index| *index != turn.index)
            .count();
        Ok(format!(
            "{}{}",
            if turn.event { '@' } else { '/' },
            earlier + 1
        ))
    }
}
