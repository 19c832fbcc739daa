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
        Self::assemble(source.clone(), Origin::new(path, None), None)
            .or_else(|why| Self::fall_back(&source, path, why, |_| true))
    }

    /// The latest earlier revision that checks and `fits`; else the error that today's gave.
    fn fall_back(
        source: &Arc<Source>,
        path: Option<&Path>,
        why: Error,
        fits: impl Fn(&Self) -> bool,
    ) -> Result<Self> {
        let earlier = EARLIER_REVISIONS.into_iter().find_map(|revision| {
            let origin = Origin::new(path, Some((revision, why.clone())));
            let spec = Self::assemble(source.clone(), origin, Some(revision));
            spec.ok().filter(&fits)
        });
        earlier.ok_or(why)
    }

    /// The same file, read again so that `include "timed.awn"` means that revision of the built-in
    /// file, or today's if no earlier one has that number. No constant is set.
    pub fn at_revision(&self, revision: u32) -> Result<Self> {
        let origin = Origin::new(self.origin.path.as_deref(), None);
        Self::assemble(self.program.sources[0].clone(), origin, Some(revision))
    }

    /// This specification, if it passes `test`. Else the same file on an earlier revision of the
    /// built-in files, if that passes: a scenario may have been written for one.
    pub fn fitting(self, test: impl Fn(&Self) -> Result<()>) -> Result<Self> {
        let Err(why) = test(&self) else {
            return Ok(self);
        };
        let (source, path) = (&self.program.sources[0], self.origin.path.as_deref());
        Self::fall_back(source, path, why, |spec| test(spec).is_ok())
    }

    /// If an earlier revision of a built-in file had to take the place of today's: its number, and
    /// the error that today's gave.
    pub fn fallback(&self) -> Option<(u32, &Error)> {
        let (revision, why) = self.origin.fallback.as_ref()?;
        Some((*revision, why))
    }
}
