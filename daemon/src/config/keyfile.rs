//! Reads the key file, and refuses one that other users can read or change.

use std::fs::OpenOptions;
use std::io::Read;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use aodv_auth::Keys;

const MAX_FILE: u64 = 64 << 10;

pub(super) fn read(path: &Path) -> Result<Keys> {
    let read = || {
        // Opening a pipe must not wait for a writer.
        let file = OpenOptions::new()
            .read(true)
            .custom_flags(nix::libc::O_NONBLOCK)
            .open(path)?;
        let metadata = file.metadata()?;
        ensure!(metadata.is_file(), "it is not a plain file");
        ensure!(metadata.len() <= MAX_FILE, "it is larger than 64 KiB");
        // Root may lend its file to the daemon's group.
        let shared = if metadata.uid() == 0 { 0o026 } else { 0o066 };
        let mode = metadata.mode() & 0o777;
        ensure!(
            mode & shared == 0,
            "other users can read or change it (mode {mode:03o}); run chmod 600 on it"
        );
        let mut bytes = Vec::new();
        file.take(MAX_FILE).read_to_end(&mut bytes)?;
        Ok(Keys::parse(&bytes)?)
    };
    read().with_context(|| format!("cannot use the key file {path:?}"))
}
