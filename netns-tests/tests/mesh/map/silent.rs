//! Nodes that take no part, and the audit of captures.

use std::fs::File;

use super::*;
use crate::captures::clean_audit;

#[test]
fn a_node_with_maps_off_says_nothing_and_appears_as_its_neighbor_sees_it() -> Result<()> {
    let topology = "node A; node B; node C map=false; node D; link A B; link B C; link C D";
    mesh(quick(plan(topology)?), |lab| {
        let refused = lab["C"].ctl(&["map"]).unwrap_err();
        assert!(format!("{refused:#}").contains("set map = true"));
        let air = [lab["B"].capture("wlan0")?];
        ping(lab, "A", "D")?;
        wait_until("B's route to end", || {
            Ok(lab["B"].kernel_route(lab["C"].address())?.is_none())
        })?;
        wait_for_silence(&air, ms(500))?;

        let map = Map::of(lab, "A")?;
        assert_eq!([map.nodes("answered"), map.nodes("silent")], ["AB", "C"]);
        assert_eq!(map.links(), "AB BA BC");
        assert_eq!(map.json["complete"], false);
        assert_eq!(messages(&lab["C"], "sent")?, 0);

        lab.cut("B", "C")?;
        let table = lab["A"].ctl(&["map"])?;
        assert!(
            table.contains("10.0.0.3  is gone; 10.0.0.2 heard"),
            "{table}"
        );
        assert!(!table.contains("incomplete"), "{table}");
        Ok(())
    })
}

#[test]
#[ignore = "compiles ns-3"]
fn ns3_routes_on_through_a_map_and_appears_in_it() -> Result<()> {
    let chain = Topology::chain(3)?.without_daemon("B")?;
    mesh(chain.set("broadcast=subnet"), |lab| {
        for node in lab.nodes() {
            node.output(&["ethtool", "-K", "wlan0", "tx", "off"])?;
        }
        let _running = start_ns3(&lab["B"], &["--limited=false"])?;
        wait_until_reachable(&lab["A"], lab["C"].address())?;
        let flow = flow(lab, "A", "C")?;
        let map = Map::of(lab, "A")?;
        assert_eq!([map.nodes("answered"), map.nodes("silent")], ["A", "B"]);
        flow.wait_for_delivery(10)
    })
}

#[test]
fn captures_of_a_map_agree_with_the_traces_and_tshark_finds_nothing_malformed() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let captures = capture_all(lab)?;
        ping(lab, "A", "C")?;
        Map::of(lab, "A")?.assert_whole();
        ping(lab, "C", "A")?;
        let (folder, traces) = (tempfile::tempdir()?, tempfile::tempdir()?);
        for (node, capture) in lab.nodes().iter().zip(&captures) {
            node.stop()?;
            capture.write_pcap(File::create(folder.path().join(node.name()))?)?;
        }
        lab.save(traces.path())?;
        let report = clean_audit(&[folder.path(), traces.path()])?;
        assert!(report["matched"].as_u64() > Some(5), "{report}");
        assert_eq!(report["findings"], json!([]));

        let of_b = |filter| tshark(&folder.path().join("B"), filter, "frame.number");
        assert!(of_b("aodv.type == 4")?.len() >= 15);
        assert_eq!(of_b("_ws.malformed")?, [""; 0]);
        Ok(())
    })
}
