//! Subcommands, flags, settings and exit codes.

use anyhow::{Context, Result};

use crate::offered::{Offer, released};
use crate::support::Folder;

#[test]
fn every_subcommand_and_flag_is_there_with_its_default() -> Result<()> {
    let (folder, mut offer) = (Folder::new()?, Offer::default());
    for program in ["aodvd", "aodvctl", "aodv-audit", "aodv-lab", "awn"] {
        add_command(&mut offer, &folder, program)?;
    }
    offer.ensure_covers("flags")
}

/// Reads clap's short help, of `command` and of its subcommands.
fn add_command(offer: &mut Offer, folder: &Folder, command: &str) -> Result<()> {
    offer.add(command.to_owned());
    // Where flags are long, clap moves their descriptions to lines of their own.
    let help = folder
        .run(&format!("{command} -h"), 0)?
        .replace("\n          ", "  ");
    let mut section = "";
    let mut position = 0;
    for line in help.lines() {
        let Some(entry) = line.strip_prefix("  ").map(str::trim) else {
            section = line;
            continue;
        };
        let (usage, about) = entry.split_once("  ").unwrap_or((entry, ""));
        let name = match section {
            "Commands:" if usage != "help" => {
                add_command(offer, folder, &format!("{command} {usage}"))?;
                continue;
            }
            "Arguments:" => {
                position += 1;
                add_argument(offer, &format!("{command} ${position}"), usage)
            }
            _ if usage.starts_with('-') => add_flag(offer, command, usage),
            _ => continue,
        };
        // A default with spaces is a description, which may be reworded.
        if let Some(default) = note(about, "default").filter(|text| !text.contains(' ')) {
            offer.add(format!("{name} defaults to {default}"));
        }
        for value in note(about, "possible values")
            .iter()
            .flat_map(|list| list.split(", "))
        {
            offer.add(format!("{name} takes {value}"));
        }
    }
    Ok(())
}

fn add_argument(offer: &mut Offer, name: &str, usage: &str) -> String {
    offer.add(name.to_owned());
    if usage.starts_with('[') {
        offer.add(format!("{name} is optional"));
    }
    if usage.ends_with("...") {
        offer.add(format!("{name} repeats"));
    }
    name.to_owned()
}

/// `usage` is like `-e, --with <LINES>`.
fn add_flag(offer: &mut Offer, command: &str, usage: &str) -> String {
    let (flags, value) = usage
        .split_once(" <")
        .map_or((usage, ""), |(flags, _)| (flags, " VALUE"));
    let (short, long) = flags.split_once(", ").unzip();
    let name = format!("{command} {}{value}", long.unwrap_or(flags));
    offer.add(name.clone());
    if let Some(short) = short {
        offer.add(format!("{name} is also {short}"));
    }
    name
}

/// The text of `[label: text]`.
fn note<'a>(about: &'a str, label: &str) -> Option<&'a str> {
    let (_, rest) = about.split_once(&format!("[{label}: "))?;
    rest.split(']').next()
}

#[test]
fn every_setting_takes_the_values_that_it_took() -> Result<()> {
    let folder = Folder::new()?;
    for line in released("settings")? {
        let (key, values) = line.split_once(' ').context("a setting with no value")?;
        for value in values.split(' ') {
            folder.run(
                &format!("aodvd --check wlan0 --key-file keys --set {key}={value}"),
                0,
            )?;
        }
    }
    Ok(())
}

#[test]
fn commands_exit_as_they_did() -> Result<()> {
    let folder = Folder::new()?;
    for line in released("exit-codes")? {
        let (code, command) = line.split_once(' ').context("a code with no command")?;
        folder.run(command, code.parse()?)?;
    }
    Ok(())
}
