//! The specification's text, with the branches that each line holds.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use aodv_findings::Coverage;
use aodv_model::Spec;
use aodv_terminal::printable;
use serde::Serialize;

use super::subject::Specification;

const MAX_LINES: usize = 10_000;
const MAX_LINE_CHARS: usize = 400;

#[derive(Serialize)]
pub(super) struct Listing {
    name: String,
    lines: Vec<String>,
    line_count: usize,
    /// By line: the process, how many branches were taken, and how many there are.
    branches: BTreeMap<usize, (String, usize, usize)>,
}

pub(super) fn listings(specs: &[Specification], coverage: &Coverage) -> Vec<Listing> {
    let mut files = BTreeMap::<_, BTreeMap<_, _>>::new();
    // At most one is the user's own.
    let root = specs.iter().find_map(|(_, path)| *path);
    files.extend(root.map(|root| (root.display().to_string(), BTreeMap::new())));
    let sites = specs
        .iter()
        .flat_map(|(spec, _)| spec.branches().into_iter().map(|site| spec.site(site)));
    for site in sites {
        let lines = files.entry(site.file.to_owned()).or_default();
        let line = lines
            .entry(site.line)
            .or_insert((site.process.to_owned(), 0_usize, 0));
        (line.1, line.2) = (line.1 + 1, line.2 + 1);
    }
    for missed in &coverage.missed {
        let lines = files.get_mut(&missed.file);
        if let Some(line) = lines.and_then(|lines| lines.get_mut(&(missed.line as usize))) {
            line.1 = line.1.saturating_sub(1);
        }
    }
    let mut room = MAX_LINES;
    let listing = |(name, branches): (String, _)| {
        let text = text(&name, root).replace("\r\n", "\n").replace('\r', "\n");
        let lines = text.trim_start_matches('\u{feff}').lines().take(room);
        let lines = lines.map(|line| printable(&line.replace('\t', "    ")));
        let lines: Vec<_> = lines
            .map(|line| super::text::clip(&line, MAX_LINE_CHARS))
            .collect();
        room -= lines.len();
        Listing {
            name: printable(&name),
            lines,
            line_count: text.lines().count(),
            branches,
        }
    };
    files.into_iter().map(listing).collect()
}

/// As for `include`, a file beside the user's comes before a built-in one of that name.
fn text(name: &str, root: Option<&Path>) -> String {
    let is_own = root.is_some_and(|root| root == name || root.with_file_name(name).is_file());
    match Spec::builtin_text(name) {
        Ok(text) if !is_own => text.to_owned(),
        // A pipe cannot be read a second time.
        _ if !Path::new(name).is_file() => "// It is not a file that can be read again.".to_owned(),
        _ => fs::read_to_string(name).unwrap_or_else(|why| format!("// It cannot be read: {why}")),
    }
}
