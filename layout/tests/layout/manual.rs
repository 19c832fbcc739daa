//! The manual's links, as both mdBook and a repository's host follow them.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use crate::{files, root};

#[derive(Default)]
struct Page {
    /// The targets of its links and images.
    links: Vec<String>,
    anchors: BTreeSet<String>,
}

impl Page {
    fn read(path: &Path) -> Self {
        let text = fs::read_to_string(path).unwrap();
        let (mut page, mut heading) = (Self::default(), String::new());
        for event in Parser::new_ext(&text, Options::ENABLE_TABLES) {
            match event {
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.links.push(dest_url.into_string());
                }
                Event::Start(Tag::Heading { .. }) => heading.clear(),
                Event::Text(text) | Event::Code(text) => heading += &text,
                Event::End(TagEnd::Heading(_)) => _ = page.anchors.insert(anchor(&heading)),
                _ => {}
            }
        }
        page
    }
}

fn anchor(heading: &str) -> String {
    let mut anchor = heading.to_lowercase().replace(' ', "-");
    anchor.retain(|c| c.is_alphanumeric() || c == '-' || c == '_');
    anchor
}

fn book() -> PathBuf {
    root().join("docs").canonicalize().unwrap()
}

/// What is wrong with the links of a page. Those to other sites are not followed.
fn faults(path: &Path, book: &Path) -> Vec<String> {
    let fault = |link: &String| {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target = match file {
            "" => path.canonicalize(),
            _ => path.with_file_name(file).canonicalize(),
        };
        let fault = match target {
            Err(_) => "no such file",
            Ok(target) if path.starts_with(book) && !target.starts_with(book) => "not in the book",
            Ok(target) if anchor.is_empty() || Page::read(&target).anchors.contains(anchor) => {
                return None;
            }
            Ok(_) => "no such heading",
        };
        Some(format!("{}: {link}: {fault}", path.display()))
    };
    let links = Page::read(path).links;
    let local = links.iter().filter(|link| !link.contains("://"));
    local.filter_map(fault).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let beside = ["README.md", "CONTRIBUTING.md", "SECURITY.md"].map(|name| root().join(name));
    let pages = files(&book(), "md").into_iter().chain(beside);
    let faults: Vec<_> = pages.flat_map(|page| faults(&page, &book())).collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn the_summary_lists_every_page_once() {
    let summary = book().join("SUMMARY.md");
    let links = Page::read(&summary).links;
    let mut listed: Vec<_> = links.iter().map(|link| book().join(link)).collect();
    let mut pages = files(&book(), "md");
    listed.push(summary);
    listed.sort();
    pages.sort();
    assert_eq!(listed, pages);
}

#[test]
fn the_pages_that_the_source_names_exist() {
    for (_, folder) in crate::crates() {
        let folder = root().join(folder);
        for path in ["src", "tests"]
            .map(|part| files(&folder.join(part), "rs"))
            .concat()
        {
            let text = fs::read_to_string(&path).unwrap();
            let words = text.split(|c: char| !c.is_alphanumeric() && !"/.-".contains(c));
            let words = words.map(|word| word.trim_end_matches('.'));
            for page in words.filter(|word| word.starts_with("docs/") && word.ends_with(".md")) {
                assert!(root().join(page).exists(), "{}: {page}", path.display());
            }
        }
    }
}

#[test]
fn each_kind_of_broken_link_is_found() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("links");
    fs::create_dir_all(folder.join("book")).unwrap();
    let book = folder.join("book").canonicalize().unwrap();
    let text = "# The `radio's` [use](a.md)\n\n`[code](x)` [b](#the-radios-use) ![c](gone.svg)\n\n\
                | [d](a.md#use) |\n|---|\n| [e](../out) |";
    fs::write(book.join("a.md"), text).unwrap();
    fs::write(folder.join("out"), "").unwrap();
    let faults = faults(&book.join("a.md"), &book);
    let faults = faults.iter().map(|fault| fault.split_once(": ").unwrap().1);
    assert!(faults.eq([
        "gone.svg: no such file",
        "a.md#use: no such heading",
        "../out: not in the book"
    ]));
}
