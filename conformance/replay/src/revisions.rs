//! Which specification judges which trace. Each revision of the protocol has its own, so that
//! today's needs no word about earlier ones. `docs/development/protocol-changes.md`
//! says how to add a revision.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use aodv_findings::Error;
use aodv_model::{Spec, Value};

/// The built-in specification of each revision, from revision 1 to today's.
const BUILT_IN: [&str; 2] = ["timed-1.awn", "timed.awn"];

/// The revision that today's daemon runs.
pub(crate) const LATEST: u32 = BUILT_IN.len() as u32;

const _: () = assert!(LATEST == aodv_trace::REVISION);

/// A specification, with its path unless it is built in.
pub(crate) struct Loaded {
    pub(crate) spec: Spec,
    pub(crate) path: Option<PathBuf>,
}

/// The specifications of one audit.
pub(crate) struct Specifications {
    /// The user's, or else today's built-in one, with the revision that it states.
    first: (u32, Loaded),
    /// By revision. Each is loaded when a header first asks for it.
    used: BTreeMap<u32, Loaded>,
    /// For each revision that the user's specification could not judge, a sentence on why.
    pub(crate) notes: Vec<String>,
}

impl Specifications {
    /// `own` takes the place of the built-in one for the revision that it states. If it includes the
    /// built-in `timed.awn`, it does so for every revision against which it checks.
    pub(crate) fn new(own: Option<&Path>) -> Result<Self, Error> {
        let spec = match own {
            Some(path) => Spec::load(path).map_err(Error::new)?,
            None => built_in(LATEST)?,
        };
        let mut notes = Vec::new();
        if let Some((path, (revision, why))) = own.zip(spec.fallback()) {
            notes.push(format!(
                "{}: using revision {revision} of timed.awn, since today's gives an error: {why}",
                path.display()
            ));
        }
        let path = own.map(Path::to_owned);
        Ok(Self {
            first: (revision_of(&spec)?, Loaded { spec, path }),
            used: BTreeMap::new(),
            notes,
        })
    }

    /// The specification for a header that names this revision.
    pub(crate) fn select(&mut self, revision: u32) -> Result<&Spec, Error> {
        if !self.used.contains_key(&revision) {
            let loaded = self.load(revision)?;
            self.used.insert(revision, loaded);
        }
        Ok(&self.used[&revision].spec)
    }

    fn load(&mut self, revision: u32) -> Result<Loaded, Error> {
        let (stated, Loaded { spec, path }) = &self.first;
        let own = |spec| {
            let path = path.clone();
            Ok(Loaded { spec, path })
        };
        if *stated == revision {
            return own(spec.clone());
        }
        if let Some(path) = path {
            let why = match spec.at_revision(revision) {
                Ok(spec) if revision_of(&spec)? == revision => return own(spec),
                Ok(_) => format!("states revision {stated}"),
                Err(error) => format!("does not check against it: {error}"),
            };
            self.notes.push(format!(
                "revision {revision} is judged by the built-in specification, since {} {why}",
                path.display()
            ));
        }
        let spec = built_in(revision)?;
        Ok(Loaded { spec, path: None })
    }

    /// Those that have judged a run; before any run, the one that was loaded first.
    pub(crate) fn in_use(&self) -> impl Iterator<Item = (u32, &Loaded)> {
        let first = self
            .used
            .is_empty()
            .then_some((self.first.0, &self.first.1));
        let used = self
            .used
            .iter()
            .map(|(&revision, loaded)| (revision, loaded));
        used.chain(first)
    }

    /// A verdict must not seem to come from the user's specification if that judged nothing.
    pub(crate) fn check_own_was_used(&self) -> Result<(), Error> {
        let (revision, Loaded { path, .. }) = &self.first;
        match path {
            Some(path) if self.used.values().all(|loaded| loaded.path.is_none()) => {
                let why = format!(
                    "it states revision {revision} of the protocol, and no trace is of that revision"
                );
                Err(Error::at(path.display(), why))
            }
            _ => Ok(()),
        }
    }
}

pub(crate) fn built_in(revision: u32) -> Result<Spec, Error> {
    let name = revision
        .checked_sub(1)
        .and_then(|i| BUILT_IN.get(i as usize));
    let name = name.ok_or_else(|| {
        Error::new(format!(
            "revision {revision} of the protocol is unknown; this release judges up to {LATEST}. \
             Use a later aodv-audit, or give that revision's specification with --spec"
        ))
    })?;
    Spec::builtin(name).map_err(Error::new)
}

/// A specification from before there were revisions states none.
fn revision_of(spec: &Spec) -> Result<u32, Error> {
    let stated = spec
        .constant("PROTOCOL_REVISION")
        .map_or(Some(1), Value::as_int);
    let revision = stated.and_then(|number| u32::try_from(number).ok());
    revision.filter(|&revision| revision > 0).ok_or_else(|| {
        Error::new("the specification's PROTOCOL_REVISION must be a number from 1 up")
    })
}
