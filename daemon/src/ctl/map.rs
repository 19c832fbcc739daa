//! `aodvctl map`: makes one graph of the nodes' records, and shows it as text, JSON or a page.

mod drawing;
mod graph;
mod layout;
mod netjson;
mod page;
mod table;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use self::graph::Graph;
use crate::control::api::Map;

/// Writes the page, if one is wanted, and returns what to print.
pub(super) fn show(map: Map, html: Option<&Path>, json: bool) -> Result<String> {
    let graph = Graph::new(map);
    if let Some(path) = html {
        fs::write(path, page::html(&graph)).with_context(|| format!("cannot write {path:?}"))?;
    }
    Ok(if json {
        netjson::text(&graph)
    } else {
        table::text(&graph)
    })
}
