//! `--set KEY=VALUE`: the engine's parameters, and the daemon's own settings.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};
use aodv_engine::Params;
use aodv_wire::Rerr;
use tracing::Level;

const KEYS: [&str; 10] = [
    "broadcast",
    "jitter",
    "log",
    "probe_count",
    "probe_interval",
    "probe_reachable_time",
    "radio_timeout",
    "signal_threshold",
    "tun",
    "wireless",
];

/// The IP and UDP headers.
const HEADERS: usize = 28;

/// Where broadcasts are addressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Broadcast {
    /// 255.255.255.255, as the RFC says.
    Limited,
    /// The subnet's broadcast address, which is all that ns-3 hears.
    Subnet,
}

/// How the kernel checks a neighbour.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ProbeTiming {
    /// For how long an answer is trusted, on average.
    pub(crate) reachable_ms: u32,
    pub(crate) interval_ms: u32,
    /// Unanswered requests that make a break.
    pub(crate) count: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) params: Params,
    pub(crate) broadcast: Broadcast,
    pub(crate) jitter_ms: u32,
    pub(crate) log: Level,
    pub(crate) probes: ProbeTiming,
    pub(crate) radio: crate::radio::Tuning,
    /// Names the TUN device and the nftables table.
    pub(crate) tun: String,
    /// `None` to ask the kernel about each interface.
    pub(crate) wireless: Option<bool>,
    given: aodv_engine::Settings,
}

impl Settings {
    /// A later assignment to a key replaces an earlier one.
    pub(crate) fn parse(assignments: &[String]) -> Result<Self> {
        let given = aodv_engine::Settings::default();
        let mut settings = Self {
            params: given.resolve()?,
            broadcast: Broadcast::Limited,
            jitter_ms: 10,
            log: Level::INFO,
            probes: ProbeTiming {
                reachable_ms: 200,
                interval_ms: 40,
                count: 8,
            },
            radio: crate::radio::Tuning::default(),
            tun: "aodv0".into(),
            wireless: None,
            given,
        };
        // As many as a RERR can list; `fit_mtu` lowers it.
        settings.set("max_rerr_dests", "255")?;
        for assignment in assignments {
            let (key, value) = assignment
                .split_once('=')
                .with_context(|| format!("--set takes KEY=VALUE, not {assignment:?}"))?;
            settings.set(key.trim(), value.trim())?;
        }
        settings.params = settings.given.resolve()?;
        Ok(settings)
    }

    /// Keeps every RERR within `mtu`.
    pub(crate) fn fit_mtu(&mut self, mtu: u32) -> Result<()> {
        const KEY: &str = "max_rerr_dests";
        let fit = Rerr::capacity((mtu as usize).saturating_sub(HEADERS)).max(1);
        if matches!(self.params.entries()[KEY], aodv_trace::Param::Number(n) if n > fit.into()) {
            self.given.set(KEY, &fit.to_string())?;
            self.params = self.given.resolve()?;
        }
        Ok(())
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let bad = |expected: &str| format!("{key} must be {expected}, not {value:?}");
        let number = |range: RangeInclusive<u32>| {
            let expected = format!("a whole number from {} to {}", range.start(), range.end());
            let number = value.parse().ok().filter(|number| range.contains(number));
            number.with_context(|| bad(&expected))
        };
        match (key, value) {
            ("broadcast", "limited") => self.broadcast = Broadcast::Limited,
            ("broadcast", "subnet") => self.broadcast = Broadcast::Subnet,
            ("broadcast", _) => bail!(bad("limited or subnet")),
            ("jitter", _) => self.jitter_ms = number(0..=1000)?,
            ("log", "error" | "warn" | "info" | "debug") => self.log = value.parse()?,
            ("log", _) => bail!(bad("error, warn, info or debug")),
            ("probe_count", _) => self.probes.count = number(1..=100)?,
            ("probe_interval", _) => self.probes.interval_ms = number(10..=10_000)?,
            ("probe_reachable_time", _) => self.probes.reachable_ms = number(10..=3_600_000)?,
            ("radio_timeout", _) => self.radio.timeout_ms = number(0..=10_000)?,
            ("signal_threshold", "off") => self.radio.threshold_dbm = None,
            ("signal_threshold", _) => {
                let dbm = value.parse().ok().filter(|dbm| (-120..0).contains(dbm));
                let expected = || bad("off, or dBm from -120 to -1");
                self.radio.threshold_dbm = Some(dbm.with_context(expected)?);
            }
            ("tun", _) => {
                let expected = "a letter and then up to 14 letters, digits, - or _";
                ensure!(is_device_name(value), bad(expected));
                self.tun = value.into();
            }
            ("wireless", "auto") => self.wireless = None,
            ("wireless", "true" | "on" | "yes" | "1") => self.wireless = Some(true),
            ("wireless", "false" | "off" | "no" | "0") => self.wireless = Some(false),
            ("wireless", _) => bail!(bad("auto, true or false")),
            _ if keys().any(|known| known == key) => self.given.set(key, value)?,
            _ => bail!(
                "there is no setting {key:?}; the nearest is {}",
                nearest(key)
            ),
        }
        Ok(())
    }
}

/// Every key that `--set` takes.
pub(crate) fn keys() -> impl Iterator<Item = &'static str> {
    aodv_engine::Settings::keys().chain(KEYS)
}

fn nearest(key: &str) -> &'static str {
    let key = key.to_lowercase();
    let likeness = |known: &str| strsim::jaro_winkler(&key, known);
    let best = keys().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    best.unwrap_or_default()
}

fn is_device_name(name: &str) -> bool {
    let allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    name.len() < 16 && name.starts_with(char::is_alphabetic) && name.chars().all(allowed)
}

#[cfg(test)]
mod tests {
    use aodv_trace::Param;

    use super::*;

    #[test]
    fn a_rerr_fits_the_mtu_and_any_lower_limit_that_was_set() {
        // Section 5.3: 4 bytes and 8 for each destination, after 28 of IP and UDP.
        for (mtu, given, expected) in [
            (1500, None, 183),
            (576, None, 68),
            (9000, None, 255),
            (1500, Some("max_rerr_dests=5"), 5),
            (576, Some("max_rerr_dests=200"), 68),
        ] {
            let mut settings = Settings::parse(given.map(String::from).as_slice()).unwrap();
            settings.fit_mtu(mtu).unwrap();
            assert_eq!(
                settings.params.entries()["max_rerr_dests"],
                Param::Number(expected)
            );
        }
    }
}
