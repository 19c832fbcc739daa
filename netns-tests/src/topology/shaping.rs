//! The delay and the rate limit of a plain link.

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

const MAX_DELAY: Duration = Duration::from_secs(60);
/// In bits a second.
const RATES: RangeInclusive<u64> = 1000..=1_000_000_000;

/// Of one direction. The default is a link with neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shaping {
    pub(crate) delay: Duration,
    /// In bits a second.
    pub(crate) rate: Option<u64>,
}

pub(crate) fn check_delay(delay: Duration) -> Result<Duration> {
    ensure!(delay <= MAX_DELAY, "a delay is at most {MAX_DELAY:?}");
    Ok(delay)
}

pub(crate) fn check_rate(rate: u64) -> Result<u64> {
    ensure!(RATES.contains(&rate), "a rate lies between 1kbit and 1Gbit");
    Ok(rate)
}

/// Reads a word such as `500ms` or `0.5ms`.
pub(crate) fn parse_delay(word: &str) -> Result<Duration> {
    let number = word.strip_suffix("ms").and_then(|n| n.parse::<f64>().ok());
    let delay = number.and_then(|n| Duration::try_from_secs_f64(n / 1e3).ok());
    check_delay(delay.with_context(|| format!("expected a delay such as 500ms, found `{word}`"))?)
}

/// Reads a word such as `64kbit` or `5.5Mbit`. As in `tc`, the unit's case does not matter.
pub(crate) fn parse_rate(word: &str) -> Result<u64> {
    let lower = word.to_ascii_lowercase();
    let units = [("kbit", 1e3), ("mbit", 1e6), ("gbit", 1e9)];
    let rate = units.into_iter().find_map(|(unit, bits)| {
        let number: f64 = lower.strip_suffix(unit)?.parse().ok()?;
        Some((number * bits).round() as u64)
    });
    check_rate(
        rate.with_context(|| format!("expected a rate such as 64kbit or 5.5Mbit, found `{word}`"))?,
    )
}
