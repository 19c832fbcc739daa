//! All that the operator chooses: the file first, and then the command line.

mod file;
mod keyfile;
mod keys;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use aodv_auth::Keys;
use aodv_engine::Params;
use aodv_trace::Param;
use aodv_wire::Rerr;
use ipnet::Ipv4Net;
use tracing::Level;

pub(crate) use self::keys::{keys, prefix};
use crate::cli::Options;
use crate::control::DEFAULT_SOCKET;
use crate::mesh::{OUTSIDE, is_ordinary, overlap};

const MAX_INTERFACES: usize = 32;
const MAX_PREFIXES: usize = 256;
/// The engine attaches 256 networks, and one may be the node's own way out.
const MAX_ANNOUNCED: usize = 255;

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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ProbeTiming {
    /// For how long an answer is trusted, on average.
    pub(crate) reachable_ms: u32,
    pub(crate) interval_ms: u32,
    /// Unanswered requests that make a break.
    pub(crate) count: u32,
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
    pub(crate) keys: Option<Keys>,
    pub(crate) accept_unsigned: bool,
    pub(crate) neighbor_ratelimit: u32,
    pub(crate) trace: Option<PathBuf>,
    pub(crate) rotation: Rotation,
    pub(crate) state_dir: PathBuf,
    pub(crate) socket: PathBuf,
    /// As given; `params_for` has those of a run.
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
    key_file: Option<PathBuf>,
    given: aodv_engine::Settings,
}

impl Settings {
    /// Reads the files that `options` names, and checks all that does not depend on the host.
    pub(crate) fn load(options: &Options) -> Result<Self> {
        let mut settings = Self::defaults()?;
        let config = options.config.as_deref();
        let mut places = config.map_or(Ok(file::Places::default()), |path| {
            file::apply(path, &mut settings)
        })?;
        for assignment in &options.set {
            let (key, value) = assignment
                .split_once('=')
                .with_context(|| format!("--set takes KEY=VALUE, not {assignment:?}"))?;
            settings.set(key.trim(), value.trim())?;
            places.forget(key.trim());
        }
        settings.take_flags(options, &mut places);
        settings.check().map_err(|error| places.blame(error))?;
        settings.use_gateway |= settings.announce.contains(&OUTSIDE);
        settings.keys = settings
            .key_file
            .as_deref()
            .map(keyfile::read)
            .transpose()?;
        Ok(settings)
    }

    pub(crate) fn defaults() -> Result<Self> {
        let mut given = aodv_engine::Settings::default();
        // As many as a RERR can list; `params_for` lowers it.
        given.set("max_rerr_dests", "255")?;
        Ok(Self {
            interfaces: Vec::new(),
            prefixes: Vec::new(),
            announce: Vec::new(),
            use_gateway: false,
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
            jitter_ms: 10,
            log: Level::INFO,
            probes: ProbeTiming {
                reachable_ms: 200,
                interval_ms: 30,
                count: 8,
            },
            radio: crate::radio::Tuning::default(),
            tun: "aodv0".into(),
            wireless: None,
            key_file: None,
            given,
        })
    }

    fn take_flags(&mut self, options: &Options, places: &mut file::Places) {
        let given = options.clone();
        if !given.interfaces.is_empty() {
            self.interfaces = given.interfaces;
            places.forget("interfaces");
        }
        for (key, list, flags) in [
            ("prefixes", &mut self.prefixes, given.prefixes),
            ("announce", &mut self.announce, given.announce),
        ] {
            if !flags.is_empty() {
                *list = flags;
                places.forget(key);
            }
        }
        self.use_gateway |= given.use_gateway;
        self.key_file = given.key_file.or(self.key_file.take());
        self.trace = given.trace.or(self.trace.take());
        self.state_dir = given.state_dir.unwrap_or(self.state_dir.clone());
        self.socket = given.socket.unwrap_or(self.socket.clone());
    }

    /// Each error has the name of a key in it, by which its line is found.
    fn check(&mut self) -> Result<()> {
        self.params = self.given.resolve()?;
        for (key, count, limit) in [
            ("interfaces", self.interfaces.len(), MAX_INTERFACES),
            ("prefixes", self.prefixes.len(), MAX_PREFIXES),
            ("networks to announce", self.announce.len(), MAX_ANNOUNCED),
        ] {
            ensure!(count <= limit, "{count} {key}; the limit is {limit}");
        }
        ensure!(
            !self.interfaces.is_empty(),
            "no interfaces; name one, as in `aodvd wlan0` or interfaces = [\"wlan0\"]"
        );
        for (at, name) in self.interfaces.iter().enumerate() {
            ensure!(
                is_interface_name(name),
                "interfaces: {name:?} is no interface's name"
            );
            ensure!(
                !self.interfaces[..at].contains(name),
                "interfaces: {name} is named twice"
            );
            ensure!(
                *name != self.tun,
                "interfaces: {name} is the daemon's own TUN device"
            );
        }
        ensure!(
            !self.accept_unsigned || self.key_file.is_some(),
            "accept_unsigned needs a key_file"
        );
        self.check_networks()
    }

    fn check_networks(&self) -> Result<()> {
        ensure!(
            !(self.prefixes.contains(&OUTSIDE)
                && (self.use_gateway || self.announce.contains(&OUTSIDE))),
            "with {OUTSIDE} among the prefixes, nothing is left for a gateway to lead to"
        );
        for (at, &net) in self.announce.iter().enumerate() {
            ensure!(
                net == OUTSIDE || is_ordinary(net),
                "cannot announce {net}: it holds zero, loopback or multicast addresses"
            );
            let clashes = |&other: &Ipv4Net| {
                other == net || other != OUTSIDE && net != OUTSIDE && overlap(other, net)
            };
            if let Some(other) = self.announce[..at].iter().copied().find(clashes) {
                bail!("cannot announce both {other} and {net}: they overlap");
            }
        }
        Ok(())
    }

    /// The parameters with which every RERR fits `mtu`. There is always room
    /// for a signature, so that a reload can bring a key to a running node.
    pub(crate) fn params_for(&self, mtu: u32) -> Result<Params> {
        const KEY: &str = "max_rerr_dests";
        let room = (mtu as usize).saturating_sub(HEADERS + aodv_auth::OVERHEAD);
        let (fit, mut given) = (Rerr::capacity(room).max(1), self.given.clone());
        if matches!(self.params.entries()[KEY], Param::Number(n) if n > fit.into()) {
            given.set(KEY, &fit.to_string())?;
        }
        Ok(given.resolve()?)
    }

    /// Whether both route the same addresses over the same devices.
    pub(crate) fn same_mesh(&self, other: &Self) -> bool {
        self.interfaces == other.interfaces
            && self.prefixes == other.prefixes
            && self.tun == other.tun
    }

    /// Whether a run can go on from one to the other.
    pub(crate) fn same_run(&self, other: &Self) -> bool {
        self.same_mesh(other)
            && self.params == other.params
            && self.use_gateway == other.use_gateway
    }
}

/// The kernel's rule, and no control characters.
fn is_interface_name(name: &str) -> bool {
    let banned = |c: char| c == '/' || c == ':' || c.is_whitespace() || c.is_control();
    (1..16).contains(&name.len()) && !name.contains(banned) && name != "." && name != ".."
}

#[cfg(test)]
mod tests {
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
            let params = settings.params_for(mtu).unwrap();
            assert_eq!(params.entries()["max_rerr_dests"], Param::Number(expected));
        }
    }
}
