//! The sysctls that routing needs, and the journal from which they are restored.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use tracing::{debug, info, warn};

use crate::config::{ProbeTiming, Settings};
use crate::kernel::devices::Device;
use crate::kernel::sysctl;
use crate::storage::store::Store;

const NAME: &str = "sysctls";

const ALL_FORWARDING: &str = "ipv4/conf/all/forwarding";

/// Packets that may wait for one neighbour's ARP reply: twice the default `queue_per_dest`.
const UNRESOLVED_PACKETS: i64 = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Change {
    original: i64,
    ours: i64,
}

/// On disk before any change is made, so that it outlives a kill.
#[derive(Debug, Serialize, Deserialize)]
struct Journal {
    boot_id: String,
    changes: BTreeMap<String, Change>,
}

/// Our changes to sysctls. Dropping it undoes them, and those of a run that was killed.
pub(super) struct Sysctls {
    store: Arc<Store>,
    journal: Journal,
}

impl Sysctls {
    pub(super) fn load(store: Arc<Store>) -> Self {
        let stored = store.load::<Journal>(NAME).unwrap_or_else(|error| {
            let path = store.path(NAME);
            warn!("{path:?} is damaged: {error:#}; the sysctls of the last run stay as they are");
            None
        });
        let boot_id = sysctl::boot_id();
        let journal = stored.filter(|journal| journal.boot_id == boot_id);
        let changes = journal.map(|journal| journal.changes).unwrap_or_default();
        let journal = Journal { boot_id, changes };
        Self { store, journal }
    }

    /// Just after `load`: whether a run in this boot ended without restoring them.
    pub(super) fn has_changes(&self) -> bool {
        !self.journal.changes.is_empty()
    }

    /// Sets up one of `all`. Only forwarding is essential; the rest draws a warning.
    /// It is `simple` if it is the only mesh interface, and has the node's address.
    pub(super) fn apply(
        &mut self,
        device: &Device,
        all: &[Device],
        simple: bool,
        settings: &Settings,
        probes: ProbeTiming,
    ) -> Result<()> {
        for (key, harmless) in [
            ("arp_ignore", i64::from(simple)),
            ("arp_filter", 0),
            ("rp_filter", if device.addresses.is_empty() { 0 } else { 2 }),
        ] {
            let level = sysctl::read(&conf("all", key)).unwrap_or(0);
            if level > harmless {
                self.hand_down(key, level, all, settings)?;
            }
        }
        self.write(wanted(device, settings, probes))
    }

    /// The kernel takes the higher of an interface's value and that of `all`. This gives the latter
    /// to each interface off the mesh, and then clears it, so that for them nothing changes.
    fn hand_down(
        &mut self,
        key: &str,
        level: i64,
        all: &[Device],
        settings: &Settings,
    ) -> Result<()> {
        let mut raised = Vec::new();
        for name in all.iter().map(|device| &*device.name).chain(["default"]) {
            let path = conf(name, key);
            match sysctl::read(&path) {
                // An interface that was never written to follows `default`.
                Ok(value) if settings.interfaces.iter().any(|own| own == name) => {
                    let _ = sysctl::write(&path, value);
                }
                Ok(value) if value < level => raised.push((path, level)),
                _ => {}
            }
        }
        raised.push((conf("all", key), 0));
        self.write(raised)
    }

    /// Turns forwarding on, if it is off. Without it, the routes through this node lead nowhere.
    pub(super) fn forward(&mut self, device: &Device) -> Result<()> {
        let name = format!("ipv4/conf/{}/forwarding", device.name);
        if !sysctl::read(&name).is_ok_and(|on| on == 0) {
            return Ok(());
        }
        self.write(vec![(name, 1)])?;
        info!("turned forwarding on for {}", device.name);
        Ok(())
    }

    fn write(&mut self, mut wanted: Vec<(String, i64)>) -> Result<()> {
        wanted.retain(|(name, value)| self.plan(name, *value));
        if wanted.iter().any(|(name, _)| name.ends_with("/forwarding")) {
            // Only noted, to tell at the stop whether someone has turned it on since.
            self.plan(ALL_FORWARDING, sysctl::read(ALL_FORWARDING).unwrap_or(0));
        }
        if !wanted.is_empty() {
            self.save();
        }
        let (mut rounded, mut refused) = (false, Vec::new());
        for (name, value) in wanted {
            match sysctl::write(&name, value).and_then(|()| sysctl::read(&name)) {
                // The kernel rounds times to its tick.
                Ok(ours) => {
                    rounded |= ours != value;
                    let change = self.journal.changes.entry(name);
                    change.and_modify(|change| change.ours = ours);
                }
                Err(error) if name.ends_with("/forwarding") => bail!(
                    "cannot set {}: {error}; set it to 1 before starting, or make /proc/sys writable",
                    sysctl::path(&name).display()
                ),
                Err(_) => refused.push(format!("{name}={value}")),
            }
        }
        if !refused.is_empty() {
            let refused = refused.join(" ");
            warn!("routing may suffer, since /proc/sys/net does not let us set {refused}");
        }
        if rounded {
            self.save();
        }
        Ok(())
    }

