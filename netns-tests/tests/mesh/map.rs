//! `aodvctl map`, and `aodvctl neighbors --ask`.

mod guards;
mod links;
mod outputs;
mod silent;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

/// A NetJSON graph, with the lab's names for the nodes.
struct Map<'a> {
    lab: &'a Lab,
    json: Value,
}

impl<'a> Map<'a> {
    fn of(lab: &'a Lab, origin: &str) -> Result<Self> {
        Self::with(lab, origin, &[])
    }

    fn with(lab: &'a Lab, origin: &str, options: &[&str]) -> Result<Self> {
        let text = lab[origin].ctl(&[&["--json", "map"], options].concat())?;
        let json = serde_json::from_str(&text)?;
        Ok(Self { lab, json })
    }

    fn all(&self, list: &str) -> impl Iterator<Item = &Value> {
        self.json[list].as_array().into_iter().flatten()
    }

    fn name(&self, id: &Value) -> &'a str {
        let mut nodes = self.lab.nodes().iter();
        let node = nodes.find(|node| *id == node.address().to_string());
        node.map_or("?", Node::name)
    }

    fn node(&self, name: &str) -> &Value {
        let found = self.all("nodes").find(|n| self.name(&n["id"]) == name);
        found.unwrap_or_else(|| panic!("no {name} in {}", self.json))
    }

    /// The nodes in this state, as in `ABC`.
    fn nodes(&self, state: &str) -> String {
        let nodes = self.all("nodes");
        let nodes = nodes.filter(|node| node["properties"]["state"] == state);
        nodes.map(|node| self.name(&node["id"])).collect()
    }

    fn ends(&self, link: &Value) -> String {
        [self.name(&link["source"]), self.name(&link["target"])].concat()
    }

    /// As in `AB BA`, each with the node that reports it first.
    fn links(&self) -> String {
        Vec::from_iter(self.all("links").map(|link| self.ends(link))).join(" ")
    }

    fn link(&self, ends: &str) -> Vec<&Value> {
        (self.all("links").filter(|link| self.ends(link) == ends)).collect()
    }

    /// Every node of the lab has answered.
    #[track_caller]
    fn assert_whole(&self) {
        let names = String::from_iter(self.lab.nodes().iter().map(Node::name));
        assert_eq!(self.nodes("answered"), names);
        assert_eq!(self.json["complete"], true, "{}", self.json["gaps"]);
    }
}

fn capture_all(lab: &Lab) -> Result<Vec<Capture>> {
    (lab.nodes().iter().map(|node| node.capture("wlan0"))).collect()
}

/// How many messages of maps the node has `sent` or `received`.
fn messages(node: &Node, group: &str) -> Result<u64> {
    let count = &ask(node, "status")?["counters"][group]["map"];
    Ok(count.as_u64().unwrap_or(0))
}

fn assert_no_route_ever_changed(lab: &Lab) -> Result<()> {
    for node in lab.nodes() {
        node.all_steps()?;
        for step in node.trace()?.iter().filter(|line| line["n"].is_u64()) {
            assert_eq!(step["routes"], json!([]), "at {}", node.name());
        }
    }
    Ok(())
}

#[test]
fn an_idle_grid_is_mapped_with_no_route_and_is_silent_again() -> Result<()> {
    mesh(Topology::grid(3, 2)?, |lab| {
        let captures = capture_all(lab)?;
        let map = Map::of(lab, "F")?;
        map.assert_whole();
        assert_eq!(map.links(), "AB AD BA BC BE CB CF DA DE EB ED EF FC FE");
        assert_eq!(map.node("A")["hops"], 3);
        // Longer than any pause within a survey.
        wait_for_silence(&captures, ms(1600))?;
        assert_no_route_ever_changed(lab)
    })
}

#[test]
fn neighbors_can_ask_who_is_in_range() -> Result<()> {
    mesh(Topology::chain(4)?, |lab| {
        assert_eq!(ask(&lab["B"], "neighbors")?["neighbors"], json!([]));
        let table = lab["B"].ctl(&["neighbors", "--ask"])?;
        let rows = table.lines().filter(|row| row.ends_with("in range"));
        let found = BTreeSet::from_iter(rows.filter_map(|row| row.split(' ').next()));
        assert_eq!(found, ["10.0.0.1", "10.0.0.3"].into(), "{table}");
        assert_eq!(messages(&lab["D"], "received")?, 0);

        lab.cut("A", "B")?;
        let answer: Value =
            serde_json::from_str(&lab["B"].ctl(&["--json", "neighbors", "--ask"])?)?;
        let found = answer["neighbors"].as_array().context("no list")?;
        assert!(matches!(&found[..], [c] if c["address"] == "10.0.0.3" && c["in_range"] == true));
        assert_no_route_ever_changed(lab)
    })
}

#[test]
fn a_flow_keeps_its_route_while_every_node_makes_a_map() -> Result<()> {
    mesh(Topology::chain(5)?, |lab| {
        let flow = flow(lab, "A", "C")?;
        std::thread::scope(|scope| {
            let ask = |node: &Node| Map::of(lab, node.name()).map(|map| map.assert_whole());
            let nodes = lab.nodes().iter();
            let askers = Vec::from_iter(nodes.map(|node| scope.spawn(move || ask(node))));
            askers.into_iter().try_for_each(|a| a.join().unwrap())
        })?;
        flow.wait_for_delivery(10)?;
        assert_eq!(path(lab, "A", "C")?, "ABC");
        assert_eq!(lab["A"].originated_rreqs()?.len(), 1);
        Ok(())
    })
}

#[test]
#[ignore = "starts 200 daemons"]
fn two_hundred_nodes_are_mapped_and_drawn() -> Result<()> {
    mesh(Topology::grid(20, 10)?, |lab| {
        let start = std::time::Instant::now();
        let map = Map::of(lab, "A")?;
        let elapsed = start.elapsed();
        map.assert_whole();
        assert_eq!(map.all("links").count(), 2 * (19 * 10 + 20 * 9));
        // That depends on the machine's load. `aodv-map`'s tests bound it in simulated time.
        println!("the map took {elapsed:?}");
        let captures = [&lab["A"], &lab["GR"]].map(|node| node.capture("wlan0"));
        wait_for_silence(&captures.into_iter().collect::<Result<Vec<_>>>()?, ms(3000))?;
        let dom = outputs::in_chromium(&lab["GR"], &[])?;
        assert_eq!(dom.matches("class=\"node answered").count(), 200);
        assert_no_route_ever_changed(lab)
    })
}
