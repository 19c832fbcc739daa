//! The lines of a scenario file.

use super::{ANY, Change, Excerpt, Granularity, Link, MAX_NODES, Packet, Scenario};
use crate::error::Result;
use crate::value::Ip;

const MAX_PACKETS: usize = 10_000;
const KEYWORDS: &str = "nodes, links, set, start, packet, change, schedule, changes, losses, delays, \
                        events, steps, non-blocking, asymmetric, check or show";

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
            ("set", _) => self
                .settings
                .push(rest.definition("set NAME = EXPRESSION")?),
            ("start", _) => {
                let (node, process) = rest.definition("start NODE = PROCESS")?;
                self.starts.push((self.node(&node)?, process));
            }
            ("packet", _) => {
                let (ends, data) = rest.split("=");
                let [from, to] = &ends.words()[..] else {
                    return Err(line.error("expected `packet FROM TO`"));
                };
                self.add_packet(Packet {
                    from: self.node(from)?,
                    to: self.destination(to)?,
                    data,
                    written: line.clone(),
                })?;
            }
            ("change", _) => self.add_change(&rest)?,
            ("schedule", _) => {
                self.schedule.get_or_insert_default();
                rest.words()
                    .iter()
                    .try_for_each(|word| self.add_token(word))?;
            }
            ("changes", _) => self.budget.changes = rest.budget()?,
            ("losses", _) => self.budget.losses = rest.budget()?,
            ("delays", _) => self.budget.delays = rest.budget()?,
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
            ("check", _) => self.checks = rest.words(),
            ("show", _) => self.shown = rest.words(),
            _ => return Err(keyword.error(format!("a line starts with {KEYWORDS}"))),
        }
        Ok(())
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

    fn add_change(&mut self, text: &Excerpt) -> Result<()> {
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
            after_packets: self.packets.len(),
        });
        Ok(())
    }

    pub(super) fn add_packet(&mut self, packet: Packet) -> Result<()> {
        if self.packets.len() == MAX_PACKETS {
            return Err(packet
                .written
                .error(format!("a scenario may have at most {MAX_PACKETS} packets")));
        }
        self.packets.push(packet);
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
