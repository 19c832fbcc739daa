//! A file that says that a daemon has run in this boot, after its routes have been cleaned up.
//!
//! It lies beside the control socket, so that it outlives the loss of the state directory.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub(crate) struct Marker(PathBuf);

impl Marker {
    pub(crate) fn new(socket: &Path, boot_id: &str) -> Self {
        let mut name = socket.as_os_str().to_owned();
        name.push(format!(".ran-{boot_id}"));
        Self(name.into())
    }

    pub(crate) fn exists(&self) -> bool {
        self.0.symlink_metadata().is_ok()
    }

    pub(crate) fn leave(&self) -> Result<()> {
        let made = self.0.parent().map_or(Ok(()), fs::create_dir_all);
        match made.and_then(|()| File::create_new(&self.0)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists && self.exists() => Ok(()),
            made => made
                .map(drop)
                .with_context(|| format!("cannot write {:?}", self.0)),
        }
    }

    pub(crate) fn remove(&self) {
        // Usually there is none to remove.
        let _ = fs::remove_file(&self.0);
    }
}
