//! The lines of a scenario file.

use super::{ANY, Change, Excerpt, Granularity, Input, InputKind, Link, MAX_NODES, Scenario};
use crate::error::Result;
use crate::value::Ip;

const MAX_INPUTS: usize = 10_000;
const KEYWORDS: &str = "nodes, links, set, start, packet, inject, wait, change, schedule, changes, losses, \
                        delays, duplicates, events, steps, non-blocking, asymmetric, allow, check or show";

/// The lines that say something, without comments.
pub(super) fn lines(text: &Excerpt, semicolons: bool) -> impl Iterator<Item = Excerpt> {
    let lines = text
        .as_str()
        .lines()
        .map(|line| line.split('#').next().unwrap_or(line));
    let lines = lines.map(|line| line.split("//").next().unwrap_or(line));
    let lines = lines.flat_map(move |line| line.split(move |c| semicolons && c == ';'));
    lines
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .map(|line| text.part(line))
}

pub(super) fn file(text: &Excerpt) -> Result<Scenario> {
    let mut lines = lines(text, false);
    let header = lines
        .next()
        .unwrap_or_else(|| text.part(&text.as_str()[..0]));
    match header.as_str().split_whitespace().collect::<Vec<_>>()[..] {
        ["scenario", "1"] => {}
        ["scenario", version] => {
            return Err(header.error(format!(
                "this scenario has version {version}; this program reads version 1"
            )));
        }
        _ => return Err(header.error("a scenario starts with `scenario 1`")),
    }
    let mut scenario = Scenario::default();
    lines.try_for_each(|line| scenario.add_line(&line))?;
    Ok(scenario)
}

impl Excerpt {
    fn words(&self) -> Vec<Excerpt> {
        let words = self.as_str().split(|c: char| c.is_whitespace() || c == ',');
        words
            .filter(|word| !word.is_empty())
            .map(|word| self.part(word))
            .collect()
    }

    /// What stands before the first `separator`, and after it.
    pub(super) fn split(&self, separator: &str) -> (Excerpt, Option<Excerpt>) {
        match self.as_str().split_once(separator) {
            Some((before, after)) => (self.part(before.trim()), Some(self.part(after.trim()))),
            None => (self.clone(), None),
        }
    }

    fn first_word(&self) -> (Excerpt, Excerpt) {
        let text = self.as_str();
        let (word, rest) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
        (self.part(word), self.part(rest.trim()))
    }

    fn definition(&self, form: &str) -> Result<(Excerpt, Excerpt)> {
        let (name, value) = self.split("=");
        Ok((
            name,
            value.ok_or_else(|| self.error(format!("expected `{form}`")))?,
        ))
    }

    fn budget(&self) -> Result<u32> {
        match self.as_str() {
            "any" => Ok(ANY),
            number => number
                .parse()
                .map_err(|_| self.error("expected a count, or `any`")),
        }
    }

    fn address(&self) -> Result<Ip> {
        let name = self.as_str();
        let ip = Ip::named(name).or_else(|| name.parse::<std::net::Ipv4Addr>().ok().map(Ip::from));
        ip.ok_or_else(|| self.error("expected a node: an IPv4 address, or a letter and up to 15 more letters, digits or `_`"))
    }
}

impl Scenario {
    pub(super) fn add_line(&mut self, line: &Excerpt) -> Result<()> {
        let (keyword, rest) = line.first_word();
        match (keyword.as_str(), rest.as_str()) {
            ("nodes", _) => rest
                .words()
                .iter()
                .try_for_each(|name| self.declare(name).map(drop))?,
            ("links", "any") => self.any_links = true,
            ("links", _) => rest
                .words()
                .iter()
                .try_for_each(|link| self.add_link(link))?,
            ("set", _) => {
                let (name, value) = rest.definition("set NAME = EXPRESSION")?;
                self.replace(format!("set {}", name.as_str()), line);
                self.settings.push((name, value));
            }
            ("start", _) => {
                let (node, process) = rest.definition("start NODE = PROCESS")?;
                self.replace(format!("start {}", node.as_str()), line);
                self.starts.push((self.node(&node)?, process));
            }
            ("packet", _) => {
                let (ends, data) = rest.split("=");
                let [from, to] = &ends.words()[..] else {
                    return Err(line.error("expected `packet FROM TO`"));
                };
                let kind = InputKind::Packet(self.node(from)?, self.destination(to)?);
                self.add_input(kind, data, line)?;
            }
            ("inject", _) => {
                let (node, message) = rest.definition("inject NODE = MESSAGE")?;
                self.add_input(InputKind::Message(self.node(&node)?), Some(message), line)?;
            }
            ("wait", "") => return Err(line.error("expected `wait TIME`")),
            ("wait", _) => self.add_input(InputKind::Wait, Some(rest), line)?,
            ("change", _) => self.add_change(&rest, line)?,
            ("schedule", _) => {
                self.schedule.get_or_insert_default();
                rest.words()
                    .iter()
                    .try_for_each(|word| self.add_token(word))?;
            }
            ("changes", _) => self.budget.changes = rest.budget()?,
            ("losses", _) => self.budget.losses = rest.budget()?,
            ("delays", _) => self.budget.delays = rest.budget()?,
            ("duplicates", _) => self.budget.duplicates = rest.budget()?,
            ("events", _) => self.budget.events = rest.budget()?,
            ("steps", "paper") => self.rules.steps = Granularity::Paper,
            ("steps", "handlers") => self.rules.steps = Granularity::Handlers,
            ("steps", "eager") => self.rules.steps = Granularity::Eager,
            ("steps", _) => return Err(rest.error("expected `paper`, `handlers` or `eager`")),
            ("non-blocking", "") => self.rules.non_blocking = true,
            ("asymmetric", "") => self.rules.asymmetric = true,
            ("non-blocking" | "asymmetric", _) => {
                return Err(rest.error("expected the end of the line"));
            }
            ("allow", "deadlock") => self.allows_deadlock = true,
            ("allow", _) => return Err(line.error("expected `allow deadlock`")),
            ("check" | "show", _) => {
                self.add_names(&keyword, &rest, line);
                return Ok(());
            }
            _ => return Err(keyword.error(format!("a line starts with {KEYWORDS}"))),
        }
        let is_budget = (self.budget.parts().iter()).any(|(word, ..)| *word == keyword.as_str());
        if is_budget || ["steps", "asymmetric"].contains(&keyword.as_str()) {
            self.replace(keyword.as_str().to_owned(), line);
        }
        Ok(())
    }

