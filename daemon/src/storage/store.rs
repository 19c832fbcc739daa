//! The state directory: versioned, checksummed files that are replaced whole.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::dir::CreatedDirs;

const VERSION: u32 = 1;

/// Enough for 700,000 saved routes.
const MAX_FILE: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct Envelope {
    format: String,
    version: u32,
    /// Of `data`, byte for byte.
    crc32: u32,
    data: Box<RawValue>,
}

/// A state directory that this process alone uses.
#[derive(Debug)]
pub(crate) struct Store {
    path: PathBuf,
    dir: File,
    _created: CreatedDirs,
}

impl Store {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let open = || {
            ensure!(path.is_dir() || !path.exists(), "it is not a directory");
            let created = CreatedDirs::ensure(path)?;
            let dir = File::open(path)?;
            super::lock(&dir, "--state-dir")?;
            Ok(Self {
                path: path.into(),
                dir,
                _created: created,
            })
        };
        open().with_context(|| format!("cannot use the state directory {path:?}"))
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.path.join(format!("{name}.json"))
    }

    /// Whether a daemon has written anything here.
    pub(crate) fn has_files(&self) -> bool {
        ["state", "sysctls"]
            .iter()
            .any(|name| self.path(name).exists())
    }

    /// `None` if there is no such file, and an error if it is damaged.
    pub(crate) fn load<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let mut bytes = Vec::new();
        match File::open(self.path(name)) {
            Err(e) if e.kind() == io::ErrorKind::NotFound => return Ok(None),
            file => file?.take(MAX_FILE).read_to_end(&mut bytes)?,
        };
        let envelope: Envelope = serde_json::from_slice(&bytes).map_err(escaped)?;
        let (version, data) = (envelope.version, envelope.data.get());
        ensure!(
            envelope.format == format!("aodvd-{name}"),
            "it is of another format"
        );
        ensure!(
            version == VERSION,
            "its version {version} is unknown to this release"
        );
        ensure!(
            envelope.crc32 == crc32fast::hash(data.as_bytes()),
            "its checksum is wrong"
        );
        serde_json::from_str(data).map(Some).map_err(escaped)
    }

    /// After power loss at any instant, the file is either the old one or the new one.
    pub(crate) fn save(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let data = serde_json::value::to_raw_value(value)?;
        let mut bytes = serde_json::to_vec(&Envelope {
            format: format!("aodvd-{name}"),
            version: VERSION,
            crc32: crc32fast::hash(data.get().as_bytes()),
            data,
        })?;
        bytes.push(b'\n');
        let path = self.path(name);
        let temporary = path.with_extension("tmp");
        let write = || {
            let mut file = File::create(&temporary)?;
            file.write_all(&bytes)?;
            file.sync_all()?;
            fs::rename(&temporary, &path)?;
            self.dir.sync_all()
        };
        write()
            .inspect_err(|_| drop(fs::remove_file(&temporary)))
            .with_context(|| format!("cannot write {path:?}"))
    }

    /// Leaves a file that reads as damaged. That needs no room on the disk.
    pub(crate) fn truncate(&self, name: &str) -> io::Result<()> {
        File::create(self.path(name))?.sync_all()
    }

    pub(crate) fn remove(&self, name: &str) {
        // Usually there is none to remove.
        let _ = fs::remove_file(self.path(name));
    }
}

/// The parser's message can quote the file, control characters included.
fn escaped(error: serde_json::Error) -> anyhow::Error {
    anyhow::anyhow!(aodv_terminal::printable(&error.to_string()))
}
