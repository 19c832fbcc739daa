//! Which files of a crate import which.

use std::collections::BTreeMap;
use std::path::PathBuf;

use syn::UseTree;
use syn::visit::{self, Visit};

use crate::graph::Graph;

/// A path from the crate's root, or as it is written.
type Name = Vec<String>;

/// The paths in one file, outside its tests.
#[derive(Default)]
struct Paths {
    imported: Vec<Name>,
    inline: Vec<Name>,
}

impl Paths {
    fn import(&mut self, mut prefix: Name, tree: &UseTree) {
        match tree {
            UseTree::Path(path) => {
                prefix.push(path.ident.to_string());
                return self.import(prefix, &path.tree);
            }
            UseTree::Group(group) => {
                return (group.items.iter()).for_each(|item| self.import(prefix.clone(), item));
            }
            UseTree::Name(name) => prefix.push(name.ident.to_string()),
            UseTree::Rename(name) => prefix.push(name.ident.to_string()),
            UseTree::Glob(_) => {}
        }
        self.imported.push(prefix);
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(Vec::new(), &item.tree);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.ident != "tests" {
            visit::visit_item_mod(self, item);
        }
    }

    /// `pub(super)` imports nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            let words = path.segments.iter().map(|part| part.ident.to_string());
            self.inline.push(words.collect());
        }
        visit::visit_path(self, path);
    }
}

struct Modules(BTreeMap<Name, Paths>);

impl Modules {
    /// `None` for a path into another crate.
    fn absolute(&self, from: &Name, path: &[String]) -> Option<Name> {
        let (first, rest) = path.split_first()?;
        match first.as_str() {
            "crate" => Some(rest.to_vec()),
            "self" => Some([from, rest].concat()),
            "super" => {
                let parent = from.split_last()?.1.to_vec();
                self.absolute(&parent, rest)
                    .or(Some([&parent, rest].concat()))
            }
            _ => (self.0.contains_key(&[from, &path[..1]].concat())).then(|| [from, path].concat()),
        }
    }

    /// The file that defines the item, behind any re-export.
    fn home(&self, item: &Name) -> Name {
        let is_file = |len: &usize| self.0.contains_key(&item[..*len]);
        let file = item[..(0..=item.len()).rfind(is_file).unwrap_or(0)].to_vec();
        let imports = self
            .0
            .get(&file)
            .into_iter()
            .flat_map(|paths| &paths.imported);
        let mut sources = imports.filter_map(|path| self.absolute(&file, path));
        match sources
            .find(|source| source.last() == item.get(file.len()) && !item.starts_with(source))
        {
            Some(source) => self.home(&source),
            None => file,
        }
    }
}

/// Takes each file's path within `src`, and its text. Names files as `a::b`, and `lib.rs` as nothing.
pub fn between(files: impl IntoIterator<Item = (PathBuf, String)>) -> Graph {
    let mut modules = Modules(BTreeMap::new());
    for (path, text) in files {
        let stem = path.with_extension("");
        let mut name: Name = stem.iter().map(|part| part.display().to_string()).collect();
        // Programs are crates of their own.
        if ["bin", "main"].contains(&name[0].as_str()) || name.contains(&"tests".to_owned()) {
            continue;
        }
        name.retain(|part| part != "lib");
        let mut paths = Paths::default();
        paths.visit_file(&syn::parse_file(&text).unwrap());
        modules.0.insert(name, paths);
    }
    let mut graph = Graph::default();
    for (name, paths) in &modules.0 {
        let all = paths.imported.iter().chain(&paths.inline);
        for item in all.filter_map(|path| modules.absolute(name, path)) {
            graph.add(&name.join("::"), &modules.home(&item).join("::"));
        }
    }
    graph
}
