//! Text for people.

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
    use std::io::Write;
    let text = printable(&format!("{error:#}"));
    let _ = writeln!(std::io::stderr(), "{program}: {text}");
}
