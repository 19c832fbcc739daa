//! What the program prints. Control characters are escaped, and a closed pipe is no error.

use std::io::{self, Write};

use crate::text::printable;

/// Like `println!`.
macro_rules! say {
    ($($format:tt)*) => { $crate::output::line(&format!($($format)*)) };
}
pub(crate) use say;

pub(crate) fn line(text: &str) {
    let _ = writeln!(io::stdout(), "{}", printable(text));
}

/// Prints another program's output, indented.
pub(crate) fn quote(text: &str) {
    for row in text.lines() {
        line(format!("    {row}").trim_end());
    }
}

/// Prints a line on standard error.
pub(crate) fn complain(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}
