//! The graph as SVG.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::net::Ipv4Addr;

use super::graph::{Graph, Link, Node};
use super::layout;
use crate::ctl::tables::cost;

/// The layout's time and memory grow with the square of this.
const MAX_NODES: usize = 1000;
/// More links than this have their costs only in their tooltips and in the table.
const MAX_LABELLED: usize = 40;
/// Characters of a name under its node.
const MAX_LABEL: usize = 18;
const MARGIN: [f32; 2] = [80.0, 50.0];

/// Text for an element or a quoted attribute.
pub(super) fn escape(text: &str) -> String {
    let special = |c| matches!(c, '&' | '<' | '>' | '"' | '\'');
    let escape = |c| match special(c) {
        true => format!("&#{};", c as u32),
        false => c.to_string(),
    };
    text.chars().map(escape).collect()
}

pub(super) fn svg(graph: &Graph) -> String {
    let count = graph.nodes.len();
    if count > MAX_NODES {
        return format!("<p>A graph of more than {MAX_NODES} nodes is not drawn.</p>");
    }
    let index: BTreeMap<_, _> = graph.nodes.keys().copied().zip(0..).collect();
    let pairs = graph.pairs();
    // A poor link is most likely a long one.
    let length = |links: &[(_, &Link)]| 1 + u16::from(links.iter().any(|(_, link)| link.weak));
    let edges = pairs
        .iter()
        .map(|(pair, links)| (pair.map(|end| index[&end]), length(links)));
    let edges = Vec::from_iter(edges);
    let labelled = pairs.len() <= MAX_LABELLED;
    let mut places = scaled(layout::place(count, &edges), labelled);
    let mut namesakes = BTreeMap::<&str, usize>::new();
    for node in graph.nodes.values() {
        *namesakes.entry(&node.name).or_default() += 1;
    }
    let named = namesakes
        .iter()
        .any(|(name, count)| !name.is_empty() && *count == 1);
    layout::separate(&mut places, [76.0, if named { 62.0 } else { 44.0 }]);
    let at = |address| [0, 1].map(|axis| MARGIN[axis] + places[index[&address]][axis]);
    let [width, height] = [0, 1].map(|axis| 2.0 * MARGIN[axis] + extent(&places, axis));
    let least = width * 0.7;
    let mut svg = format!(
        "<svg viewBox=\"0 0 {width:.0} {height:.0}\" aria-label=\"The mesh as a graph\" \
         style=\"max-width:{width:.0}px;min-width:{least:.0}px\">"
    );
    for (pair, links) in &pairs {
        line(&mut svg, pair.map(at), links, labelled);
    }
    for (&address, node) in &graph.nodes {
        // Routers often keep the name that they came with.
        let name = Some(&*node.name).filter(|name| namesakes[name] == 1);
        let origin = address == graph.origin;
        dot(&mut svg, at(address), address, node, name, origin);
    }
    svg + "</svg>"
}

fn extent(places: &[[f32; 2]], axis: usize) -> f32 {
    places.iter().map(|place| place[axis]).fold(0.0, f32::max)
}

/// From hops to pixels.
fn scaled(places: Vec<[f32; 2]>, labelled: bool) -> Vec<[f32; 2]> {
    let [width, height] = [0, 1].map(|axis| extent(&places, axis));
    // A dense mesh is few hops across, and its nodes need room all the same.
    let crowded = 100.0 * (places.len() as f32 / ((width + 0.5) * (height + 0.5))).sqrt();
    let filling = (1000.0 / width).min(550.0 / height).min(260.0);
    let unit = crowded
        .max(filling)
        .max(if labelled { 170.0 } else { 60.0 });
    Vec::from_iter(places.into_iter().map(|place| place.map(|x| x * unit)))
}

fn line(svg: &mut String, ends: [[f32; 2]; 2], links: &[(Ipv4Addr, &Link)], labelled: bool) {
    let [[x1, y1], [x2, y2]] = ends;
    let all = |holds: fn(&Link) -> bool| links.iter().all(|(_, link)| holds(link));
    let class = match () {
        () if all(|link| !link.is_present()) => "gone",
        () if all(|link| link.one_way) => "one-way",
        () if all(|link| link.weak) => "weak",
        () => "sound",
    };
    let describe = |(from, link): &(_, &Link)| {
        escape(&format!(
            "{from} hears {}: {}",
            link.seen.address,
            link.describe()
        ))
    };
    let title = Vec::from_iter(links.iter().map(describe)).join("\n");
    let _ = write!(
        svg,
        "<g class=\"link {class}\"><title>{title}</title>\
         <path d=\"M{x1:.0} {y1:.0}L{x2:.0} {y2:.0}\"/>"
    );
    let costs = links.iter().map(|(_, link)| link.seen.cost_us);
    if let (Some(least), Some(most), true) = (costs.clone().min(), costs.max(), labelled) {
        let (x, y) = ((x1 + x2) / 2.0, (y1 + y2) / 2.0 + 4.0);
        let text = match least == most {
            true => cost(most),
            false => format!("{}–{}", cost(least).trim_end_matches(" ms"), cost(most)),
        };
        let _ = write!(svg, "<text x=\"{x:.0}\" y=\"{y:.0}\">{text}</text>");
    }
    svg.push_str("</g>\n");
}

/// The classes of a node's dot, and of its row.
pub(super) fn classes(node: &Node) -> String {
    let troubled = if node.problems.is_empty() {
        ""
    } else {
        " troubled"
    };
    format!("{}{troubled}", node.state.name())
}

fn dot(
    svg: &mut String,
    [x, y]: [f32; 2],
    address: Ipv4Addr,
    node: &Node,
    name: Option<&str>,
    origin: bool,
) {
    let facts = [address.to_string(), node.name.clone(), node.offers()];
    let facts = facts.into_iter().chain(node.remarks());
    let title = escape(&Vec::from_iter(facts.filter(|fact| !fact.is_empty())).join("\n"));
    let shape = match node.gateway {
        true => "<rect class=\"dot\" x=\"-9\" y=\"-9\" width=\"18\" height=\"18\"/>",
        false => "<circle class=\"dot\" r=\"8\"/>",
    };
    let ring = if origin {
        "<circle class=\"ring\" r=\"14\"/>"
    } else {
        ""
    };
    let _ = write!(
        svg,
        "<a class=\"node {}\" href=\"#{address}\" transform=\"translate({x:.0} {y:.0})\">\
         <title>{title}</title>{ring}{shape}<text y=\"26\">{address}</text>",
        classes(node)
    );
    let subnets = match &node.subnets[..] {
        [] => String::new(),
        [only] => only.to_string(),
        many => format!("{} subnets", many.len()),
    };
    for (y, text) in [(-18, name.unwrap_or_default()), (39, &subnets)] {
        let mut label: String = text.chars().take(MAX_LABEL).collect();
        if label.len() < text.len() {
            label.push('…');
        }
        if !label.is_empty() {
            let _ = write!(svg, "<text y=\"{y}\">{}</text>", escape(&label));
        }
    }
    svg.push_str("</a>\n");
}
