//! Which addresses belong to the mesh.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use crate::config::Settings;
use crate::kernel::devices::Device;
use crate::prefix::{OUTSIDE, is_routable, overlap};

/// The addresses of the mesh, and this node's among them.
#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    /// The node's identity.
    pub(crate) address: Ipv4Addr,
    /// The mesh prefixes, and the subnets that this node announces.
    pub(crate) prefixes: Vec<Ipv4Net>,
    /// The broadcast addresses of the mesh interfaces' subnets.
    pub(crate) broadcasts: Vec<Ipv4Addr>,
    pub(crate) use_gateway: bool,
    /// The subnets of the mesh interfaces.
    subnets: Vec<Ipv4Net>,
    /// The prefixes, merged into as few as can be.
    spans: Vec<Ipv4Net>,
}

impl Mesh {
    /// With no prefixes in `settings`, the mesh is the subnet of `address`, and on each other
    /// interface that of the first address, unless only that one is link-local.
    pub(crate) fn new(address: Ipv4Addr, devices: &[Device], settings: &Settings) -> Self {
        let mut prefixes = settings.prefixes.clone();
        if prefixes.is_empty() {
            let primaries = devices.iter().filter_map(|device| {
                let own = device.addresses.iter().find(|net| net.addr() == address);
                let stray = |net: &Ipv4Net| net.addr().is_link_local() && !address.is_link_local();
                own.or(device.addresses.first().filter(|net| !stray(net)))
            });
            prefixes.extend(primaries.filter(|net| net.prefix_len() < 32));
        }
        prefixes.extend(settings.announce.iter().filter(|&&net| net != OUTSIDE));
        let prefixes = distinct(prefixes.iter().map(Ipv4Net::trunc));
        let addresses = devices.iter().flat_map(|device| &device.addresses);
        Self {
            address,
            broadcasts: distinct(devices.iter().flat_map(Device::broadcasts)),
            use_gateway: settings.use_gateway,
            subnets: distinct(addresses.map(Ipv4Net::trunc)),
            spans: Ipv4Net::aggregate(&prefixes),
            prefixes,
        }
    }

    /// Whether one host, anywhere, could have this address.
    pub(crate) fn is_unicast(&self, address: Ipv4Addr) -> bool {
        is_routable(address.into()) && !self.broadcasts.contains(&address)
    }

    /// Whether a node of this mesh, or a host behind one, could have this address.
    pub(crate) fn is_node(&self, address: Ipv4Addr) -> bool {
        self.is_unicast(address) && self.holds(address.into())
    }

    /// Whether all of `net` lies inside the prefixes.
    pub(crate) fn holds(&self, net: Ipv4Net) -> bool {
        self.spans.iter().any(|span| span.contains(&net))
    }

    /// The address as the engine knows it: 0.0.0.0 for any outside the mesh.
    pub(crate) fn engine_address(&self, address: Ipv4Addr) -> Ipv4Addr {
        if self.holds(address.into()) {
            address
        } else {
            OUTSIDE.addr()
        }
    }

    /// What the engine must seek to reach an address, if it can be reached.
    pub(crate) fn target(&self, address: Ipv4Addr) -> Option<Ipv4Addr> {
        let name = self.engine_address(address);
        (self.is_unicast(address) && (name == address || self.use_gateway)).then_some(name)
    }

    /// Why this node may not announce `net`.
    pub(crate) fn announce_conflict(&self, net: Ipv4Net) -> Option<String> {
        let subnet = self
            .subnets
            .iter()
            .find(|&&subnet| net != OUTSIDE && overlap(subnet, net))?;
        Some(format!(
            "cannot announce {net}: it overlaps {subnet}, the subnet of a mesh interface"
        ))
    }

    pub(crate) fn spans(&self) -> &[Ipv4Net] {
        &self.spans
    }

    /// The routes that lead into the TUN. A prefix for which the kernel may have a connected route
    /// is split in halves, which win by being longer and leave that route alone.
    /// The rest stay whole, so that a route to a subnet of the same size can beat them.
    pub(crate) fn catch_all(&self) -> Vec<Ipv4Net> {
        let own = |net: &&Ipv4Net| net.contains(&self.address);
        let connected = self
            .subnets
            .iter()
            .filter(|&&net| net.prefix_len() < 32 && self.holds(net));
        let halved = distinct(self.prefixes.iter().filter(own).chain(connected).copied());
        let halves = halved.iter().flat_map(|net| {
            let halves = net.subnets((net.prefix_len() + 1).min(32));
            halves.into_iter().flatten()
        });
        let whole = self.spans.iter().filter(|net| !halved.contains(net));
        distinct(halves.chain(whole.copied()))
    }
}

fn distinct<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort();
    items.dedup();
    items
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) fn mesh(address: &str, prefixes: &[&str]) -> Mesh {
        let address: Ipv4Net = address.parse().unwrap();
        let device = Device {
            addresses: vec![address],
            ..Device::default()
        };
        let mut settings = Settings::defaults().unwrap();
        settings.prefixes = prefixes.iter().map(|p| p.parse().unwrap()).collect();
        Mesh::new(address.addr(), &[device], &settings)
    }

    /// The mesh of 10.0.0.1/24.
    pub(crate) fn example() -> Mesh {
        mesh("10.0.0.1/24", &[])
    }

    fn catch_all(mesh: &Mesh) -> String {
        format!("{:?}", mesh.catch_all())
    }

    #[test]
    fn the_halves_of_the_subnet_lead_into_the_tun() {
        assert_eq!(catch_all(&example()), "[10.0.0.0/25, 10.0.0.128/25]");
    }

    #[test]
    fn a_connected_subnet_inside_a_wider_prefix_is_covered_too() {
        assert_eq!(
            catch_all(&mesh("10.0.0.1/24", &["10.0.0.0/16"])),
            "[10.0.0.0/17, 10.0.0.0/25, 10.0.0.128/25, 10.0.128.0/17]"
        );
    }

    #[test]
    fn no_route_into_the_tun_is_longer_than_a_subnet_that_may_be_announced() {
        let prefixes = ["10.0.0.0/30", "10.8.0.0/24", "10.8.1.0/24", "10.9.9.9/32"];
        assert_eq!(
            catch_all(&mesh("10.0.0.1/32", &prefixes)),
            "[10.0.0.0/31, 10.0.0.2/31, 10.8.0.0/23, 10.9.9.9/32]"
        );
    }
}
