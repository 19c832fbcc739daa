//! Holds the source to the boundaries in `docs/development/architecture.md`, and the manual
//! to its links.

mod graph;
mod imports;
mod manual;

use std::fs;
use std::path::{Path, PathBuf};

use graph::Graph;
use toml::Table;

/// A type and the few files with its methods may refer to each other. More is a tangle.
const MAX_CIRCLE: usize = 8;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn manifest(folder: &Path) -> Table {
    let text = fs::read_to_string(folder.join("Cargo.toml")).unwrap();
    text.parse().unwrap()
}

/// Each crate's name, and its folder from the root.
fn crates() -> Vec<(String, PathBuf)> {
    let workspace = manifest(root());
    let members = workspace["workspace"]["members"].as_array().unwrap();
    let named = members.iter().map(|member| {
        let folder = PathBuf::from(member.as_str().unwrap());
        let name = manifest(&root().join(&folder))["package"]["name"].clone();
        (name.as_str().unwrap().to_owned(), folder)
    });
    named.collect()
}

/// Which of our crates depend on which, for tests and builds too.
fn dependencies() -> Graph {
    let (crates, mut graph) = (crates(), Graph::default());
    for (name, folder) in &crates {
        let manifest = manifest(&root().join(folder));
        let kinds = ["dependencies", "dev-dependencies", "build-dependencies"];
        for table in kinds.iter().filter_map(|kind| manifest.get(*kind)) {
            for (other, _) in crates
                .iter()
                .filter(|(other, _)| table.get(other).is_some())
            {
                graph.add(name, other);
            }
        }
    }
    graph
}

/// The files with this extension, at any depth.
fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder).into_iter().flatten() {
        let path = path.unwrap().path();
        match path.extension() {
            Some(own) if own == extension => found.push(path),
            _ => found.extend(files(&path, extension)),
        }
    }
    found
}

#[test]
fn only_the_simulator_and_its_users_hold_both_the_engine_and_the_model() {
    let graph = dependencies();
    let holds = |name: &str, part: &str| name == part || graph.reach(name).contains(part);
    let both = crates().into_iter().map(|(name, _)| name);
    let mut both: Vec<_> = both
        .filter(|name| holds(name, "aodv-engine") && holds(name, "aodv-model"))
        .collect();
    both.sort();
    assert_eq!(both, ["aodv-audit", "aodv-compatibility", "aodv-simulator"]);
}

#[test]
fn no_crates_and_no_top_folders_depend_on_each_other_in_a_circle() {
    let (graph, crates) = (dependencies(), crates());
    assert_eq!(graph.circles(), [[""; 0]; 0]);
    let top_folder = |name: &str| {
        let (_, folder) = crates.iter().find(|(known, _)| known == name).unwrap();
        folder.iter().next().unwrap().display().to_string()
    };
    assert_eq!(graph.merged(top_folder).circles(), [[""; 0]; 0]);
}

#[test]
fn no_folders_of_a_crate_import_each_other_and_no_circle_of_files_is_large() {
    for (name, folder) in crates() {
        let src = root().join(folder).join("src");
        let files = files(&src, "rs").into_iter().map(|path| {
            let text = fs::read_to_string(&path).unwrap();
            (path.strip_prefix(&src).unwrap().to_owned(), text)
        });
        let graph = imports::between(files);
        let folders = graph.merged(|module| module.split("::").next().unwrap().to_owned());
        assert_eq!(folders.circles(), [[""; 0]; 0], "in {name}");
        for circle in graph.circles() {
            assert!(circle.len() <= MAX_CIRCLE, "in {name}: {circle:?}");
        }
    }
}

#[test]
fn a_circle_is_found_through_groups_paths_and_reexports_but_not_through_tests() {
    let files = [
        ("lib.rs", "pub use c::C;"),
        ("a.rs", "use crate::{b::inner::B as Renamed, d};"),
        ("b.rs", "mod inner;"),
        ("b/inner.rs", "fn f() { super::super::C::new(); }"),
        ("c.rs", "fn f(_: crate::a::A) {}"),
        ("d.rs", "#[cfg(test)] mod tests { use crate::a::A; }"),
    ];
    let graph = imports::between(files.map(|(path, text)| (path.into(), text.to_owned())));
    assert_eq!(graph.circles(), [["a", "b::inner", "c"]]);
}

#[test]
fn a_module_with_a_folder_is_named_for_it() {
    for (_, folder) in crates() {
        for part in ["src", "tests", "benches", "examples"] {
            for path in files(&root().join(&folder).join(part), "rs") {
                assert!(!path.ends_with("mod.rs"), "{}", path.display());
            }
        }
    }
}
