//! The map as a NetJSON NetworkGraph.
//!
//! netdiff compares all `properties`, and cannot take a list in those of a link. So what differs
//! from one map to the next by chance stands beside them.

use serde_json::json;

use super::graph::Graph;
use crate::ctl::tables::cost;

pub(super) fn text(graph: &Graph) -> String {
    let nodes = graph.nodes.iter().map(|(address, node)| {
        let label = Some(node.name.clone()).filter(|name| !name.is_empty());
        json!({
            "id": address,
            "label": label.unwrap_or_else(|| address.to_string()),
            "hops": node.hops,
            "properties": {
                "state": node.state.name(),
                "version": node.version,
                "gateway": node.gateway,
                "subnets": node.subnets,
                "problems": node.problems,
            },
        })
    });
    let links = graph.links().map(|(source, link)| {
        json!({
            "source": source,
            "target": link.seen.address,
            "cost": link.seen.cost_us,
            "cost_text": cost(link.seen.cost_us),
            "calls_heard": link.seen.calls,
            "in_use": link.seen.in_use,
            "silent_s": link.seen.silent_s,
            "properties": {
                "interface": link.interface,
                "measured": link.seen.measured,
                "one_way": link.one_way,
                "gone": !link.is_present(),
            },
        })
    });
    let graph = json!({
        "type": "NetworkGraph",
        "protocol": "AODV",
        "version": env!("CARGO_PKG_VERSION"),
        "metric": "airtime_us",
        "router_id": graph.origin,
        "complete": graph.gaps.is_empty(),
        "gaps": graph.gaps,
        "nodes": Vec::from_iter(nodes),
        "links": Vec::from_iter(links),
    });
    format!("{graph}\n")
}
