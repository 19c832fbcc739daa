//! `aodvd --clean-up`: does for a daemon that died what its clean stop would have done to the host.

use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tracing::info;

use super::log::Log;
use crate::config::Settings;
use crate::host::leftovers::Abandoned;
use crate::kernel::sysctl;
use crate::storage::{marker::Marker, store::Store};

/// A process that was just killed holds its locks and ports until the kernel has closed its files.
const EXIT_TIME: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_millis(20);

pub(crate) fn clean_up(settings: &Settings) -> Result<()> {
    let _log = Log::start(settings.log);
    let (store, mut interfaces) = claim(settings).context("nothing was cleaned up")?;
    let routes = interfaces.routes(settings.route_table)?;
    // Before the routes go: until then, they are what tells the next start of the earlier run.
    let marked = if !routes.is_empty() || store.has_files() {
        Marker::new(&settings.socket, &sysctl::boot_id()).leave()
    } else {
        Ok(())
    };
    interfaces.clear(&routes, Arc::new(store), settings)?;
    if !routes.is_empty() {
        info!("removed the routes of a dead daemon: {}", routes.len());
    }
    marked
}

/// Takes what a running daemon holds: its state directory, and the ports of its interfaces.
fn claim(settings: &Settings) -> Result<(Store, Abandoned)> {
    let claim = || {
        let store = Store::open(&settings.state_dir)?;
        Ok((store, Abandoned::claim(&settings.interfaces)?))
    };
    let start = Instant::now();
    loop {
        match claim() {
            Err(_) if start.elapsed() < EXIT_TIME => sleep(RETRY),
            claimed => return claimed,
        }
    }
}
