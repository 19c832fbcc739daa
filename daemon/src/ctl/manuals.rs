//! Man pages and shell completions, made from the programs' own options.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use clap::{Command, CommandFactory};
use clap_complete::{Generator, Shell};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

const EXAMPLE: &str = include_str!("../../aodvd.toml");

pub(super) fn write(dir: &Path) -> Result<()> {
    let (daemon, client) = (crate::config::Options::command(), super::Options::command());
    let mut files = vec![
        ("aodvd.8".into(), daemon_page(daemon.clone())?),
        ("aodvctl.1".into(), client_page(client.clone())?),
    ];
    for mut command in [daemon, client] {
        let name = command.get_name().to_owned();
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

fn daemon_page(command: Command) -> io::Result<Vec<u8>> {
    let mut rest = Roff::new();
    rest.control("SH", ["CONFIGURATION"]);
    rest.text([
        roman("Each key of this example also works with "),
        bold("--set"),
        roman("."),
    ]);
    rest.control("PP", []).control("nf", []);
    for line in EXAMPLE.lines() {
        rest.text([roman(line)]);
    }
    rest.control("fi", []);
    page(command, "8", rest, "aodvctl")
}

fn client_page(command: Command) -> io::Result<Vec<u8>> {
    let mut rest = Roff::new();
    rest.control("SH", ["COMMANDS"]);
    for action in command.get_subcommands() {
        let about = |text: Option<&clap::builder::StyledStr>| {
            text.map(ToString::to_string).unwrap_or_default()
        };
        let usage = action.clone().render_usage().to_string();
        rest.control("TP", [])
            .text([bold(usage.trim_start_matches("Usage: "))]);
        rest.text([roman(about(action.get_about()))]);
        for argument in action.get_positionals() {
            let name = argument
                .get_value_names()
                .and_then(<[_]>::first)
                .map_or("", |name| name.as_str());
            rest.control("br", [])
                .text([roman(format!("{name}: {}", about(argument.get_help())))]);
        }
    }
    page(command, "1", rest, "aodvd")
}

fn page(command: Command, section: &str, mut rest: Roff, other: &str) -> io::Result<Vec<u8>> {
    let (man, mut page) = (Man::new(command).section(section), Vec::new());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    let other_section = if section == "8" { "(1)" } else { "(8)" };
    rest.control("SH", ["SEE ALSO"]);
    rest.text([
        bold(other),
        roman(other_section),
        roman(", RFC 3561, and the manual in /usr/share/doc/aodvd"),
    ]);
    page.write_all(rest.render().as_bytes())?;
    Ok(page)
}
