//! The problems and their cures, for people.

use aodv_terminal::printable;

use crate::control::api::Doctor;

/// Nothing for a healthy node. A command has a line to itself, to be pasted.
pub(super) fn text(doctor: &Doctor) -> String {
    let paragraphs = doctor.problems.iter().map(|problem| {
        let rows = [
            ("problem", Some(&problem.text)),
            ("cure", problem.cure.as_ref()),
            ("as root", problem.command.as_ref()),
        ];
        let row =
            |(name, text): (_, Option<&String>)| Some(format!("{name:9}{}\n", printable(text?)));
        String::from_iter(rows.into_iter().filter_map(row))
    });
    Vec::from_iter(paragraphs).join("\n")
}
