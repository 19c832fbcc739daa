//! Gathering a specification from its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::ast::{Decl, DeclForm, Name};
use crate::error::{Error, Fault, Result, Source};

const MAX_FILES: usize = 64;

macro_rules! embed {
    ($($folder:literal / $name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../../", $folder, "/", $name)))),*]
    };
}

/// The files built into the library, by name. Each file in `spec` is a whole specification; those
/// in `include` are parts of one.
const BUILTIN: &[(&str, &str)] = embed![
    "spec" / "aodv.awn",
    "spec" / "timed.awn",
    "spec" / "timed-1.awn",
    "spec" / "rfc.awn",
    "spec" / "timed-net.awn",
    "spec" / "timed-subnets.awn",
    "spec" / "tacas.awn",
    "spec" / "tacas-timed.awn",
    "spec" / "toy.awn",
    "spec" / "loop-freedom.awn",
    "spec" / "aodv-loop-freedom.awn",
    "spec" / "tree.awn",
    "include" / "audit-support.awn",
];

/// The earlier revisions that are built in, the latest first. Revision N of `x.awn` is `x-N.awn`.
pub(crate) const EARLIER_REVISIONS: [u32; 1] = [1];

/// The built-in file that stands for `name` in this revision.
fn revised(name: &str, revision: Option<u32>) -> Option<&'static str> {
    let wanted = format!("{}-{}.awn", name.strip_suffix(".awn")?, revision?);
    let mut names = BUILTIN.iter().map(|(known, _)| *known);
    names.find(|known| *known == wanted)
}

pub(crate) fn builtin(name: &str) -> Result<Arc<Source>> {
    Source::new(name, builtin_text(name)?)
}

pub(crate) fn builtin_text(name: &str) -> Result<&'static str> {
    match BUILTIN.iter().find(|(known, _)| *known == name) {
        Some((_, text)) => Ok(text),
        None => {
            let names: Vec<_> = BUILTIN.iter().map(|(name, _)| *name).collect();
            Err(Error::new(format!(
                "no file or built-in specification is named {name}; built in are {}",
                names.join(", ")
            )))
        }
    }
}

#[derive(Default)]
pub(crate) struct Files {
    pub sources: Vec<Arc<Source>>,
    /// An included file's declarations stand where it is first included.
    pub decls: Vec<Decl>,
    /// The syntax errors.
    pub faults: Vec<Fault>,
    /// The declarations that those spoilt, by name. `None` is one without which nothing can be checked.
    pub dropped: Vec<Option<String>>,
    /// The files included so far: canonical paths, and bare names for built-in files.
    seen: Vec<PathBuf>,
    revision: Option<u32>,
}

/// Parses `root` and what it includes. Without a `path`, only built-in files can be included.
/// Those are today's, unless a `revision` is given.
pub(crate) fn load(root: Arc<Source>, path: Option<&Path>, revision: Option<u32>) -> Result<Files> {
    let mut files = Files {
        revision,
        ..Files::default()
    };
    files
        .seen
        .extend(path.and_then(|path| path.canonicalize().ok()));
    files.add(root, path)?;
    Ok(files)
}

impl Files {
    fn add(&mut self, source: Arc<Source>, path: Option<&Path>) -> Result<()> {
        let file = self.sources.len() as u32;
        self.sources.push(source.clone());
        let found = super::file(file, &source.text).map_err(|fault| fault.locate(&self.sources))?;
        self.faults.extend(found.faults);
        self.dropped.extend(found.dropped);
        for decl in found.decls {
            match decl.form {
                DeclForm::Include => self.include(&decl.name, path).map_err(|error| match error
                    .location()
                {
                    Some(_) => error,
                    None => Error::at(&source, decl.name.span.range(), error.message()),
                })?,
                _ => self.decls.push(decl),
            }
        }
        Ok(())
    }

    fn include(&mut self, name: &Name, from: Option<&Path>) -> Result<()> {
        let path = from
            .map(|from| from.with_file_name(&name.text))
            .filter(|path| path.is_file());
        let identity = path.as_ref().and_then(|path| path.canonicalize().ok());
        let name = revised(&name.text, self.revision).unwrap_or(&name.text);
        let identity = identity.unwrap_or_else(|| PathBuf::from(name));
        if self.seen.contains(&identity) {
            return Ok(());
        }
        if self.sources.len() == MAX_FILES {
            return Err(Error::new(format!(
                "a specification may have at most {MAX_FILES} files"
            )));
        }
        self.seen.push(identity);
        let source = path
            .as_deref()
            .map_or_else(|| builtin(name), Source::read)?;
        self.add(source, path.as_deref())
    }
}
