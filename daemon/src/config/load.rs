//! Gathers the settings from the file and the command line, and checks them together.

use anyhow::{Context, Result, bail, ensure};
use ipnet::Ipv4Net;

use super::{Options, Settings, file, keyfile};
use crate::prefix::{OUTSIDE, is_routable, overlap};

const MAX_INTERFACES: usize = 32;
const MAX_PREFIXES: usize = 256;
/// The engine attaches 256 networks, and one may be the node's own way out.
const MAX_ANNOUNCED: usize = 255;

impl Settings {
    /// Reads the files that `options` names, and checks all that does not depend on the host.
    pub(crate) fn load(options: &Options) -> Result<Self> {
        let mut settings = Self::defaults()?;
        let config = options.config.as_deref();
        let mut locations = config.map_or(Ok(file::KeyLocations::default()), |path| {
            file::apply(path, &mut settings)
        })?;
        for assignment in &options.set {
            let (key, value) = assignment
                .split_once('=')
                .with_context(|| format!("--set takes KEY=VALUE, not {assignment:?}"))?;
            settings.set(key.trim(), value.trim())?;
            locations.forget(key.trim());
        }
        settings.take_flags(options, &mut locations);
        settings.check().map_err(|error| locations.locate(error))?;
        settings.use_gateway |= settings.is_gateway();
        settings.keys = settings
            .key_file
            .as_deref()
            // A bad key file is no reason to leave routes behind.
            .filter(|_| !options.clean_up)
            .map(keyfile::read)
            .transpose()?;
        Ok(settings)
    }

    fn take_flags(&mut self, options: &Options, locations: &mut file::KeyLocations) {
        let given = options.clone();
        if !given.interfaces.is_empty() {
            self.interfaces = given.interfaces;
            locations.forget("interfaces");
        }
        for (key, list, flags) in [
            ("prefixes", &mut self.prefixes, given.prefixes),
            ("announce", &mut self.announce, given.announce),
        ] {
            if !flags.is_empty() {
                *list = flags;
                locations.forget(key);
            }
        }
        self.use_gateway |= given.use_gateway;
        self.key_file = given.key_file.or(self.key_file.take());
        self.trace = given.trace.or(self.trace.take());
        self.state_dir = given.state_dir.unwrap_or(self.state_dir.clone());
        self.socket = given.socket.unwrap_or(self.socket.clone());
    }

    /// Each error must name a key: that is how `KeyLocations` finds its line in the file.
    fn check(&mut self) -> Result<()> {
        self.params = self.given.resolve()?;
        self.given.check_margin()?;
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
        if let Some(name) = self
            .link_costs
            .keys()
            .find(|n| !self.interfaces.contains(n))
        {
            bail!("link_cost: {name:?} is not among the interfaces");
        }
        ensure!(
            !self.accept_unsigned || self.key_file.is_some(),
            "accept_unsigned needs a key_file"
        );
        self.check_gateways()?;
        self.check_networks()
    }

    fn check_networks(&self) -> Result<()> {
        ensure!(
            !(self.prefixes.contains(&OUTSIDE) && (self.use_gateway || self.is_gateway())),
            "with {OUTSIDE} among the prefixes, nothing is left for a gateway to lead to"
        );
        for (at, &net) in self.announce.iter().enumerate() {
            ensure!(
                net == OUTSIDE || is_routable(net),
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
}

/// The kernel's rule, and no control characters.
fn is_interface_name(name: &str) -> bool {
    let banned = |c: char| c == '/' || c == ':' || c.is_whitespace() || c.is_control();
    (1..16).contains(&name.len()) && !name.contains(banned) && name != "." && name != ".."
}
