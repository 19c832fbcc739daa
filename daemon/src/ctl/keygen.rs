//! Makes keys.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, Result};

/// 256 random bits, in hex.
pub(super) fn key() -> Result<String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).context("the system gives no random numbers")?;
    Ok(bytes.map(|byte| format!("{byte:02x}")).concat())
}

/// Never replaces a file, which may hold the only copy of a key.
pub(super) fn create(path: &Path) -> Result<()> {
    let line = key()? + "\n";
    let create = || {
        let mut file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(path)?;
        let written = file
            .write_all(line.as_bytes())
            .and_then(|()| file.sync_all());
        written.inspect_err(|_| drop(fs::remove_file(path)))
    };
    create().with_context(|| format!("cannot create {path:?}"))
}
