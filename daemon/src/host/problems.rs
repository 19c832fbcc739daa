//! What on the host stands in the way of routing, in words.

use super::{Host, Interface};
use crate::kernel::devices::Device;
use crate::kernel::{routes::MAIN_TABLE, sysctl};
use crate::text::list;

impl Host {
    pub(super) fn find_problems(&self, all: &[Device]) -> Vec<String> {
        let conf = |name: &str| sysctl::read(&format!("ipv4/conf/{name}")).unwrap_or(0);
        let mut problems = Vec::new();
        for Interface { device, .. } in &self.interfaces {
            let name = &device.name;
            let filter = conf("all/rp_filter").max(conf(&format!("{name}/rp_filter")));
            if let Some(fault) = device.fault() {
                problems.push(fault);
            } else if device.addresses.is_empty() && filter > 0 {
                problems.push(format!(
                    "{name} has no address, so rp_filter drops what it hears"
                ));
            } else if filter == 1 {
                problems.push(format!(
                    "rp_filter on {name} is strict, and drops new neighbours' messages; set it to 2"
                ));
            }
        }
        if self.interfaces.len() > 1 && conf("all/arp_ignore") > 0 {
            let address = self.mesh.address;
            problems.push(format!(
                "conf.all.arp_ignore may hide {address} on other interfaces"
            ));
        }
        if all.iter().any(|device| device.loopback && !device.up) {
            problems.push("lo is down, so programs will not hear of unreachable hosts".into());
        }
        let table = self.settings.route_table;
        if table != MAIN_TABLE && !self.overrides.has_rule_for(table) {
            let rule = |net| format!("ip rule add to {net} lookup {table}");
            let rules = list(self.mesh.spans().iter().take(4).map(rule));
            problems.push(format!(
                "no policy rule selects table {table}, which has the mesh's routes; run: {rules}"
            ));
        }
        problems.extend(self.outside.problems.iter().cloned());
        problems.extend(self.tunnel.problem());
        problems.extend(self.others.problems.iter().cloned());
        problems.extend(self.redirects.problems.iter().cloned());
        problems
    }
}