    fn save(&self) {
        if let Err(error) = self.store.save(NAME, &self.journal) {
            warn!("{error:#}; if aodvd is killed, its sysctls will stay");
        }
    }

    /// Journals the value to restore after `ours`. Returns whether a write is needed.
    fn plan(&mut self, name: &str, ours: i64) -> bool {
        let Ok(current) = sysctl::read(name) else {
            return true;
        };
        let original = match self.journal.changes.get(name) {
            Some(earlier) if earlier.ours == current => earlier.original,
            _ => current,
        };
        let change = Change { original, ours };
        self.journal.changes.insert(name.into(), change);
        current != ours
    }
}

impl Drop for Sysctls {
    fn drop(&mut self) {
        let noted = self.journal.changes.get(ALL_FORWARDING);
        if noted.is_some_and(|noted| sysctl::read(ALL_FORWARDING).is_ok_and(|on| on > noted.ours)) {
            // `ip_forward` has set every interface's, ours included.
            self.journal
                .changes
                .retain(|name, _| !name.ends_with("/forwarding"));
        }
        for (name, &Change { original, ours }) in &self.journal.changes {
            // A value that is no longer ours is someone's later choice.
            if original != ours && sysctl::read(name).is_ok_and(|current| current == ours) {
                match sysctl::write(name, original) {
                    Ok(()) => debug!("restored {name}={original}"),
                    Err(error) => warn!("cannot restore {name}={original}: {error}"),
                }
            }
        }
        self.store.remove(NAME);
    }
}

fn conf(interface: &str, key: &str) -> String {
    format!("ipv4/conf/{interface}/{key}")
}

/// The value of each sysctl that `apply` may set for this interface, but for forwarding.
pub(super) fn read_all(device: &Device) -> Vec<(String, i64)> {
    let shared = ["send_redirects", "arp_ignore", "arp_filter", "rp_filter"];
    let own = shared.iter().chain(&["accept_redirects"]);
    let neigh = [
        "unres_qlen_bytes",
        "delay_first_probe_time",
        "base_reachable_time_ms",
        "retrans_time_ms",
        "ucast_solicit",
        "mcast_solicit",
        "app_solicit",
    ];
    let names = own
        .map(|key| conf(&device.name, key))
        .chain(shared.map(|key| conf("all", key)))
        .chain(neigh.map(|key| format!("ipv4/neigh/{}/{key}", device.name)));
    let read = |name: String| sysctl::read(&name).ok().map(|value| (name, value));
    names.filter_map(read).collect()
}

fn wanted(device: &Device, settings: &Settings, probes: ProbeTiming) -> Vec<(String, i64)> {
    let all = |key| conf("all", key);
    let conf = |key| conf(&device.name, key);
    let neigh = |key: &str| format!("ipv4/neigh/{}/{key}", device.name);
    let current = |name: String| sysctl::read(&name).unwrap_or(0);
    // The kernel charges a packet up to twice its size.
    let queue = UNRESOLVED_PACKETS * 2 * i64::from(device.mtu.max(1500));
    let mut wanted = vec![
        (conf("forwarding"), 1),
        // A relay sends packets back out where they came in, which draws a redirect.
        (conf("send_redirects"), 0),
        (all("send_redirects"), 0),
        (conf("accept_redirects"), 0),
        // Neighbours ask for the node's one address on every interface.
        (conf("arp_ignore"), 0),
        (conf("arp_filter"), 0),
    ];
    if current(neigh("unres_qlen_bytes")) < queue {
        wanted.push((neigh("unres_qlen_bytes"), queue));
    }
    // The route to a new neighbour still leads into the TUN, so the strict filter would drop it.
    // On an interface with no address, so would the loose one.
    if device.addresses.is_empty() {
        wanted.push((conf("rp_filter"), 0));
    } else if current(conf("rp_filter")).max(current(all("rp_filter"))) == 1 {
        wanted.push((conf("rp_filter"), 2));
    }
    if settings.params.probes() {
        wanted.extend([
            (neigh("delay_first_probe_time"), 0),
            (neigh("base_reachable_time_ms"), probes.reachable_ms.into()),
            (neigh("retrans_time_ms"), probes.interval_ms.into()),
            (neigh("ucast_solicit"), probes.count.into()),
            (neigh("mcast_solicit"), probes.count.into()),
        ]);
        // This leaves the first ARP requests to us, and we can only make those of Ethernet.
        if device.mac.len() == 6 {
            wanted.push((
                neigh("app_solicit"),
                settings.slow_link_intervals(probes).into(),
            ));
        }
    }
    wanted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_of_version_1_is_read_but_not_replayed_after_a_reboot() {
        let dir = tempfile::tempdir().unwrap();
        let store = Arc::new(Store::open(dir.path()).unwrap());
        let sample = include_bytes!("../../tests/samples/sysctls-v1.json");
        std::fs::write(store.path(NAME), sample).unwrap();
        let journal: Journal = store.load(NAME).unwrap().unwrap();
        let change = journal.changes["ipv4/conf/wlan0/forwarding"];
        assert_eq!((change.original, change.ours), (0, 1));
        assert!(Sysctls::load(store).journal.changes.is_empty());
    }
}