    /// The lines of a file add up, and so do the added ones, which replace the file's.
    fn add_names(&mut self, keyword: &Excerpt, names: &Excerpt, line: &Excerpt) {
        let earlier = self.lines.get(keyword.as_str());
        let adds = earlier.is_some_and(|earlier| earlier.source.name == line.source.name);
        let list = match keyword.as_str() {
            "check" => &mut self.checks,
            _ => &mut self.shown,
        };
        list.retain(|_| adds);
        for name in names.words() {
            if list.iter().all(|listed| listed.as_str() != name.as_str()) {
                list.push(name);
            }
        }
        if !adds {
            self.replace(keyword.as_str().to_owned(), line);
        }
    }

    fn declare(&mut self, name: &Excerpt) -> Result<usize> {
        let ip = name.address()?;
        if !self.nodes.contains(&ip) {
            if self.nodes.len() == MAX_NODES {
                return Err(name.error(format!("a scenario may have at most {MAX_NODES} nodes")));
            }
            self.nodes.push(ip);
        }
        self.node(name)
    }

    pub(super) fn node(&self, name: &Excerpt) -> Result<usize> {
        let ip = name.address()?;
        let index = self.nodes.iter().position(|node| *node == ip);
        index.ok_or_else(|| name.error(format!("no `nodes` or `links` line above names `{ip}`")))
    }

    /// A node, or any IPv4 address.
    pub(super) fn destination(&self, name: &Excerpt) -> Result<Ip> {
        let ip = name.address()?;
        if ip.v4().is_some() {
            Ok(ip)
        } else {
            self.node(name).map(|_| ip)
        }
    }

    fn add_link(&mut self, text: &Excerpt) -> Result<()> {
        let (from, to, both_ways) =
            ends(text).ok_or_else(|| text.error("expected a link, as `a-b` or `a->b`"))?;
        let link = distinct(
            text,
            Link {
                from: self.declare(&from)?,
                to: self.declare(&to)?,
                both_ways,
            },
        )?;
        self.links.push(link);
        Ok(())
    }

    /// `+a-b`, `-a->b`, or `+ab` for names of one letter.
    pub(super) fn link_change(&self, text: &Excerpt) -> Result<(bool, Link)> {
        let wrong = || text.error("expected a link change, as `+a-b`, `-a-b` or `-a->b`");
        let link = text.part(text.as_str().strip_prefix(['+', '-']).ok_or_else(wrong)?);
        let letters = link
            .as_str()
            .split_at_checked(1)
            .filter(|(_, second)| second.len() == 1);
        let letters = letters.map(|(from, to)| (link.part(from), link.part(to), true));
        let (from, to, both_ways) = ends(&link).or(letters).ok_or_else(wrong)?;
        let link = distinct(
            text,
            Link {
                from: self.node(&from)?,
                to: self.node(&to)?,
                both_ways,
            },
        )?;
        Ok((text.as_str().starts_with('+'), link))
    }

    fn add_change(&mut self, text: &Excerpt, line: &Excerpt) -> Result<()> {
        let (change, rest) = text.first_word();
        let when = match rest.first_word() {
            (word, _) if word.as_str().is_empty() => None,
            (word, condition) if word.as_str() == "when" => Some(condition),
            _ => return Err(rest.error("expected `when CONDITION` or the end of the line")),
        };
        let (up, link) = self.link_change(&change)?;
        self.changes.push(Change {
            up,
            link,
            when,
            after_inputs: self.inputs.len(),
            written: line.clone(),
        });
        Ok(())
    }

    pub(super) fn add_input(
        &mut self,
        kind: InputKind,
        value: Option<Excerpt>,
        written: &Excerpt,
    ) -> Result<()> {
        if self.inputs.len() == MAX_INPUTS {
            return Err(written.error(format!(
                "a scenario may have at most {MAX_INPUTS} packets, injections and waits"
            )));
        }
        let written = written.clone();
        self.inputs.push(Input {
            kind,
            value,
            written,
        });
        Ok(())
    }
}

fn ends(link: &Excerpt) -> Option<(Excerpt, Excerpt, bool)> {
    let both_ways = !link.as_str().contains("->");
    let (from, to) = link.split(if both_ways { "-" } else { "->" });
    Some((from, to?, both_ways))
}

fn distinct(text: &Excerpt, link: Link) -> Result<Link> {
    if link.from == link.to {
        Err(text.error("a link joins two different nodes"))
    } else {
        Ok(link)
    }
}
