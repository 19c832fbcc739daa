//! Man pages, made from a program's own options.

use std::io::{self, ErrorKind, Write};

use clap::{Arg, ArgAction, Command, Parser};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

/// Each program, and its section of the manual.
const PROGRAMS: [(&str, &str); 5] = [
    ("aodv-audit", "1"),
    ("aodv-lab", "1"),
    ("aodvctl", "1"),
    ("aodvd", "8"),
    ("awn", "1"),
];

/// Parses the process's arguments, and adds the option `--manual`, which prints the man page and exits.
pub fn parse_with_manual<T: Parser>() -> T {
    let option = Arg::new("manual").long("manual").action(ArgAction::SetTrue);
    let mut command = T::command().arg(option.exclusive(true).help("Print the man page"));
    // Before clap, which would miss the arguments that are otherwise required.
    if std::env::args_os().skip(1).eq(["--manual"]) {
        match write_manual(command, None, &mut io::stdout().lock()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                clap::Error::raw(clap::error::ErrorKind::Io, format!("{error}\n")).exit()
            }
            _ => std::process::exit(0),
        }
    }
    let mut matches = command.get_matches_mut();
    if matches.get_flag("manual") {
        let conflict = clap::error::ErrorKind::ArgumentConflict;
        command.error(conflict, "--manual stands alone").exit();
    }
    T::from_arg_matches_mut(&mut matches).unwrap_or_else(|error| error.format(&mut command).exit())
}

/// Writes one page for a program and all its commands, with an example of its configuration if it has one.
pub fn write_manual(
    command: Command,
    example: Option<&str>,
    page: &mut dyn Write,
) -> io::Result<()> {
    let name = command.get_name().to_owned();
    let (own, others): (Vec<_>, Vec<_>) = PROGRAMS.iter().partition(|(known, _)| *known == name);
    let section = own.first().map_or("1", |&&(_, section)| section);
    let man = Man::new(command.clone()).section(section);
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_description_section(page)?;
    man.render_options_section(page)?;
    let notes = command.get_after_long_help().or(command.get_after_help());
    if let Some(notes) = notes {
        verbatim("NOTES", &notes.to_string(), page)?;
    }
    if command.has_subcommands() {
        Roff::new().control("SH", ["COMMANDS"]).to_writer(page)?;
    }
    for action in command.get_subcommands().filter(|one| !one.is_hide_set()) {
        let full_name = format!("{name} {}", action.get_name());
        subsection(action.clone().bin_name(&full_name), &full_name, page)?;
    }
    if let Some(example) = example {
        verbatim("CONFIGURATION", example, page)?;
    }
    let mut rest = Roff::new();
    rest.control("SH", ["SEE ALSO"]);
    for &(program, section) in others {
        rest.text([bold(program), roman(format!("({section}),"))]);
    }
    rest.text([roman("RFC 3561, and the manual in /usr/share/doc/aodvd")]);
    rest.to_writer(page)
}

/// A command's own page, with its headings made paragraphs.
fn subsection(command: Command, title: &str, page: &mut dyn Write) -> io::Result<()> {
    let has_notes = command.get_after_help().is_some();
    let (man, mut text) = (Man::new(command.disable_help_flag(true)), Vec::new());
    man.render_synopsis_section(&mut text)?;
    man.render_description_section(&mut text)?;
    man.render_options_section(&mut text)?;
    if has_notes {
        man.render_extra_section(&mut text)?;
    }
    Roff::new().control("SS", [title]).to_writer(page)?;
    for line in String::from_utf8_lossy(&text).lines() {
        writeln!(
            page,
            "{}",
            if line.starts_with(".SH") { ".PP" } else { line }
        )?;
    }
    Ok(())
}

fn verbatim(heading: &str, text: &str, page: &mut dyn Write) -> io::Result<()> {
    let mut section = Roff::new();
    section.control("SH", [heading]).control("nf", []);
    for line in text.lines() {
        section.text([roman(line)]);
    }
    section.control("fi", []).to_writer(page)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_holds_each_command_with_its_options_and_names_the_other_programs() {
        let depth = Arg::new("depth").long("depth").help("How far to go");
        let command = Command::new("awn")
            .subcommand(Command::new("explore").about("Try all").arg(depth))
            .subcommand(Command::new("secret").hide(true));
        let mut page = Vec::new();
        write_manual(command, Some(".so /etc/passwd"), &mut page).unwrap();
        let page = String::from_utf8(page).unwrap();
        for part in [
            ".TH awn 1",
            ".SS \"awn explore\"",
            "Try all",
            "How far to go",
            r"\fBaodvd\fR(8)",
        ] {
            assert!(page.contains(part), "{part} is not in {page}");
        }
        for part in ["secret", "\n.so", r"\fBawn\fR(1)"] {
            assert!(!page.contains(part), "{part} is in {page}");
        }
    }
}
