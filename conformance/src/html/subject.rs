//! A finished audit of either kind, as the page needs it.

use std::collections::BTreeMap;
use std::path::Path;

use aodv_findings::{Conclusion, Coverage, Finding, Report, Unseen, Verdict};
use aodv_model::Spec;
use serde::Serialize;

/// A specification, with its path unless it is built in.
pub(super) type Specification<'a> = (&'a Spec, Option<&'a Path>);

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    Finding,
    Warning,
    Reading,
}

/// The findings of one kind that the report lists, and how many it counts.
#[derive(Default)]
pub(super) struct List<'a> {
    pub(super) listed: Vec<&'a Finding>,
    pub(super) count: u64,
}

impl<'a> List<'a> {
    fn counted(listed: &'a [Finding], count: u64) -> Self {
        let listed = listed.iter().collect();
        Self { listed, count }
    }

    fn extend(&mut self, more: impl IntoIterator<Item = &'a Finding>) {
        for finding in more {
            self.listed.push(finding);
            self.count += 1;
        }
    }
}

pub(crate) struct Subject<'a> {
    pub(super) verdict: Verdict,
    pub(super) findings: List<'a>,
    pub(super) warnings: List<'a>,
    pub(super) readings: List<'a>,
    pub(super) allowed: Option<&'a BTreeMap<String, u64>>,
    pub(super) unseen: Option<&'a Unseen>,
    pub(super) nodes: u64,
    pub(super) steps: u64,
    pub(super) coverage: &'a Coverage,
    pub(super) specs: Vec<Specification<'a>>,
    /// What to add to a time to have a simulator's.
    pub(super) origin_us: Option<i64>,
    pub(super) measured: Option<&'a aodv_stats::Report>,
}

impl<'a> Subject<'a> {
    pub(crate) fn of_traces(
        report: &'a Report,
        specs: impl Iterator<Item = Specification<'a>>,
    ) -> Self {
        let (findings, warnings) = lists(report);
        Self {
            verdict: report.verdict(),
            findings,
            warnings,
            readings: List::default(),
            allowed: None,
            unseen: Some(report.unseen()),
            nodes: report.nodes() as u64,
            steps: report.steps(),
            coverage: report.coverage(),
            specs: specs.collect(),
            origin_us: None,
            measured: None,
        }
    }

    pub(crate) fn of_captures(
        report: &'a aodv_capture::Report,
        spec: Option<&'a Path>,
        measured: Option<&'a aodv_stats::Report>,
    ) -> Self {
        let (mut findings, mut warnings) = report.traces().map(lists).unwrap_or_default();
        findings.extend(report.findings());
        warnings.extend(report.warnings());
        // A reading that can loop is among the warnings already.
        let mut readings = List::default();
        readings.extend(
            report
                .readings()
                .iter()
                .filter(|reading| !reading.can_loop()),
        );
        Self {
            verdict: report.verdict(),
            findings,
            warnings,
            readings,
            allowed: Some(report.allowed()),
            unseen: report.traces().map(Report::unseen),
            nodes: report.nodes(),
            steps: report.steps(),
            coverage: report.coverage(),
            specs: vec![(report.spec(), spec)],
            origin_us: report
                .simulated_origin_us()
                .filter(|_| report.traces().is_none()),
            measured,
        }
    }
}

fn lists(report: &Report) -> (List<'_>, List<'_>) {
    (
        List::counted(report.findings(), report.finding_count()),
        List::counted(report.warnings(), report.warning_count()),
    )
}
