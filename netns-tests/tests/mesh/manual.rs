//! The manual's commands, taken from its pages. `docs/development/testing.md` has the rules.

mod page;
mod terminal;

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::Instant;

use page::{Example, Item};
use terminal::{Session, shell};

use crate::support::*;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Does all that a page says, as its reader would.
fn follow(page: &str) -> Result<()> {
    let items = page::parse(&fs::read_to_string(root().join(page))?)?;
    let scratch = tempfile::tempdir()?;
    for folder in ["conformance", "model"] {
        symlink(root().join(folder), scratch.path().join(folder))?;
    }
    let mut reader = Reader {
        folder: scratch.path().into(),
        lab: None,
    };
    for item in items {
        match item {
            Item::File { name, content } => fs::write(reader.folder.join(name), content)?,
            Item::Example(example) => reader
                .run(&example)
                .with_context(|| format!("{page}:{}: {}", example.line, example.command))?,
        }
    }
    ensure!(reader.lab.is_none(), "{page} does not `quit` its lab");
    Ok(())
}

struct Reader {
    folder: PathBuf,
    lab: Option<Session>,
}

impl Reader {
    fn run(&mut self, example: &Example) -> Result<()> {
        let command = example.command.as_str();
        let printed = if example.in_lab && command == "quit" {
            self.lab.take().context("no lab runs")?.quit()?
        } else if example.in_lab {
            return self.repeat(example);
        } else if let Some(folder) = command.strip_prefix("cd ") {
            self.folder.push(folder);
            String::new()
        } else if command.starts_with("aodv-lab run ") {
            let lab = Session::start(&self.folder, command)?;
            self.lab.insert(lab).read_to_prompt()?
        } else {
            // The script would first build what is already built.
            let command = command.replace("scripts/demo", "aodv-lab demo");
            shell(&self.folder, &command)?
        };
        example.check(&printed)
    }

    /// A reader takes seconds to type the next command, in which the mesh settles.
    fn repeat(&mut self, example: &Example) -> Result<()> {
        let (lab, start) = (self.lab.as_mut().context("no lab runs")?, Instant::now());
        loop {
            let outcome = example.check(&lab.enter(&example.command)?);
            // A second ping would hide that the first was lost.
            let is_final = example.command.starts_with("ping ") || start.elapsed() > PATIENCE;
            if outcome.is_ok() || is_final {
                return outcome;
            }
            std::thread::sleep(ms(100));
        }
    }
}

macro_rules! pages {
    ($($(#[$tier:meta])? $test:ident: $page:literal,)*) => {
        const FOLLOWED: &[&str] = &[$($page),*];

        $(#[test] $(#[$tier])? fn $test() -> Result<()> { follow($page) })*
    };
}

pages! {
    #[ignore = "long tier"] the_readme_shows_the_demo: "README.md",
    the_first_mesh_goes_as_shown: "docs/guide/first-mesh.md",
    the_gateways_go_as_shown: "docs/guide/gateways.md",
    the_changed_rule_loops_and_the_mended_one_is_proved: "docs/research/changing-a-rule.md",
    #[ignore = "long tier"] the_ns3_run_gives_the_figures_and_the_suspect: "docs/research/ns-3-run.md",
    the_language_s_example_goes_as_shown: "docs/research/awn.md",
    the_scenarios_go_as_shown: "docs/research/scenarios.md",
}

#[test]
fn just_the_pages_with_a_console_block_are_followed() -> Result<()> {
    let summary = fs::read_to_string(root().join("docs/SUMMARY.md"))?;
    let listed = summary
        .split(['(', ')'])
        .filter(|part| part.ends_with(".md"));
    let listed = listed.map(|page| format!("docs/{page}"));
    for page in listed.chain(["README.md".into()]) {
        let items = page::parse(&fs::read_to_string(root().join(&page))?)?;
        assert_eq!(FOLLOWED.contains(&&*page), !items.is_empty(), "{page}");
    }
    Ok(())
}

#[test]
fn the_commands_for_real_nodes_succeed_on_a_node_of_the_lab() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path().to_str().context("not UTF-8")?;
    mesh(Topology::chain(2)?, |lab| {
        for page in [
            "README.md",
            "docs/guide/gateways.md",
            "docs/guide/map.md",
            "docs/guide/security.md",
            "docs/guide/troubleshooting.md",
            "docs/reference/settings.md",
        ] {
            let mut count = 0;
            for line in page::shell_lines(&fs::read_to_string(root().join(page))?) {
                let line = line.trim_start_matches("sudo ").replace("/etc/aodvd", ".");
                let command = match line.split_once(' ') {
                    Some(("aodvd", rest)) => format!("aodvd --check {rest}"),
                    // `monitor` never ends.
                    Some(("aodvctl", rest)) if !rest.starts_with("monitor") => line,
                    _ => continue,
                };
                let script = format!("cd \"$0\" && {command}");
                lab["A"].output(&["sh", "-c", &script, folder])?;
                count += 1;
            }
            ensure!(count > 0, "{page} has no such command");
        }
        Ok(())
    })
}
