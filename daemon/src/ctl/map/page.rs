//! The map as one page. It has no script, and its policy lets it run and load none.

use std::fmt::Write;

use super::drawing::{self, classes, escape};
use super::graph::Graph;

const STYLE: &str = include_str!("page.css");

const LEGEND: &str = "<p class=\"legend\"><span>◎ this node</span> <span>■ gateway</span> \
    <span class=\"troubled\">● has a problem</span> <span class=\"silent\">● did not answer</span> \
    <span class=\"gone\">○ gone</span> <span class=\"weak\">╍ weak link</span> \
    <span class=\"troubled\">╍ one-way link</span> \
    <span>Point at a node or a link for more. A cost is the airtime of a full frame.</span></p>";

pub(super) fn html(graph: &Graph) -> String {
    let title = format!("The mesh as seen from {}", graph.origin);
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n<h1>{title}</h1>\n<p>{}</p>\n",
        graph.summary()
    );
    for gap in &graph.gaps {
        let _ = writeln!(page, "<p class=\"gap\">Incomplete: {}.</p>", escape(gap));
    }
    let _ = writeln!(page, "<figure>{}</figure>\n{LEGEND}", drawing::svg(graph));
    page + &problems(graph) + &nodes(graph) + "</html>\n"
}

fn problems(graph: &Graph) -> String {
    let mut rows = String::new();
    for (address, node) in &graph.nodes {
        for remark in node.remarks() {
            let _ = writeln!(
                rows,
                "<tr class=\"{}\"><th><a href=\"#{address}\">{address}</a><td>{}",
                classes(node),
                escape(&remark)
            );
        }
    }
    match rows.is_empty() {
        true => rows,
        false => format!("<h2>Problems</h2>\n<table>\n{rows}</table>\n"),
    }
}

fn nodes(graph: &Graph) -> String {
    let mut table = String::from(
        "<h2>Nodes</h2>\n<table>\n\
         <tr><th>Node<th>Name<th>Version<th>Hops<th>Offers<th>Neighbours\n",
    );
    for (address, node) in &graph.nodes {
        let _ = write!(
            table,
            "<tr id=\"{address}\" class=\"{}\"><th>{address}<td>{}<td>{}<td>{}<td>{}<td>",
            classes(node),
            escape(&node.name),
            escape(&node.version),
            node.hops.map(|hops| hops.to_string()).unwrap_or_default(),
            node.offers(),
        );
        for link in &node.links {
            let (to, text) = (link.seen.address, escape(&link.describe()));
            let _ = write!(table, "<div><a href=\"#{to}\">{to}</a> {text}</div>");
        }
        table.push('\n');
    }
    table + "</table>\n"
}
