//! Text for people.

use std::io::{self, Write};

/// Escapes control characters, so that text from outside cannot drive a terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// The items with commas between them.
pub(crate) fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(", ")
}

/// Prints a program's last words. A closed stderr is no reason to panic.
pub(crate) fn complain(program: &str, error: &anyhow::Error) {
    let text = printable(&format!("{error:#}"));
    let _ = writeln!(io::stderr(), "{program}: {text}");
}

/// Writes to stdout. Returns whether anyone is still reading.
pub(crate) fn print(text: &str) -> anyhow::Result<bool> {
    match io::stdout().write_all(text.as_bytes()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => anyhow::bail!("cannot print: {error}"),
    }
}
