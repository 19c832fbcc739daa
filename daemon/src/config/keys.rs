//! The name and the values of each setting.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail, ensure};
use ipnet::Ipv4Net;
use nix::libc::{RT_TABLE_DEFAULT, RT_TABLE_LOCAL, RT_TABLE_MAIN, RT_TABLE_UNSPEC};

use super::{Broadcast, Settings, gateways};

pub(super) const LISTS: [&str; 5] = [
    "announce",
    "interfaces",
    "link_cost",
    "prefixes",
    "uplink_test",
];
pub(super) const PATHS: [&str; 4] = ["key_file", "socket", "state_dir", "trace"];
const OTHERS: [&str; 22] = [
    "accept_unsigned",
    "broadcast",
    "gateway",
    "gateway_preference",
    "gateway_tunnel",
    "jitter",
    "log",
    "map",
    "measure_links",
    "neighbor_ratelimit",
    "probe_count",
    "probe_interval",
    "probe_reachable_time",
    "radio_timeout",
    "route_table",
    "signal_threshold",
    "trace_files",
    "trace_size",
    "tun",
    "use_gateway",
    "watch_firewall",
    "wireless",
];

/// Every key of the file, and of `--set`.
pub(super) fn keys() -> impl Iterator<Item = &'static str> {
    let own = LISTS.into_iter().chain(PATHS).chain(OTHERS);
    aodv_engine::Settings::keys().chain(own)
}

pub(super) fn check_key(key: &str) -> Result<()> {
    if keys().any(|known| known == key) {
        return Ok(());
    }
    let key: String = key.chars().take(30).collect();
    let lower = key.to_lowercase();
    let likeness = |known: &str| strsim::jaro_winkler(&lower, known);
    let nearest = keys().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    bail!(
        "there is no setting {key:?}; the nearest is {}",
        nearest.unwrap_or_default()
    )
}

impl Settings {
    /// A later value for a key replaces an earlier one. A list has commas between its items.
    pub(super) fn set(&mut self, key: &str, value: &str) -> Result<()> {
        check_key(key)?;
        if LISTS.contains(&key) {
            let items = value.split(',').map(str::trim);
            return self.set_list(key, items.filter(|item| !item.is_empty()).collect());
        }
        if PATHS.contains(&key) {
            return self.set_path(key, (!value.is_empty()).then(|| value.into()));
        }
        let bad = |expected: &str| format!("{key} must be {expected}, not {value:?}");
        let number = |range: RangeInclusive<u32>| {
            let expected = format!("a whole number from {} to {}", range.start(), range.end());
            let number = value.parse().ok().filter(|number| range.contains(number));
            number.with_context(|| bad(&expected))
        };
        let flag = |expected| flag(value).with_context(|| bad(expected));
        match (key, value) {
            ("accept_unsigned", _) => self.accept_unsigned = flag("true or false")?,
            ("broadcast", "limited") => self.broadcast = Broadcast::Limited,
            ("broadcast", "subnet") => self.broadcast = Broadcast::Subnet,
            ("broadcast", _) => bail!(bad("limited or subnet")),
            ("gateway", "auto") => self.gateways.wanted = None,
            ("gateway", _) => self.gateways.wanted = Some(gateways::address(key, value)?),
            ("gateway_preference", _) => self.gateways.preference = number(1..=255)? as u8,
            ("gateway_tunnel", _) => self.gateways.tunnel = flag("true or false")?,
            ("jitter", _) => self.jitter_ms = number(0..=1000)?,
            ("log", "error" | "warn" | "info" | "debug") => self.log = value.parse()?,
            ("log", _) => bail!(bad("error, warn, info or debug")),
            ("map", _) => self.map = flag("true or false")?,
            ("measure_links", _) => self.measure_links = flag("true or false")?,
            ("neighbor_ratelimit", _) => self.neighbor_ratelimit = number(0..=100_000)?,
            ("probe_count", _) => {
                self.probes.count = number(1..=100)?;
                self.crowded_probes.count = self.probes.count;
            }
            ("probe_interval", _) => {
                self.probes.interval_ms = number(10..=10_000)?;
                self.crowded_probes.interval_ms = self.probes.interval_ms;
            }
            ("probe_reachable_time", _) => {
                self.probes.reachable_ms = number(10..=3_600_000)?;
                self.crowded_probes.reachable_ms = self.probes.reachable_ms;
            }
            ("radio_timeout", _) => self.radio.timeout_ms = number(0..=10_000)?,
            ("route_table", "main") => self.route_table = RT_TABLE_MAIN.into(),
            ("route_table", _) => {
                let reserved = [RT_TABLE_UNSPEC, RT_TABLE_DEFAULT, RT_TABLE_LOCAL].map(u32::from);
                let table = value.parse().ok().filter(|table| !reserved.contains(table));
                let expected = || bad("main, or a table's number other than 0, 253 and 255");
                self.route_table = table.with_context(expected)?;
            }
            ("signal_threshold", "off") => self.radio.threshold_dbm = None,
            ("signal_threshold", _) => {
                let dbm = value.parse().ok().filter(|dbm| (-120..0).contains(dbm));
                let expected = || bad("off, or dBm from -120 to -1");
                self.radio.threshold_dbm = Some(dbm.with_context(expected)?);
            }
            ("trace_files", _) => self.rotation.files = number(2..=1000)?,
            ("trace_size", _) => {
                let expected = || bad("a size from 4K to 1024G, such as 16M");
                self.rotation.bytes = size(value).with_context(expected)?;
            }
            ("tun", _) => {
                let expected = "a letter and then up to 14 letters, digits, - or _";
                ensure!(is_device_name(value), bad(expected));
                self.tun = value.into();
            }
            ("use_gateway", _) => self.use_gateway = flag("true or false")?,
            ("watch_firewall", _) => self.watch_firewall = flag("true or false")?,
            ("wireless", "auto") => self.wireless = None,
            ("wireless", _) => self.wireless = Some(flag("auto, true or false")?),
            _ => self.given.set(key, value)?,
        }
        Ok(())
    }

