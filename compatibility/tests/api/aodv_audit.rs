//! The released API of `aodv_audit`. Written by `tools/rust-api`.

use serde::Serialize;
use std::fmt::Debug;
use std::fmt::Display;
use std::net::Ipv4Addr;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;
use std::path::Path;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use aodv_audit::{Error, Finding, Options, Report, audit, run_command_line};

implements!(Error: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + std::error::Error + Display);

const _: fn(&Finding) -> &str = Finding::rule;
const _: fn(&Finding) -> Ipv4Addr = Finding::node;
const _: fn(&Finding) -> u64 = Finding::at;
implements!(Finding: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize + Display);

fields!(Options, Options { spec: Option<PathBuf>, late: Duration });
implements!(Options: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);

const _: fn(&Report) -> bool = Report::conforms;
const _: fn(&Report) -> &[Finding] = Report::findings;
const _: fn(&Report) -> &[Finding] = Report::warnings;
const _: fn(&Report) -> usize = Report::nodes;
const _: fn(&Report) -> u64 = Report::steps;
implements!(Report: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Display + Debug + Serialize);

fn use_audit(paths: &[impl AsRef<Path>], options: &Options) -> Result<Report, Error> {
    audit(paths, options)
}

const _: fn() -> ExitCode = run_command_line;
