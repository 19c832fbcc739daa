//! The sysctls that routing needs, and the journal from which they are restored.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use tracing::{debug, info, warn};

use crate::config::Settings;
use crate::kernel::devices::Device;
use crate::kernel::sysctl;
use crate::storage::store::Store;

const NAME: &str = "sysctls";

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

    /// Sets up one interface. Only forwarding is essential; the rest draws a warning.
    pub(super) fn apply(&mut self, device: &Device, settings: &Settings) -> Result<()> {
        self.write(wanted(device, settings))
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

fn wanted(device: &Device, settings: &Settings) -> Vec<(String, i64)> {
    let conf = |key: &str| format!("ipv4/conf/{}/{key}", device.name);
    let neigh = |key: &str| format!("ipv4/neigh/{}/{key}", device.name);
    let all = |key: &str| format!("ipv4/conf/all/{key}");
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
    if current(conf("rp_filter")).max(current(all("rp_filter"))) == 1 {
        wanted.push((conf("rp_filter"), 2));
    }
    if settings.params.probes() {
        let probes = settings.probes;
        wanted.extend([
            (neigh("delay_first_probe_time"), 0),
            (neigh("base_reachable_time_ms"), probes.reachable_ms.into()),
            (neigh("retrans_time_ms"), probes.interval_ms.into()),
            (neigh("ucast_solicit"), probes.count.into()),
            (neigh("mcast_solicit"), probes.count.into()),
        ]);
        // This leaves the first ARP requests to us, and we can only make those of Ethernet.
        if device.mac.len() == 6 {
            wanted.push((neigh("app_solicit"), settings.slow_link_intervals().into()));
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
