//! The settings in force, and their defaults.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Result;
use aodv_auth::Keys;
use aodv_engine::Params;
use aodv_wire::{DestinationList, Rerr};
use ipnet::Ipv4Net;
use tracing::Level;

use super::gateways::GatewaySettings;

pub(crate) const DEFAULT_SOCKET: &str = "/run/aodvd/aodvd.sock";

/// The IP and UDP headers.
pub(crate) const HEADERS: usize = 28;

/// Where broadcasts are addressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Broadcast {
    /// 255.255.255.255, as the RFC says.
    Limited,
    /// The subnet's broadcast address, which is all that ns-3 hears.
    Subnet,
}

/// How the kernel checks a neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ProbeTiming {
    /// For how long an answer is trusted, on average.
    pub(crate) reachable_ms: u32,
    pub(crate) interval_ms: u32,
    /// Unanswered requests that make a break.
    pub(crate) count: u32,
}

/// How feedback from wireless drivers is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RadioSettings {
    /// For how long a neighbour must stay silent after a lost frame. 0 turns the feedback off.
    pub(crate) timeout_ms: u32,
    /// The weakest signal with which a neighbour may become a next hop.
    pub(crate) threshold_dbm: Option<i8>,
}

impl Default for RadioSettings {
    fn default() -> Self {
        Self {
            timeout_ms: 48,
            threshold_dbm: None,
        }
    }
}

/// How much of the trace is kept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rotation {
    pub(crate) bytes: u64,
    pub(crate) files: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) interfaces: Vec<String>,
    /// Empty for the interfaces' subnets.
    pub(crate) prefixes: Vec<Ipv4Net>,
    pub(crate) announce: Vec<Ipv4Net>,
    pub(crate) use_gateway: bool,
    pub(crate) gateways: GatewaySettings,
    pub(crate) keys: Option<Keys>,
    pub(crate) accept_unsigned: bool,
    pub(crate) neighbor_ratelimit: u32,
    pub(crate) trace: Option<PathBuf>,
    pub(crate) rotation: Rotation,
    pub(crate) state_dir: PathBuf,
    pub(crate) socket: PathBuf,
    /// Before they are fitted to the MTU, which `params_for` does.
    pub(crate) params: Params,
    pub(crate) broadcast: Broadcast,
    pub(crate) jitter_ms: u32,
    /// The fixed cost of the links of these interfaces, in microseconds.
    pub(crate) link_costs: BTreeMap<String, u32>,
    /// Whether the other interfaces' links are measured.
    pub(crate) measure_links: bool,
    /// Whether this node makes maps, and answers those of others.
    pub(crate) map: bool,
    pub(crate) log: Level,
    pub(crate) probes: ProbeTiming,
    /// The same on a radio around which frames collide.
    pub(crate) crowded_probes: ProbeTiming,
    pub(crate) radio: RadioSettings,
    pub(crate) route_table: u32,
    /// Names the TUN device and the nftables table.
    pub(crate) tun: String,
    /// Whether to look for packets that the host drops, and stop relaying if it drops all.
    pub(crate) watch_firewall: bool,
    /// `None` to ask the kernel about each interface.
    pub(crate) wireless: Option<bool>,
    pub(super) key_file: Option<PathBuf>,
    /// The protocol parameters that the operator set, from which `params` follows.
    pub(super) given: aodv_engine::Settings,
}

impl Settings {
    pub(crate) fn defaults() -> Result<Self> {
        let mut given = aodv_engine::Settings::default();
        // As many as a RERR can list; `params_for` lowers it.
        given.set_max_rerr_dests(u8::MAX);
        Ok(Self {
            interfaces: Vec::new(),
            prefixes: Vec::new(),
            announce: Vec::new(),
            use_gateway: false,
            gateways: GatewaySettings::default(),
            keys: None,
            accept_unsigned: false,
            neighbor_ratelimit: 200,
            trace: None,
            rotation: Rotation {
                bytes: 16 << 20,
                files: 4,
            },
            state_dir: "/var/lib/aodvd".into(),
            socket: DEFAULT_SOCKET.into(),
            params: given.resolve()?,
            broadcast: Broadcast::Limited,
            jitter_ms: 20,
            link_costs: BTreeMap::new(),
            measure_links: true,
            map: true,
            log: Level::INFO,
            probes: ProbeTiming {
                reachable_ms: 200,
                interval_ms: 30,
                count: 8,
            },
            // A radio retries each request itself, and under load an answer can take half a second.
            crowded_probes: ProbeTiming {
                reachable_ms: 600,
                interval_ms: 100,
                count: 8,
            },
            radio: RadioSettings::default(),
            route_table: nix::libc::RT_TABLE_MAIN.into(),
            tun: "aodv0".into(),
            watch_firewall: true,
            wireless: None,
            key_file: None,
            given,
        })
    }

