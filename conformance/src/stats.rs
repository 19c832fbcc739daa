//! `aodv-audit stats`. `docs/research/stats.md` describes it.

use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;

use aodv_findings::{Conclusion, Coverage, Error, Verdict};
use aodv_stats::{Options, Report, Suspect, Table};
use aodv_terminal::Progress;
use clap::Args;
use serde::Serialize;

use crate::html::StatsPage;
use crate::output::{complain, print};

#[derive(Args)]
#[command(
    after_help = "Exits 0 if a run was measured, with suspects or without, and 2 if none was."
)]
pub(crate) struct Stats {
    /// A trace of NS-2 or ns-3, a capture, a folder of them, or - for standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Print one table as CSV [default: runs]
    #[arg(long, value_name = "TABLE", conflicts_with = "json")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "runs")]
    csv: Option<Table>,
    /// Also write the report, with plots and paths, as one self-contained web page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    options: Options,
}

impl Stats {
    pub(crate) fn run(&self) -> ExitCode {
        match self.measure() {
            Ok(report) if print(&self.text(&report)) => return ExitCode::SUCCESS,
            Ok(_) => {}
            Err(error) => {
                complain(&error);
                if self.json {
                    print(&format!(
                        "{:#}\n",
                        serde_json::json!({"error": error.to_string()})
                    ));
                }
            }
        }
        ExitCode::from(Verdict::Unjudged.exit_code())
    }

    fn measure(&self) -> Result<Report, Error> {
        let page = self
            .html
            .as_ref()
            .map(|path| StatsPage::new(path, &self.paths));
        let (page, progress) = (page.transpose()?, Progress::on_terminal());
        let report = aodv_stats::measure(&self.paths, &self.options, &|place| {
            progress.status(|| place.to_owned())
        });
        if let Some(page) = page {
            page.write(report.as_ref())?;
        }
        report
    }

    fn text(&self, report: &Report) -> String {
        match self.csv {
            Some(table) => {
                report.warnings().for_each(complain);
                report.csv(table)
            }
            None if self.json => {
                serde_json::to_string_pretty(report).expect("a report has only string keys") + "\n"
            }
            None => report.to_string(),
        }
    }
}

/// An audit's report, with the suspects of the same files. They do not change its verdict.
#[derive(Serialize)]
pub(crate) struct WithSuspects<'a> {
    #[serde(flatten)]
    report: &'a aodv_capture::Report,
    suspects: Vec<&'a Suspect>,
}

impl<'a> WithSuspects<'a> {
    pub(crate) fn new(report: &'a aodv_capture::Report, measured: Option<&'a Report>) -> Self {
        let suspects = measured.into_iter().flat_map(Report::suspects).collect();
        Self { report, suspects }
    }
}

impl fmt::Display for WithSuspects<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for suspect in &self.suspects {
            writeln!(f, "suspect: {suspect}\n")?;
        }
        write!(f, "{}", self.report)
    }
}

impl Conclusion for WithSuspects<'_> {
    fn verdict(&self) -> Verdict {
        self.report.verdict()
    }

    fn coverage(&self) -> &Coverage {
        self.report.coverage()
    }
}
