//! What on the host stands in the way of routing, in words.

use super::{Host, Interface};
use crate::kernel::links::Link;
use crate::kernel::sysctl;

impl Host {
    pub(super) fn find_problems(&self, all: &[Link]) -> Vec<String> {
        let set = |name: &str| sysctl::read(&format!("ipv4/conf/{name}")).is_ok_and(|v| v != 0);
        let mut problems = Vec::new();
        for Interface { link, .. } in &self.interfaces {
            let name = &link.name;
            let filtered = || set("all/rp_filter") || set(&format!("{name}/rp_filter"));
            if let Some(fault) = link.fault() {
                problems.push(fault);
            } else if link.addresses.is_empty() && filtered() {
                problems.push(format!(
                    "{name} has no address, so rp_filter drops what it hears"
                ));
            } else if !set(&format!("{name}/forwarding")) {
                problems.push(format!(
                    "forwarding is off on {name}, so this node cannot relay"
                ));
            }
        }
        for Link { name, .. } in self
            .exits(all)
            .filter(|link| !set(&format!("{}/forwarding", link.name)))
        {
            problems.push(format!(
                "forwarding is off on {name}, so its hosts cannot reach the mesh"
            ));
        }
        if self.interfaces.len() > 1 && set("all/arp_ignore") {
            let address = self.mesh.address;
            problems.push(format!(
                "conf.all.arp_ignore may hide {address} on other interfaces"
            ));
        }
        if all.iter().any(|link| link.loopback && !link.up) {
            problems.push("lo is down, so programs will not hear of unreachable hosts".into());
        }
        problems.extend(self.outside.problems.iter().cloned());
        problems
    }
}
