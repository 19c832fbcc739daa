//! Something that stands between this node and a working mesh, and its cure.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What a problem is about. Scripts match on these names, and later releases may add some.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    ForwardDropped,
    InvalidDropped,
    ControlDropped,
    NotRelaying,
    RouteOverridden,
    DuplicateAddress,
    Interface,
    PowerSaving,
    NeighborKey,
    NeighborPrefixes,
    NeighborTimers,
    NeighborRefused,
    NoNeighbor,
    NoGateway,
    Quiet,
    TableFull,
    SearchesBackedUp,
    Error,
    #[serde(other)]
    Host,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Problem {
    pub(crate) kind: Kind,
    pub(crate) text: String,
    /// What to do, in words.
    pub(crate) cure: Option<String>,
    /// A line for root's shell on this node that does it.
    pub(crate) command: Option<String>,
}

impl Problem {
    pub(crate) fn new(kind: Kind, text: impl Into<String>) -> Self {
        Self {
            kind,
            text: text.into(),
            cure: None,
            command: None,
        }
    }

    pub(crate) fn cure(mut self, cure: impl Into<String>) -> Self {
        self.cure = Some(cure.into());
        self
    }

    /// Names come from other programs, and root will paste this line. So it is left out unless
    /// all the `names` in it mean nothing to a shell or to nft.
    pub(crate) fn command(mut self, command: String, names: &[&str]) -> Self {
        self.command = names.iter().all(|name| is_plain(name)).then_some(command);
        self
    }
}

fn is_plain(name: &str) -> bool {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
    !name.is_empty() && !name.starts_with('-') && name.chars().all(plain)
}

/// One sentence, for the log and for `aodvctl status`.
impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)?;
        if let Some(cure) = &self.cure {
            write!(f, "; {cure}")?;
        }
        match &self.command {
            Some(command) => write!(f, ": {command}"),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_command_is_made_from_a_name_that_a_shell_would_act_on() {
        let command = |name| {
            let problem = Problem::new(Kind::Interface, "down");
            problem.command("up".into(), &["eth0", name]).command
        };
        assert!(command("wlan0.7_a-b").is_some());
        for name in ["a;b", "$(x)", "a b", "a'b", "a\"b", "a\n", "a*", "-f", ""] {
            assert_eq!(command(name), None, "{name}");
        }
    }

    #[test]
    fn a_kind_of_a_later_release_is_still_read() {
        let json = r#"{"kind":"new","text":"x","cure":null,"command":null}"#;
        assert_eq!(serde_json::from_str::<Problem>(json).unwrap().text, "x");
    }
}
