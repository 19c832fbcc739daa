//! Which addresses belong to the mesh.

use std::net::Ipv4Addr;

use anyhow::{Context, Result, ensure};
use ipnet::Ipv4Net;

use crate::kernel::links::Link;

/// The addresses of the mesh, and this node's among them.
#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    /// The node's identity: the first interface's address.
    pub(crate) address: Ipv4Addr,
    pub(crate) prefixes: Vec<Ipv4Net>,
    /// The broadcast addresses of the mesh interfaces' subnets.
    pub(crate) broadcasts: Vec<Ipv4Addr>,
    /// The subnets of the mesh interfaces.
    subnets: Vec<Ipv4Net>,
}

impl Mesh {
    /// With no `prefixes`, the mesh is the subnet of each interface's primary address.
    pub(crate) fn new(links: &[Link], prefixes: &[Ipv4Net]) -> Result<Self> {
        let first = links.first().context("no interface was named")?;
        let name = &first.name;
        let primary = first.addresses.first().with_context(|| {
            format!("{name} has no IPv4 address; add one: ip address add 10.0.0.1/24 dev {name}")
        })?;
        let mut prefixes = prefixes.to_vec();
        if prefixes.is_empty() {
            ensure!(
                primary.prefix_len() < 32,
                "{name} has the address {primary}, which names no subnet; \
                 give the mesh's addresses with --prefix"
            );
            let primaries = links.iter().filter_map(|link| link.addresses.first());
            prefixes.extend(primaries.filter(|net| net.prefix_len() < 32));
        }
        let addresses = links.iter().flat_map(|link| &link.addresses);
        let mut mesh = Self {
            address: primary.addr(),
            prefixes: distinct(prefixes.iter().map(Ipv4Net::trunc)),
            broadcasts: distinct(links.iter().flat_map(Link::broadcasts)),
            subnets: distinct(addresses.map(Ipv4Net::trunc)),
        };
        let mut own = first.addresses.iter().map(Ipv4Net::addr);
        mesh.address = own.find(|&a| mesh.is_node(a)).with_context(|| {
            format!("{name} has the address {primary}, which is outside every --prefix")
        })?;
        Ok(mesh)
    }

    /// Whether one host, anywhere, could have this address.
    pub(crate) fn is_unicast(&self, address: Ipv4Addr) -> bool {
        // 224 and above are multicast, reserved or the limited broadcast.
        let special = matches!(address.octets()[0], 0 | 127 | 224..);
        !special && !self.broadcasts.contains(&address)
    }

    /// Whether a node of this mesh could have this address.
    pub(crate) fn is_node(&self, address: Ipv4Addr) -> bool {
        self.is_unicast(address) && self.prefixes.iter().any(|net| net.contains(&address))
    }

    /// The routes that lead into the TUN: both halves of each prefix, and of
    /// each connected subnet inside one. Being longer, they beat the
    /// connected route without touching it.
    pub(crate) fn catch_all(&self) -> Vec<Ipv4Net> {
        let inside = |net: &&Ipv4Net| {
            net.prefix_len() < 32 && self.prefixes.iter().any(|prefix| prefix.contains(*net))
        };
        let nets = self
            .prefixes
            .iter()
            .chain(self.subnets.iter().filter(inside));
        distinct(nets.flat_map(|net| {
            let halves = net.subnets((net.prefix_len() + 1).min(32));
            halves.into_iter().flatten()
        }))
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

    fn mesh(address: &str, prefixes: &[&str]) -> Result<Mesh> {
        let link = Link {
            name: "wlan0".into(),
            addresses: vec![address.parse()?],
            ..Link::default()
        };
        let prefixes: Vec<_> = prefixes.iter().map(|p| p.parse().unwrap()).collect();
        Mesh::new(&[link], &prefixes)
    }

    /// The mesh of 10.0.0.1/24.
    pub(crate) fn example() -> Mesh {
        mesh("10.0.0.1/24", &[]).unwrap()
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
            catch_all(&mesh("10.0.0.1/24", &["10.0.0.0/16"]).unwrap()),
            "[10.0.0.0/17, 10.0.0.0/25, 10.0.0.128/25, 10.0.128.0/17]"
        );
    }

    #[test]
    fn a_host_address_needs_a_prefix_that_holds_it() {
        let error = |prefixes| mesh("10.0.0.1/32", prefixes).unwrap_err().to_string();
        assert!(error(&[]).contains("--prefix"));
        assert!(error(&["10.1.0.0/16"]).contains("outside"));
        let mesh = mesh("10.0.0.1/32", &["10.0.0.0/30", "10.9.9.9/32"]).unwrap();
        assert_eq!(catch_all(&mesh), "[10.0.0.0/31, 10.0.0.2/31, 10.9.9.9/32]");
    }
}
