//! Text for people.

use std::io::{self, Write};

use aodv_terminal::printable;

/// The items with commas between them.
pub(crate) fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(", ")
}

/// Prints the error that ends a program. A closed stderr is no reason to panic.
pub(crate) fn print_error(program: &str, error: &anyhow::Error) {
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
