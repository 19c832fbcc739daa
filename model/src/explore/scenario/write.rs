//! Scenarios as text.

use super::{ANY, Granularity, Input, InputKind, Link, Scenario};

impl Scenario {
    pub(crate) fn link_text(&self, link: Link) -> String {
        let joint = if link.both_ways { "-" } else { "->" };
        format!("{}{joint}{}", self.nodes[link.from], self.nodes[link.to])
    }

    /// A file that starts from `links`, follows `schedule` (words with comments) and checks `property`.
    /// It has the `bounds` too if only a search can show the failure.
    pub(crate) fn replaying(
        &self,
        links: &[Link],
        schedule: &[(String, String)],
        property: &str,
        bounds: bool,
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
        for next in 0..=self.inputs.len() {
            let changes = self
                .changes
                .iter()
                .filter(|change| change.after_inputs == next);
            lines.extend(
                changes
                    .filter(|_| bounds)
                    .map(|change| change.written.as_str().to_owned()),
            );
            lines.extend(self.inputs.get(next).map(|input| self.input_text(input)));
        }
        let budgets = self.budget.parts().map(|(keyword, ..)| keyword);
        let limits = budgets.into_iter().chain(["asymmetric"]).filter(|_| bounds);
        lines.extend(
            limits.filter_map(|keyword| Some(self.lines.get(keyword)?.as_str().to_owned())),
        );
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

    /// A packet that a schedule's word added has no line of its own.
    fn input_text(&self, input: &Input) -> String {
        match input.kind {
            InputKind::Packet(from, to) if input.value.is_none() => {
                format!("packet {} {to}", self.nodes[from])
            }
            _ => input.written.as_str().to_owned(),
        }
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
        let of_kind =
            |is: fn(InputKind) -> bool| self.inputs.iter().filter(|input| is(input.kind)).count();
        let topology = if self.any_links {
            " in every connected topology"
        } else {
            ""
        };
        let mut parts = vec![
            count(self.nodes.len(), "node", "nodes") + topology,
            count(
                of_kind(|kind| matches!(kind, InputKind::Packet(..))),
                "packet",
                "packets",
            ),
        ];
        for (n, one, many) in [
            (
                of_kind(|kind| matches!(kind, InputKind::Message(_))),
                "injected message",
                "injected messages",
            ),
            (of_kind(|kind| kind == InputKind::Wait), "wait", "waits"),
            (
                self.changes.len(),
                "listed link change",
                "listed link changes",
            ),
        ] {
            parts.extend((n > 0).then(|| count(n, one, many)));
        }
        for (_, n, [one, many]) in self.budget.parts() {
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