    /// The parameters with which every RERR and RREQ fits `mtu`. There is always room
    /// for a signature, so that a reload can bring a key to a running node.
    /// `on_air` says of each interface whether it is a radio whose links are measured.
    pub(crate) fn params_for(&self, mtu: u32, on_air: &[bool]) -> Result<Params> {
        let room = (mtu as usize).saturating_sub(HEADERS + aodv_auth::OVERHEAD);
        let (fit, mut given) = (Rerr::capacity(room).max(1), self.given.clone());
        given.set_max_rerr_dests(self.params.max_rerr_dests().min(fit));
        let fit = 1 + DestinationList::capacity(room);
        let dests = self.params.max_rreq_dests().min(fit);
        given.set("max_rreq_dests", &dests.to_string())?;
        for (key, value, applies) in [
            // Of several replies the one of fewest hops would win, whatever it costs.
            ("destination_only", "true", on_air.contains(&true)),
            // Floods get lost there. A second ring comes after 0.7 s, a second flood after 2.8.
            ("ttl_threshold", "9", on_air.contains(&true)),
            // It has no cable that could be plugged in, and sees for itself when a link fades.
            ("review_interval", "20000", on_air == [true]),
        ] {
            if applies && !given.has(key) {
                given.set(key, value)?;
            }
        }
        Ok(given.resolve()?)
    }

    /// Whether the costs of this interface's links are measured.
    pub(crate) fn measures(&self, interface: &str) -> bool {
        self.measure_links
            && self.params.least_airtime()
            && !self.link_costs.contains_key(interface)
    }

    pub(crate) fn probe_timing(&self, is_crowded: bool) -> ProbeTiming {
        if is_crowded {
            self.crowded_probes
        } else {
            self.probes
        }
    }

    /// Why the proof of loop freedom does not cover these settings, although they are accepted.
    pub(crate) fn unproved(&self) -> Option<String> {
        self.given.check_margin().ok()?
    }

    /// The probe intervals that a slow link gets beyond `probe_count`: a round trip. But the verdict
    /// on a RREP's link must come well within `net_traversal_time`, or no link is blacklisted.
    pub(crate) fn slow_link_intervals(&self, timing: ProbeTiming) -> u32 {
        let ProbeTiming {
            count, interval_ms, ..
        } = timing;
        let wanted = self.params.max_link_delay().saturating_mul(2);
        let room = self.params.net_traversal_time() / 2 / interval_ms;
        wanted.div_ceil(interval_ms).min(room.saturating_sub(count))
    }

    /// Whether both route the same addresses over the same devices.
    pub(crate) fn same_mesh(&self, other: &Self) -> bool {
        self.interfaces == other.interfaces
            && self.prefixes == other.prefixes
            && self.route_table == other.route_table
            && self.tun == other.tun
    }

    /// Whether a reload can change one to the other without restarting the node.
    pub(crate) fn same_run(&self, other: &Self) -> bool {
        self.same_mesh(other)
            && self.params == other.params
            && self.use_gateway == other.use_gateway
    }
}

#[cfg(test)]
mod tests {
    use aodv_trace::Param;

    use super::*;

    #[test]
    fn a_signed_rerr_fits_the_mtu_and_any_lower_limit_that_was_set() {
        // Section 5.3: 4 bytes and 8 for each destination, with 28 of IP and UDP and 52 of signature.
        for (mtu, given, expected) in [
            (1500, "255", 177),
            (576, "255", 61),
            (9000, "255", 255),
            (1500, "5", 5),
            (576, "200", 61),
        ] {
            let mut settings = Settings::defaults().unwrap();
            settings.set("max_rerr_dests", given).unwrap();
            settings.params = settings.given.resolve().unwrap();
            let params = settings.params_for(mtu, &[]).unwrap();
            assert_eq!(params.entries()["max_rerr_dests"], Param::Number(expected));
        }
    }

    #[test]
    fn a_signed_rreq_with_its_list_fits_the_mtu() {
        // 24 bytes, 6 of cost, 4 before the list and 8 for each in it, and the same 80 as above.
        for (mtu, expected) in [(1500, 32), (362, 32), (361, 31), (256, 18), (68, 1)] {
            let params = Settings::defaults().unwrap().params_for(mtu, &[]).unwrap();
            assert_eq!(params.max_rreq_dests(), expected, "{mtu}");
        }
    }
}
