//! The option `--keep`, which the demo, `run`, the benchmarks and the soak share.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::output::say;
use crate::{Lab, Topology};

#[derive(clap::Args)]
pub(crate) struct Keep {
    /// Saves each node's trace and log in this new or empty directory
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

impl Keep {
    /// Does `job` on a new lab, and saves its files however the job ends.
    pub(crate) fn with_lab(
        &self,
        topology: &Topology,
        job: impl FnOnce(&Lab) -> Result<bool>,
    ) -> Result<bool> {
        let Some(directory) = &self.keep else {
            return job(&Lab::start(topology)?);
        };
        prepare_directory(directory)?;
        let lab = Lab::start(topology)?;
        let result = job(&lab);
        lab.save(directory)?;
        say!("The traces and logs are in {}.", directory.display());
        result
    }
}

/// Refuses a directory now, not after the work is done.
pub(crate) fn prepare_directory(directory: &Path) -> Result<()> {
    let shown = directory.display();
    let mut entries = fs::create_dir_all(directory)
        .and_then(|()| fs::read_dir(directory))
        .with_context(|| format!("cannot keep files in {shown}"))?;
    ensure!(
        entries.next().is_none(),
        "{shown} is not empty; give --keep a new directory"
    );
    Ok(())
}
