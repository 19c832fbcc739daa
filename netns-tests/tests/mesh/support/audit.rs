//! The audit's report, for tests in which it must say something.

use serde_json::Value;

use super::*;

pub struct Report(Value);

impl Report {
    /// Stops the daemons, and audits every trace.
    pub fn finish(lab: &Lab) -> Result<Self> {
        lab.finish()?;
        Self::of(lab.nodes())
    }

    /// Audits the traces of these nodes alone.
    pub fn of<'a>(nodes: impl IntoIterator<Item = &'a Node>) -> Result<Self> {
        let mut audit = std::process::Command::new(aodv_lab::find_program("aodv-audit")?);
        let traces = nodes.into_iter().flat_map(Node::trace_files);
        let done = audit.arg("--json").args(traces).output()?;
        ensure!(
            matches!(done.status.code(), Some(0 | 1)),
            "the audit could not judge: {}{}",
            text(&done.stdout),
            text(&done.stderr)
        );
        let report = serde_json::from_slice(&done.stdout)?;
        Ok(Self(report))
    }

    /// The findings must be of exactly these rules, given in alphabetical order.
    #[track_caller]
    pub fn assert_findings(&self, expected: &[&str]) {
        assert_eq!(self.rules("findings"), expected, "{:#}", self.0["findings"]);
    }

    #[track_caller]
    pub fn assert_warns(&self, rule: &str) {
        let rules = self.rules("warnings");
        assert!(rules.contains(&rule), "no {rule} among {rules:?}");
    }

    fn rules(&self, list: &str) -> Vec<&str> {
        let items = self.0[list].as_array().into_iter().flatten();
        let mut rules: Vec<_> = items.filter_map(|item| item["rule"].as_str()).collect();
        rules.sort_unstable();
        rules.dedup();
        rules
    }
}
