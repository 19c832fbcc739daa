//! Keeps a user's files working when a built-in file that they include gets a new revision.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Spec;
use crate::error::{Error, Result, Source};
use crate::lang::syntax::EARLIER_REVISIONS;

/// How a specification was loaded.
pub(super) struct Origin {
    pub(super) path: Option<PathBuf>,
    fallback: Option<(u32, Error)>,
}

impl Origin {
    fn new(path: Option<&Path>, fallback: Option<(u32, Error)>) -> Self {
        let path = path.map(Path::to_owned);
        Self { path, fallback }
    }
}

impl Spec {
    pub(super) fn from_source(source: Arc<Source>, path: Option<&Path>) -> Result<Self> {
        Self::assemble(source.clone(), Origin::new(path, None), None).or_else(|why| {
            let earlier = Self::earlier(&source, path, &why).next();
            earlier.ok_or(why)
        })
    }

    /// The file on each earlier revision against which it checks, the latest first.
    fn earlier(
        source: &Arc<Source>,
        path: Option<&Path>,
        why: &Error,
    ) -> impl Iterator<Item = Self> {
        EARLIER_REVISIONS.into_iter().filter_map(move |revision| {
            let origin = Origin::new(path, Some((revision, why.clone())));
            Self::assemble(source.clone(), origin, Some(revision)).ok()
        })
    }

    /// The same file, read again so that `include "timed.awn"` means that revision of the built-in
    /// file, or today's if no earlier one has that number. No constant is set.
    pub fn at_revision(&self, revision: u32) -> Result<Self> {
        let origin = Origin::new(self.origin.path.as_deref(), None);
        Self::assemble(self.program.sources[0].clone(), origin, Some(revision))
    }

    /// Gives `task` this specification. If it fails, gives it the same file on each earlier revision of
    /// the built-in files, since a scenario may have been written for one. Returns the specification
    /// with which it succeeded, or else the first error.
    pub fn attempt<T>(&self, mut task: impl FnMut(&Self) -> Result<T>) -> Result<(Self, T)> {
        let why = match task(self) {
            Ok(done) => return Ok((self.clone(), done)),
            Err(why) => why,
        };
        let (source, path) = (&self.program.sources[0], self.origin.path.as_deref());
        let done = Self::earlier(source, path, &why)
            .filter(|spec| spec.file_names().ne(self.file_names()))
            .find_map(|spec| task(&spec).ok().map(|done| (spec, done)));
        done.ok_or(why)
    }

    fn file_names(&self) -> impl Iterator<Item = &str> {
        self.program
            .sources
            .iter()
            .map(|source| source.name.as_str())
    }

    /// If an earlier revision of a built-in file had to take the place of today's: its number, and
    /// the error that today's gave.
    pub fn fallback(&self) -> Option<(u32, &Error)> {
        let (revision, why) = self.origin.fallback.as_ref()?;
        Some((*revision, why))
    }
}
