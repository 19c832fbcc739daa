//! The table, the NetJSON and the page.

use std::fs;
use std::process::Command;

use super::*;

/// Markup, a terminal's escape and a mark that reverses text.
const HOSTILE: &str = "</title></svg><img src=x onerror=a()>\"'&\u{1b}[2J\u{202e}\n";
/// The same in a page that Chromium has read and written out again.
const AS_TEXT: &str =
    r#"&lt;/title&gt;&lt;/svg&gt;&lt;img src=x onerror=a()&gt;"'&amp;\u{1b}[2J\u{202e}\n"#;

const NETDIFF: &str = r#"
import json, sys
from netdiff import NetJsonParser, diff
first, same, cut = (NetJsonParser(text) for text in sys.argv[1:])
removed = diff(first, cut)["removed"]["links"]
print(json.dumps({
    "nodes": len(first.graph.nodes),
    "costs": sorted(cost for _, _, cost in first.graph.edges(data="weight")),
    "same": diff(first, same),
    "removed": [sorted([link["source"], link["target"]]) for link in removed],
}))
"#;

/// Makes a page on `node`, and returns the document that Chromium builds from it.
pub fn in_chromium(node: &Node, options: &[&str]) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let page = folder.path().join("map.html").display().to_string();
    let table = node.ctl(&[&["map", "--html", &page], options].concat())?;
    let is_plain = |c: char| c == '\n' || c.is_ascii() && !c.is_control();
    assert!(table.chars().all(is_plain), "{table:?}");
    assert!(!fs::read_to_string(&page)?.contains("<script"));
    let flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom";
    let done = Command::new(aodv_lab::find_program("chromium")?)
        .args(flags.split(' '))
        .arg(format!("--user-data-dir={}", folder.path().display()))
        .arg(page)
        .output()?;
    ensure!(done.status.success(), "{}", text(&done.stderr));
    Ok(text(&done.stdout))
}

#[test]
fn names_subnets_gateways_and_problems_are_shown() -> Result<()> {
    let topology = "set --use-gateway; node A; node B; node G no-daemon --announce=0.0.0.0/0
        node S --announce=192.168.7.0/24; interface S:lan 192.168.7.1/24 off-mesh
        node X 203.0.113.1/24 no-daemon; interface G:eth0 203.0.113.2/24 off-mesh
        interface B:wlan1; link A B; link B G; link B S; link G:eth0 X";
    mesh(plan(topology)?, |lab| {
        ip(&lab["G"], "route add default via 203.0.113.1")?;
        let rename = r#"echo hill >/proc/sys/kernel/hostname && exec "$0" "$@""#;
        lab["G"].launch(&["unshare", "--uts", "sh", "-c", rename], &[])?;
        lab["G"].wait_until_ready()?;
        ip(&lab["B"], "link set wlan1 down")?;
        wait_for_problem(&lab["B"], "wlan1")?;

        let map = Map::of(lab, "A")?;
        assert_eq!(map.nodes("answered"), "ABGS");
        assert_eq!(map.node("G")["label"], "hill");
        let of = |name, property| &map.node(name)["properties"][property];
        assert_eq!([of("G", "gateway"), of("S", "gateway")], [true, false]);
        assert_eq!(of("S", "subnets"), &json!(["192.168.7.0/24"]));
        assert!(of("B", "problems").to_string().contains("wlan1"));
        assert_eq!(of("A", "problems"), &json!([]));

        let table = lab["A"].ctl(&["map"])?;
        let rows = table.lines().map(str::split_whitespace);
        let rows = Vec::from_iter(rows.map(|row| Vec::from_iter(row).join(" ")));
        let gateway = "10.0.0.3 hill 2 gateway 10.0.0.2 wlan0, 0.10 ms";
        assert!(rows.iter().any(|row| row == gateway), "{table}");
        let is_problem = |row: &String| row.starts_with("10.0.0.2 ") && row.contains("wlan1");
        assert!(rows.iter().any(is_problem), "{table}");
        assert!(table.contains("4 nodes, 3 links, 1 gateway"), "{table}");
        Ok(())
    })
}

#[test]
fn netdiff_reads_the_json_and_finds_just_the_link_that_was_cut() -> Result<()> {
    let python = aodv_lab::find_program("aodvd")?.with_file_name("../netdiff/bin/python");
    ensure!(python.exists(), "no {python:?}; scripts/test installs it");
    mesh(Topology::ring(4)?.set("link_cost=wlan0:1500"), |lab| {
        let json = || lab["A"].ctl(&["map", "--json"]);
        let (first, same) = (json()?, json()?);
        lab.cut("C", "D")?;
        let arguments = ["-c", NETDIFF, &first, &same, &json()?];
        let done = Command::new(&python).args(arguments).output()?;
        ensure!(done.status.success(), "{}", text(&done.stderr));
        let expected = json!({
            "nodes": 4,
            "costs": [1500, 1500, 1500, 1500],
            "same": {"added": null, "removed": null, "changed": null},
            "removed": [["10.0.0.3", "10.0.0.4"]],
        });
        assert_eq!(serde_json::from_slice::<Value>(&done.stdout)?, expected);
        Ok(())
    })
}

/// Waits for a call, and reports a record whose every text is hostile, laid out as the manual says.
fn report_hostile_text(peer: &Peer, origin: &Node) -> Result<()> {
    let (_, mut message) = wait_for("a call", || Ok(peer.air.messages(origin)?.pop()))?;
    let extensions = message.extensions_mut();
    extensions[0].data.truncate(8);
    extensions[0].data.extend([4, 1, 0, 0, 0, 1]);
    let mut piece = [peer.node.address().octets(), [0, 0, 0, 1]].concat();
    for kind in [1, 2, 3, 6] {
        piece.extend([kind, HOSTILE.len() as u8]);
        piece.extend(HOSTILE.bytes());
    }
    piece.extend([5, 13, 10, 0, 0, 1, 0, 2, 5, 0, 0, 0, 100, 0, 0]);
    extensions.push(Extension::new(201, piece));
    peer.send(origin, message)
}

#[test]
fn text_from_another_node_stays_text_in_the_terminal_and_in_chromium() -> Result<()> {
    mesh(Topology::ring(5)?.without_daemon("E")?, |lab| {
        let peer = Peer::new(&lab["E"])?;
        let dom = std::thread::scope(|scope| {
            let asker = scope.spawn(|| in_chromium(&lab["A"], &["--wait", "2"]));
            report_hostile_text(&peer, &lab["A"])?;
            asker.join().unwrap()
        })?;
        assert_eq!(dom.matches("class=\"node answered").count(), 5, "{dom}");
        // Four texts in the tables, and all but the version in tooltips too.
        assert_eq!(dom.matches(AS_TEXT).count(), 7, "{dom}");
        assert!(!dom.contains("<img"), "{dom}");
        Ok(())
    })
}
