//! What the daemon keeps in files: its state across restarts, and the trace.
//!
//! [`store::Store`] replaces a file whole or not at all. [`state::State`] keeps the stored sequence
//! number ahead of the one in use, and [`recorder::Recorder`] writes the trace. While the node routes,
//! threads write both, so that a slow disk does not stop it.

pub(crate) mod dir;
pub(crate) mod marker;
pub(crate) mod recorder;
pub(crate) mod state;
pub(crate) mod store;
mod trace_file;

use std::fs::{File, TryLockError};

use anyhow::{Result, bail};

/// Takes the file for this process, until it ends. `option` is how a second daemon gets its own.
fn lock(file: &File, option: &str) -> Result<()> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            bail!("another aodvd is using it; give each its own {option}")
        }
        // A file system with no locks is no reason not to route.
        _ => Ok(()),
    }
}
