//! Policy rules and routes that win over the mesh's.

use super::*;

const VPN: &str = "ip link add vpn up type veth peer name far; ip link set far up
    ip route add default dev vpn table 52; ip rule add priority 5270 lookup 52";
const NAME: &str = "the route 0.0.0.0/0 dev vpn in table 52 (policy rule 5270)";

fn discover(node: &Node, dest: &str) -> Result<Value> {
    let done = node.run(&["aodvctl", "--json", "discover", dest])?;
    let answer: Value = serde_json::from_slice(&done.stdout)?;
    ensure!(answer["found"] == done.status.success(), "{answer}");
    Ok(answer)
}

#[test]
fn a_vpn_before_the_main_table_is_named_before_any_packet_and_discover_finds_nothing() -> Result<()>
{
    mesh_with_finding("route_overridden", Topology::chain(3)?, |lab| {
        let node = &lab["A"];
        shell(node, VPN)?;
        let problem = named(node, "route_overridden", NAME)?;
        let reason = discover(node, "10.0.0.3")?["reason"].to_string();
        assert!(reason.contains(NAME), "{reason}");
        cure(node, &problem)?;
        assert_eq!(discover(node, "10.0.0.3")?["found"], true);
        ping(lab, "A", "C")
    })
}

#[test]
fn traffic_goes_around_a_relay_whose_vpn_takes_it() -> Result<()> {
    with_overridden_relay(|lab| {
        shell(&lab["B"], VPN)?;
        detour_until_cured(lab, "route_overridden", NAME)
    })
}

#[test]
fn so_it_does_if_a_rule_forbids_only_what_is_relayed() -> Result<()> {
    with_overridden_relay(|lab| {
        ip(&lab["B"], "rule add priority 90 iif wlan0 prohibit")?;
        detour_until_cured(lab, "route_overridden", "of type prohibit")
    })
}

#[test]
fn a_static_route_to_one_node_is_named_by_discover_and_its_cure_removes_it() -> Result<()> {
    mesh_with_finding("route_overridden", Topology::chain(3)?, |lab| {
        let node = &lab["A"];
        ip(
            node,
            "route add 10.0.0.3 via 10.0.0.9 dev wlan0 onlink metric 7",
        )?;
        assert_eq!(discover(node, "10.0.0.3")?["found"], false);
        cure(
            node,
            &named(node, "route_overridden", "10.0.0.3/32 via 10.0.0.9")?,
        )?;
        ping(lab, "A", "C")
    })
}
