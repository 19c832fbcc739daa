//! Each obligation as a file, for any solver.

use std::fs;
use std::path::Path;

use super::{Job, Run};
use crate::error::{Error, Result};
use crate::prove::smt;

fn cannot_write(folder: &Path, error: &std::io::Error) -> Error {
    Error::new(format!(
        "cannot write the obligations to {folder:?}: {error}"
    ))
}

/// Files of an earlier proof would pass for this one's.
pub(super) fn prepare(folder: &Path) -> Result<()> {
    let files = fs::create_dir_all(folder).and_then(|()| fs::read_dir(folder));
    let mut files = files
        .map_err(|error| cannot_write(folder, &error))?
        .flatten();
    match files.any(|file| file.path().extension().is_some_and(|kind| kind == "smt2")) {
        true => Err(Error::new(format!(
            "{folder:?} has .smt2 files already; remove them, or choose another folder"
        ))),
        false => Ok(()),
    }
}

impl<F> Run<'_, '_, F> {
    pub(super) fn dump(&self, folder: &Path, index: usize, job: &Job) -> Result<()> {
        let obligation = &self.plan.obligations[index];
        let mut about = format!("This is unsatisfiable if {} holds\n", obligation.claim);
        about.extend(
            obligation
                .uses
                .iter()
                .map(|used| self.describe(&self.plan.cases[used.case])),
        );
        let comment: String = about
            .lines()
            .map(|line| format!("; {}\n", line.replace(char::is_control, " ")))
            .collect();
        let script = smt::script(&self.encoder.terms, job.grounded.formula, &[]);
        let path = folder.join(format!(
            "{:05}-{}.smt2",
            index + 1,
            obligation.name.replace('\'', "_")
        ));
        fs::write(
            path,
            format!("{comment}{}{script}(check-sat)\n", smt::LOGIC),
        )
        .map_err(|error| cannot_write(folder, &error))
    }
}
