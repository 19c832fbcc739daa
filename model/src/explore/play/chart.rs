//! Paths as message sequence charts.

use aodv_terminal::printable;

use super::schedule::Path;
use crate::error::Result;
use crate::explore::network::{Act, Audience, Move, Network, Trigger, Turn, members};
use crate::explore::scenario::InputKind;

/// One move: what it does in words, and the arrow that shows it.
pub(crate) struct Line {
    pub text: String,
    actor: Option<usize>,
    /// Receivers, each with the mark for a message that does not arrive.
    heads: Vec<(usize, Option<char>)>,
}

impl Network<'_> {
    pub fn line(&self, state: &[u32], taken: Move) -> Result<Line> {
        let (world, ips) = (self.world(state), &self.cache.ips);
        let (actor, text) = match taken {
            Move::Turn(turn) => return self.turn_line(state, turn),
            Move::Inject => {
                let value = self.cache.spec.brief(&self.inputs[world.injected].0);
                match self.scenario.inputs[world.injected].kind {
                    InputKind::Packet(from, to) => (
                        Some(from),
                        format!("{} gets packet {value} for {to}", ips[from]),
                    ),
                    InputKind::Message(to) => (Some(to), format!("{} is handed {value}", ips[to])),
                    InputKind::Wait => (None, format!("the time is {value}")),
                }
            }
            Move::Alarm(node, index) => {
                let (time, message) = self.alarms(state[node])?[index];
                let (time, message) = (
                    time.max(world.now),
                    self.cache.spec.brief(self.cache.value(message)),
                );
                (
                    Some(node),
                    format!("at {time}, {} gets its alarm {message}", ips[node]),
                )
            }
            Move::Link { up, link, .. } => (
                None,
                format!(
                    "link {} goes {}",
                    self.scenario.link_text(link),
                    if up { "up" } else { "down" }
                ),
            ),
            Move::Arrive(index) => {
                let (to, message) = world.in_flight[index];
                (
                    Some(to),
                    format!(
                        "{} gets the delayed {}",
                        ips[to],
                        self.cache.spec.brief(self.cache.value(message))
                    ),
                )
            }
        };
        Ok(Line {
            text,
            actor,
            heads: Vec::new(),
        })
    }

    fn turn_line(&self, state: &[u32], turn: Turn) -> Result<Line> {
        let (cache, step) = (
            self.cache,
            &self.steps(state, turn.node, turn.event)?[turn.index],
        );
        let value = |id| cache.spec.brief(cache.value(id));
        let names = |set: u64| match set {
            0 => "nobody".to_owned(),
            _ => members(set)
                .map(|node| cache.ips[node].to_string())
                .collect::<Vec<_>>()
                .join(", "),
        };
        let mut parts = match step.trigger {
            Trigger::Dequeued(message) => vec![format!("takes {}", value(message))],
            Trigger::Event(message) => vec![format!("meets {}", value(message))],
            _ => Vec::new(),
        };
        let receivers = self
            .receivers(self.world(state), turn.node, step)
            .filter(|_| !turn.blocked)
            .unwrap_or(0);
        parts.extend(match step.act {
            _ if turn.blocked => Some("waits for its receivers".to_owned()),
            Act::Cast(Audience::All, message) => Some(format!("broadcasts {}", value(message))),
            Act::Cast(_, message) => {
                Some(format!("sends {} to {}", value(message), names(receivers)))
            }
            Act::Fail(to) => Some(format!(
                "fails to reach {}",
                if to == 0 {
                    "an unknown address".to_owned()
                } else {
                    names(to)
                }
            )),
            Act::Deliver(data) => Some(format!("delivers {}", value(data))),
            _ => None,
        });
        if let (true, Some((offer, _))) = (parts.is_empty(), cache.origin(step)?) {
            let site = cache.spec.site(offer.site);
            parts.push(printable(&format!(
                "passes {} (line {})",
                site.text.split_whitespace().collect::<Vec<_>>().join(" "),
                site.line
            )));
        }
        let fates = turn.fates.parts();
        let met = fates.iter().filter(|(set, ..)| *set != 0);
        parts.extend(met.map(|(set, _, _, fate)| format!("{fate} for {}", names(*set))));
        let mark = |to: usize| Some(fates.iter().find(|(set, ..)| set >> to & 1 == 1)?.2);
        let heads = members(receivers).map(|to| (to, mark(to))).collect();
        Ok(Line {
            text: format!("{} {}", cache.ips[turn.node], parts.join(", ")),
            actor: Some(turn.node),
            heads,
        })
    }

    fn column_width(&self) -> usize {
        self.cache
            .ips
            .iter()
            .map(|ip| ip.to_string().len() + 1)
            .fold(4, usize::max)
    }

    pub fn chart_heading(&self) -> String {
        let width = self.column_width();
        let names: String = self
            .cache
            .ips
            .iter()
            .map(|ip| format!("{ip:<width$}"))
            .collect();
        format!("      {}\n", names.trim_end())
    }

    pub fn chart_row(&self, number: usize, line: &Line) -> String {
        let width = self.column_width();
        let mut cells: Vec<_> = (0..self.cache.ips.len() * width)
            .map(|at| if at % width == 0 { '|' } else { ' ' })
            .collect();
        if let Some(from) = line.actor {
            for (to, _) in &line.heads {
                cells[from.min(*to) * width..=from.max(*to) * width].fill('-');
            }
            for (to, mark) in &line.heads {
                cells[to * width] = mark.unwrap_or(if *to < from { '<' } else { '>' });
            }
            cells[from * width] = 'o';
        }
        format!("{number:>4}  {}{}\n", String::from_iter(cells), line.text)
    }

    pub fn chart(&self, path: &Path) -> Result<String> {
        let rows = (1..)
            .zip(path.transitions())
            .map(|(number, (state, taken, _))| {
                Ok(self.chart_row(number, &self.line(state, taken)?))
            });
        [Ok(self.chart_heading())].into_iter().chain(rows).collect()
    }
}
