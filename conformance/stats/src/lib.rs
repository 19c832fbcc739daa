//! Delivery, delay, overhead and misbehaving nodes, from captures and simulators' traces.
//! `docs/research/stats.md` defines each figure.
//!
//! `inputs` groups files into runs, and `source` reduces each kind of file to the same few
//! observations. `meter` follows the packets. `summary` then gives the figures that the view supports,
//! and `suspects` the accusations.
//!
//! ```
//! let capture = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/capture/ns3/diamond-wifi.pcap.gz");
//! let report = aodv_stats::measure(&[capture.into()], &Default::default(), &|_| {})?;
//! assert_eq!(report.suspects().count(), 0);
//! println!("{report}");
//! # Ok::<(), aodv_findings::Error>(())
//! ```

mod inputs;
mod meter;
mod observation;
mod options;
mod read;
mod report;
mod run;
mod scope;
mod source;
mod summary;
mod suspects;

use std::collections::BTreeMap;
use std::path::PathBuf;

use aodv_capture::{Flags, Inputs};
use aodv_findings::Error;
use inputs::{Files, Group};
use meter::Meter;
pub use options::Options;
pub use report::{Report, Table};
pub use run::{Evidence, Fault, Suspect};

/// Measures the runs in these files and folders. `-` is standard input. `progress` is told now and
/// then where the reading is.
///
/// # Errors
/// If no run could be measured. Otherwise the report names the files that could not be.
pub fn measure(
    paths: &[PathBuf],
    options: &Options,
    progress: &dyn Fn(&str),
) -> Result<Report, Error> {
    let (groups, skipped) = inputs::group(paths, options, &|path| path.display().to_string())?;
    let flags = Flags::with_views(&options.view)?;
    measure_groups(groups, Vec::new(), skipped, &options.only, &flags, progress)
}

/// Measures the files of an audit: its captures as one run, and each run of a simulator.
///
/// # Errors
/// As [`measure`].
pub fn measure_inputs(inputs: &Inputs, flags: &Flags) -> Result<Report, Error> {
    let names = BTreeMap::from_iter(inputs.simulators_traces());
    let paths = Vec::from_iter(names.keys().map(|path| path.to_path_buf()));
    let (groups, skipped) =
        inputs::group(&paths, &Options::default(), &|path| names[path].to_owned())?;
    let captures = inputs.has_captures().then(|| {
        let read = source::read_captures(inputs, flags, Meter::default(), &|_| {})?;
        summary::sum_up("captures".to_owned(), read)
    });
    let runs = captures.into_iter().flatten().collect();
    measure_groups(groups, runs, skipped, &[], flags, &|_| {})
}

fn measure_groups(
    groups: Vec<Group>,
    mut runs: Vec<run::Run>,
    mut skipped: Vec<String>,
    only: &[String],
    flags: &Flags,
    progress: &dyn Fn(&str),
) -> Result<Report, Error> {
    for Group { name, files } in groups {
        let progress = |place: &str| progress(&format!("{name}, {place}"));
        let meter = Meter::new(only);
        let read = match files {
            Files::Traces(traces) => (traces.into_iter().map(inputs::Text::open))
                .collect::<Result<_, _>>()
                .and_then(|traces| source::read_traces(traces, meter, &progress)),
            Files::Captures(captures) => inputs::captures(&captures)
                .and_then(|inputs| source::read_captures(&inputs, flags, meter, &progress)),
        };
        match read.and_then(|read| summary::sum_up(name, read)) {
            Ok(run) => runs.push(run),
            Err(error) => skipped.push(error.to_string()),
        }
    }
    Report::new(runs, skipped)
}
