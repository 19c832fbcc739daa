//! `--html`: the audit as one page that needs no other file. `docs/research/report.md` describes it.
//!
//! `record` spools events while the audit runs. Then `survey` finds each finding among them, and
//! `content` cuts out the charts and the routes. The page's scripts draw those from JSON.

mod brief;
mod chart;
mod content;
mod entry;
mod event;
mod measured;
mod record;
mod recording;
mod routes;
mod source;
mod spool;
mod subject;
mod survey;
mod text;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use aodv_findings::{Error, Verdict, counted};
use aodv_terminal::printable;
use record::Recorder;
use serde_json::json;
pub(crate) use subject::Subject;

const TEMPLATE: &str = include_str!("html/page.html");
const STYLE: &str = include_str!("html/style.css");
const PATHS: &str = include_str!("html/paths.html");
const SHARED_SCRIPT: &str = concat!(
    include_str!("html/dom.js"),
    include_str!("html/layout.js"),
    include_str!("html/paths.js"),
);

/// What one command's page has that the other's has not.
struct Kind {
    title: &'static str,
    body: &'static str,
    script: &'static str,
}

const AUDIT: Kind = Kind {
    title: "AODV audit",
    body: include_str!("html/audit.html"),
    script: concat!(
        include_str!("html/chart.js"),
        include_str!("html/graph.js"),
        include_str!("html/source.js"),
        include_str!("html/page.js"),
    ),
};

const STATS: Kind = Kind {
    title: "AODV statistics",
    body: include_str!("html/stats.html"),
    script: concat!(include_str!("html/plots.js"), include_str!("html/stats.js")),
};

/// How many of the inputs the page names.
const MAX_NAMED: usize = 3;

/// A page that is yet to be written.
pub(crate) struct Page {
    path: PathBuf,
    inputs: String,
    pub(crate) traces: Recorder,
    pub(crate) captures: Recorder,
}

impl Page {
    /// Fails now, and not after a long audit, if the page cannot be written.
    pub(crate) fn new(path: &Path, inputs: &[PathBuf]) -> Result<Self, Error> {
        check_destination(path).map_err(|why| Error::at(path.display(), why))?;
        Ok(Self {
            path: path.to_owned(),
            inputs: name_inputs(inputs),
            traces: Recorder::new().map_err(spool_error)?,
            captures: Recorder::new().map_err(spool_error)?,
        })
    }

    pub(crate) fn write(self, subject: &Subject) -> Result<(), Error> {
        let (traces, captures) = (self.traces.finish(), self.captures.finish());
        let data = content::gather(subject, &self.inputs, traces, captures);
        let verdict = subject.verdict;
        AUDIT.save(
            &self.path,
            (verdict, &verdict.to_string()),
            &data.map_err(spool_error)?,
        )
    }

    pub(crate) fn write_unjudged(self, error: &Error) -> Result<(), Error> {
        AUDIT.save_error(&self.path, &Verdict::Unjudged.to_string(), error)
    }
}

/// The page of `stats`, yet to be written.
pub(crate) struct StatsPage<'a>(&'a Path, String);

impl<'a> StatsPage<'a> {
    /// Fails now, and not after a long read, if the page cannot be written.
    pub(crate) fn new(path: &'a Path, inputs: &[PathBuf]) -> Result<Self, Error> {
        check_destination(path).map_err(|why| Error::at(path.display(), why))?;
        Ok(Self(path, name_inputs(inputs)))
    }

    pub(crate) fn write(self, outcome: Result<&aodv_stats::Report, &Error>) -> Result<(), Error> {
        let report = match outcome {
            Ok(report) => report,
            Err(error) => return STATS.save_error(self.0, "not measured", error),
        };
        let (tone, headline) = match report.suspects().count() as u64 {
            0 => (Verdict::Conforms, "no suspects".to_owned()),
            count => (Verdict::Deviates, counted(count, "suspect")),
        };
        let mut data = measured::shortened(report);
        data["columns"] = json!(aodv_stats::Report::columns());
        data["inputs"] = self.1.into();
        data["software"] = content::SOFTWARE.into();
        STATS.save(self.0, (tone, &headline), &data.to_string())
    }
}

impl Kind {
    /// An earlier page must not pass for this one.
    fn save_error(&self, path: &Path, headline: &str, error: &Error) -> Result<(), Error> {
        let data = json!({"error": error.to_string()}).to_string();
        self.save(path, (Verdict::Unjudged, headline), &data)
    }

    /// The headline has the colour of the verdict `tone`.
    fn save(
        &self,
        path: &Path,
        (tone, headline): (Verdict, &str),
        json: &str,
    ) -> Result<(), Error> {
        // Without `<`, nothing can end the script that holds the data. It goes in last, so that no text
        // from a file is taken for a placeholder.
        let data = json.replace('<', "\\u003c");
        let page = TEMPLATE
            .replace("{title}", self.title)
            .replace("{tone}", &tone.to_string())
            .replace("{verdict}", headline)
            .replace("{body}", &self.body.replace("{paths}", PATHS))
            .replace("{style}", STYLE)
            .replace("{script}", &[SHARED_SCRIPT, self.script].concat())
            .replacen("{data}", &data, 1);
        fs::write(path, page).map_err(|why| Error::at(path.display(), why))
    }
}

fn name_inputs(inputs: &[PathBuf]) -> String {
    let name = |path: &PathBuf| match path.to_str() {
        Some("-") => "Standard input".to_owned(),
        _ => printable(&path.display().to_string()),
    };
    let named: Vec<_> = inputs.iter().take(MAX_NAMED).map(name).collect();
    match inputs.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}

fn spool_error(why: io::Error) -> Error {
    Error::at(
        format_args!(
            "the page's temporary file in {}",
            std::env::temp_dir().display()
        ),
        why,
    )
}

/// `--html *.jsonl`, with the page's name forgotten, must not cost a trace.
fn check_destination(path: &Path) -> io::Result<()> {
    if path == Path::new("-") {
        return Err(io::Error::other(
            "--html needs a file: standard output has the report",
        ));
    }
    if path.is_file() {
        let mut start = Vec::new();
        File::open(path)?.take(14).read_to_end(&mut start)?;
        let is_named = path
            .extension()
            .is_some_and(|ext| ext == "html" || ext == "htm");
        if !(is_named || start.is_empty() || start.eq_ignore_ascii_case(b"<!doctype html")) {
            return Err(io::Error::other(
                "--html will not overwrite a file that is no web page",
            ));
        }
    }
    File::options()
        .append(true)
        .create(true)
        .open(path)
        .map(drop)
}
