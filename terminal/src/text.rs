//! Text from files and from the network, made safe to print.

/// `text` with every control character escaped, so that it stays on one line.
pub fn printable(text: &str) -> String {
    escape(text, &[])
}

/// As [`printable`], but line ends and tabs stay.
pub fn printable_lines(text: &str) -> String {
    escape(text, &['\n', '\t'])
}

fn escape(text: &str, kept: &[char]) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() && !kept.contains(&c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_form_for_lines_keeps_line_ends_and_tabs() {
        assert_eq!(printable("é\n\t\r\u{9b}"), r"é\n\t\r\u{9b}");
        assert_eq!(printable_lines("é\n\t\r\u{9b}"), "é\n\t\\r\\u{9b}");
    }
}
