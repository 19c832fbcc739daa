//! Which specification judges which trace. Each revision of the protocol has its own, so that
//! today's needs no word about earlier ones. `docs/trace.md` says how to add a revision.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};

use aodv_findings::Error;
use aodv_model::{Spec, Value};

/// The built-in specification of each revision, from revision 1 to today's.
const BUILT_IN: [&str; 1] = ["timed.awn"];

/// The revision that today's daemon runs.
pub(crate) const LATEST: u32 = BUILT_IN.len() as u32;

/// A specification, with its path unless it is built in.
pub(crate) struct Loaded {
    pub(crate) spec: Spec,
    pub(crate) path: Option<PathBuf>,
    used: bool,
}

/// The specifications of one audit, by revision. Each is loaded when a header first asks for it.
pub(crate) struct Specifications(BTreeMap<u32, Loaded>);

impl Specifications {
    /// `own` takes the place of the built-in one for the revision that it states.
    pub(crate) fn new(own: Option<&Path>) -> Result<Self, Error> {
        let first = match own {
            Some(path) => Loaded::new(Spec::load(path).map_err(Error::new)?, own),
            None => built_in(LATEST)?,
        };
        Ok(Self(BTreeMap::from([(revision_of(&first.spec)?, first)])))
    }

    /// The specification for a header that names this revision.
    pub(crate) fn select(&mut self, revision: u32) -> Result<&Spec, Error> {
        let loaded = match self.0.entry(revision) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(room) => room.insert(built_in(revision)?),
        };
        loaded.used = true;
        Ok(&loaded.spec)
    }

    /// Those that have judged a run; before any run, the one that was loaded first.
    pub(crate) fn in_use(&self) -> impl Iterator<Item = (u32, &Loaded)> {
        let none = self.0.values().all(|loaded| !loaded.used);
        let all = self.0.iter().map(|(&revision, loaded)| (revision, loaded));
        all.filter(move |(_, loaded)| loaded.used || none)
    }

    /// A verdict must not seem to come from the user's specification if that judged nothing.
    pub(crate) fn check_own_was_used(&self) -> Result<(), Error> {
        for (revision, loaded) in &self.0 {
            if let Some(path) = loaded.path.as_ref().filter(|_| !loaded.used) {
                let why = format!(
                    "it states revision {revision} of the protocol, and no trace is of that revision"
                );
                return Err(Error::at(path.display(), why));
            }
        }
        Ok(())
    }
}

impl Loaded {
    fn new(spec: Spec, path: Option<&Path>) -> Self {
        let path = path.map(Path::to_owned);
        Self {
            spec,
            path,
            used: false,
        }
    }
}

fn built_in(revision: u32) -> Result<Loaded, Error> {
    let name = revision
        .checked_sub(1)
        .and_then(|i| BUILT_IN.get(i as usize));
    let name = name.ok_or_else(|| {
        Error::new(format!(
            "revision {revision} of the protocol is unknown; this release judges up to {LATEST}. \
             Use a later aodv-audit, or give that revision's specification with --spec"
        ))
    })?;
    Ok(Loaded::new(Spec::builtin(name).map_err(Error::new)?, None))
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
