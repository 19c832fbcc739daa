//! Waiting for a condition, with a time limit.

use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

/// How long the lab waits for something that should take a moment.
pub(crate) const PATIENCE: Duration = Duration::from_secs(30);

/// Polls until `probe` yields a value. After `limit`, fails and names `what`.
pub fn wait_for<T>(
    what: &str,
    limit: Duration,
    mut probe: impl FnMut() -> Result<Option<T>>,
) -> Result<T> {
    let start = Instant::now();
    loop {
        // Read the clock before probing, so that a stall cannot time out without a last probe.
        let waited = start.elapsed();
        if let Some(value) = probe()? {
            return Ok(value);
        }
        if waited > limit {
            bail!("gave up after {limit:?} of waiting for {what}");
        }
        sleep((waited / 4).clamp(Duration::from_millis(1), Duration::from_millis(50)));
    }
}
