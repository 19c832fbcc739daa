//! Links that lose, delay, fragment or filter.

use super::*;

#[test]
fn lossy_links_lose_no_node() -> Result<()> {
    mesh(Topology::ring(6)?, |lab| {
        let names = ["A", "B", "C", "D", "E", "F", "A"];
        for pair in names.windows(2) {
            lab.set_loss(pair[0], pair[1], Loss::percent(20.0, 20.0)?)?;
        }
        Map::of(lab, "A")?.assert_whole();
        assert_no_route_ever_changed(lab)
    })
}

#[test]
fn a_node_that_hears_the_origin_one_way_answers_by_another_path() -> Result<()> {
    let topology = "node A; node B; node C; link A B; link B C; link A C one-way";
    mesh(plan(topology)?, |lab| {
        let map = Map::of(lab, "A")?;
        map.assert_whole();
        assert_eq!(map.links(), "AB BA BC CA CB");
        assert_eq!(map.link("CA")[0]["properties"]["one_way"], true);
        assert_eq!(map.link("CB")[0]["properties"]["one_way"], false);
        assert_no_route_ever_changed(lab)
    })
}

#[test]
fn each_interface_has_its_own_links_and_costs_behind_a_firewall_for_port_654() -> Result<()> {
    let topology = "set link_cost=wlan0:1000,eth0:200; node A; node B; node C
        interface A:eth0; interface B:eth0; interface C:eth0
        link A B; link A:eth0 B:eth0; link B:eth0 C:eth0";
    mesh(plan(topology)?, |lab| {
        for node in lab.nodes() {
            for hook in ["input", "output"] {
                filter(node, hook, "udp dport 654 accept; drop")?;
            }
        }
        let map = Map::of(lab, "A")?;
        map.assert_whole();
        let links = map.link("BA").into_iter();
        let links = links.map(|link| json!([link["properties"]["interface"], link["cost"]]));
        let expected = [json!(["wlan0", 1000]), json!(["eth0", 200])];
        assert_eq!(Vec::from_iter(links), expected);
        assert_eq!(map.link("CB")[0]["cost"], 200);
        Ok(())
    })
}

#[test]
fn an_answer_larger_than_the_mtu_comes_whole_and_in_no_fragments() -> Result<()> {
    mesh(Topology::chain(3)?.without_daemon("C")?, |lab| {
        for node in lab.nodes() {
            ip(node, "link set wlan0 mtu 576")?;
        }
        let subnets = Vec::from_iter((0..200).map(|n| format!("192.168.{n}.0/24")));
        let script = subnets.iter().map(|net| format!("route add {net} dev lan"));
        let script = Vec::from_iter(script).join("\n");
        let lan = "ip link add lan up type veth peer name far && ip link set far up";
        shell(
            &lab["C"],
            &format!("{lan} && echo '{script}' | ip -batch -"),
        )?;
        lab["C"].start_with(&["--set", &format!("announce={}", subnets.join(","))])?;
        let air = lab["B"].capture("wlan0")?;
        let map = Map::of(lab, "A")?;
        map.assert_whole();
        assert_eq!(map.node("C")["properties"]["subnets"], json!(subnets));
        assert!(air.all_packets()?.iter().all(|packet| !packet.fragment));
        Ok(())
    })
}

#[test]
#[ignore = "waits out slow links"]
fn a_longer_wait_maps_the_slowest_links_that_routes_may_cross() -> Result<()> {
    let topology = "node A; node B; node C; link A B delay=500ms; link B C delay=500ms";
    mesh(plan(topology)?, |lab| {
        Map::with(lab, "A", &["--wait", "3"])?.assert_whole();
        Ok(())
    })
}

#[test]
#[ignore = "the radio needs a core to itself"]
fn a_dozen_radios_with_hidden_terminals_are_mapped() -> Result<()> {
    let radios = ('A'..='L').zip(0..).map(|(name, n)| {
        let (x, y) = (n % 4 * 80, n / 4 * 80);
        format!("node {name}; radio {name} {x},{y};")
    });
    mesh(plan(&String::from_iter(radios))?, |lab| {
        for origin in ["A", "F", "L"] {
            Map::of(lab, origin)?.assert_whole();
        }
        assert_no_route_ever_changed(lab)
    })
}
