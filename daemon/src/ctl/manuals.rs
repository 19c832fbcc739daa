//! Man pages and shell completions, made from the programs' own options.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::{Generator, Shell};

const EXAMPLE: &str = include_str!("../../aodvd.toml");

pub(super) fn write(dir: &Path) -> Result<()> {
    let (daemon, client) = (crate::config::Options::command(), super::Options::command());
    let mut files = Vec::new();
    for (mut command, section, example) in [(daemon, 8, Some(EXAMPLE)), (client, 1, None)] {
        let (name, mut page) = (command.get_name().to_owned(), Vec::new());
        aodv_terminal::write_manual(command.clone(), example, &mut page)?;
        files.push((format!("{name}.{section}"), page));
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command, &name, &mut script);
            files.push((shell.file_name(&name), script));
        }
    }
    let write = |(name, bytes): (String, _)| fs::write(dir.join(name), bytes);
    let written = fs::create_dir_all(dir).and_then(|()| files.into_iter().try_for_each(write));
    written.with_context(|| format!("cannot write to {dir:?}"))
}