    pub(super) fn set_list(&mut self, key: &str, items: Vec<&str>) -> Result<()> {
        let network = |item: &&str| prefix(item).map_err(|why| anyhow!("{key}: {item:?}: {why}"));
        let networks = || items.iter().map(network).collect::<Result<_>>();
        match key {
            "announce" => self.announce = networks()?,
            "link_cost" => {
                self.link_costs = items.into_iter().map(link_cost).collect::<Result<_>>()?
            }
            "prefixes" => self.prefixes = networks()?,
            "uplink_test" => {
                let addresses = items.iter().map(|item| gateways::address(key, item));
                self.gateways.uplink_test = addresses.collect::<Result<_>>()?;
            }
            _ => self.interfaces = items.into_iter().map(String::from).collect(),
        }
        Ok(())
    }

    pub(super) fn set_path(&mut self, key: &str, path: Option<PathBuf>) -> Result<()> {
        match (key, path) {
            ("trace", path) => self.trace = path,
            ("key_file", path @ Some(_)) => self.key_file = path,
            ("socket", Some(path)) => self.socket = path,
            ("state_dir", Some(path)) => self.state_dir = path,
            _ => bail!("{key} must not be empty"),
        }
        Ok(())
    }
}

pub(super) fn prefix(text: &str) -> Result<Ipv4Net, String> {
    let net: Ipv4Net = text
        .parse()
        .map_err(|_| "expected an IPv4 prefix such as 10.0.0.0/24")?;
    if net != net.trunc() {
        return Err(format!(
            "it has host bits set; did you mean {}?",
            net.trunc()
        ));
    }
    Ok(net)
}

fn link_cost(item: &str) -> Result<(String, u32)> {
    let parsed = item.rsplit_once(':').and_then(|(name, cost)| {
        let cost = cost
            .trim()
            .parse()
            .ok()
            .filter(|cost| (1..=60_000).contains(cost))?;
        Some((name.trim().to_owned(), cost))
    });
    parsed.with_context(|| {
        format!(
            "link_cost: {item:?}: expected an interface and from 1 to 60000 microseconds, \
             such as wlan0:1000"
        )
    })
}

fn flag(value: &str) -> Option<bool> {
    match value {
        "true" | "on" | "yes" | "1" => Some(true),
        "false" | "off" | "no" | "0" => Some(false),
        _ => None,
    }
}

fn size(value: &str) -> Option<u64> {
    let unit = value.trim_start_matches(|c: char| c.is_ascii_digit());
    let shift = match unit.trim_start() {
        "" => 0,
        "K" | "k" | "KiB" => 10,
        "M" | "MiB" => 20,
        "G" | "GiB" => 30,
        _ => return None,
    };
    let number: u64 = value.strip_suffix(unit)?.parse().ok()?;
    let bytes = number.checked_mul(1 << shift)?;
    (4 << 10..=1 << 40).contains(&bytes).then_some(bytes)
}

fn is_device_name(name: &str) -> bool {
    let allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    name.len() < 16 && name.starts_with(char::is_alphabetic) && name.chars().all(allowed)
}
