//! Scenarios as text.

use super::{ANY, Granularity, Link, Scenario};

impl Scenario {
    pub(crate) fn link_text(&self, link: Link) -> String {
        let joint = if link.both_ways { "-" } else { "->" };
        format!("{}{joint}{}", self.nodes[link.from], self.nodes[link.to])
    }

    /// A file that starts from `links`, follows `schedule` (words with comments) and checks `property`.
    pub(crate) fn replaying(
        &self,
        links: &[Link],
        schedule: &[(String, String)],
        property: &str,
    ) -> String {
        let line = |keyword: &str, words: Vec<String>| format!("{keyword} {}", words.join(" "));
        let mut lines = vec![
            "scenario 1".to_owned(),
            line(
                "nodes",
                self.nodes.iter().map(|ip| ip.to_string()).collect(),
            ),
        ];
        lines.push(line(
            "links",
            links.iter().map(|link| self.link_text(*link)).collect(),
        ));
        lines.extend(
            self.settings
                .iter()
                .map(|(name, value)| format!("set {} = {}", name.as_str(), value.as_str())),
        );
        lines.extend(
            self.starts.iter().map(|(node, process)| {
                format!("start {} = {}", self.nodes[*node], process.as_str())
            }),
        );
        lines.push(format!("steps {}", self.steps_word()));
        lines.extend(self.rules.non_blocking.then(|| "non-blocking".to_owned()));
        lines.extend(self.packets.iter().map(|packet| {
            let data = packet
                .data
                .as_ref()
                .map_or(String::new(), |data| format!(" = {}", data.as_str()));
            format!("packet {} {}{data}", self.nodes[packet.from], packet.to)
        }));
        lines.push(format!("check {property}"));
        if !self.shown.is_empty() {
            lines.push(line(
                "show",
                self.shown
                    .iter()
                    .map(|name| name.as_str().to_owned())
                    .collect(),
            ));
        }
        lines.extend(
            schedule
                .iter()
                .map(|(word, comment)| format!("schedule {word:<8} // {comment}")),
        );
        lines.extend(schedule.is_empty().then(|| "schedule".to_owned()));
        lines
            .iter()
            .map(|line| format!("{}\n", line.trim_end()))
            .collect()
    }

    fn steps_word(&self) -> &'static str {
        match self.rules.steps {
            _ if self.rules.non_blocking => "paper",
            Granularity::Paper => "paper",
            Granularity::Handlers => "handlers",
            Granularity::Eager => "eager",
        }
    }

    /// The bounds of a search of this scenario, in words.
    pub(crate) fn bounds(&self) -> String {
        let count =
            |n: usize, one: &str, many: &str| format!("{n} {}", if n == 1 { one } else { many });
        let topology = if self.any_links {
            " in every connected topology"
        } else {
            ""
        };
        let mut parts = vec![
            count(self.nodes.len(), "node", "nodes") + topology,
            count(self.packets.len(), "packet", "packets"),
        ];
        if !self.changes.is_empty() {
            parts.push(count(
                self.changes.len(),
                "listed link change",
                "listed link changes",
            ));
        }
        let budget = self.budget;
        for (n, one, many) in [
            (budget.changes, "link change", "link changes"),
            (budget.losses, "loss", "losses"),
            (budget.delays, "delayed message", "delayed messages"),
            (budget.events, "event", "events"),
        ] {
            match n {
                0 => {}
                ANY => parts.push(format!("any number of {many}")),
                n => parts.push(format!("up to {}", count(n as usize, one, many))),
            }
        }
        parts.extend(
            self.schedule
                .as_ref()
                .map(|_| "from the end of the schedule".to_owned()),
        );
        parts.extend(self.rules.non_blocking.then(|| "non-blocking".to_owned()));
        format!("{}; steps {}", parts.join(", "), self.steps_word())
    }
}
