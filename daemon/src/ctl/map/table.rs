//! The map for a terminal.

use super::graph::{Graph, Link, Node};
use crate::ctl::tables::table;

/// A row for each link, with the node in its first; then the problems; then the sum.
pub(super) fn text(graph: &Graph) -> String {
    let head = ["NODE", "NAME", "HOPS", "OFFERS", "NEIGHBOR", "LINK"].map(String::from);
    let rows = graph.nodes.iter().flat_map(|(address, node)| {
        let own = [
            address.to_string(),
            node.name.clone(),
            node.hops.map(|hops| hops.to_string()).unwrap_or_default(),
            node.offers(),
        ];
        rows(own, node)
    });
    let mut text = table([head].into_iter().chain(rows)) + "\n";
    let remarks = graph.nodes.iter().flat_map(|(address, node)| {
        let remarks = node.remarks().into_iter();
        remarks.map(|remark| [address.to_string(), remark])
    });
    let remarks = table(remarks);
    if !remarks.is_empty() {
        text += &(remarks + "\n");
    }
    text += &(graph.summary() + "\n");
    for gap in &graph.gaps {
        text += &format!("incomplete: {gap}\n");
    }
    text
}

fn rows(own: [String; 4], node: &Node) -> Vec<[String; 6]> {
    let cells = |link: &Link| (link.seen.address.to_string(), link.describe());
    let mut links = node.links.iter().map(cells);
    let ([address, name, hops, offers], first) = (own, links.next().unwrap_or_default());
    // An empty cell would get a dash.
    let blank = || " ".to_owned();
    let further = links.map(|(to, link)| [blank(), blank(), blank(), blank(), to, link]);
    let first = [address, name, hops, offers, first.0, first.1];
    [first].into_iter().chain(further).collect()
}
