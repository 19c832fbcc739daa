//! Values as every report words them.

use serde::Serialize;

/// Longer values are cut; the JSON report has them whole.
const MAX_VALUE_CHARS: usize = 400;

/// `value` as a trace would have it, cut short.
pub fn json(value: &impl Serialize) -> String {
    cut_short(serde_json::to_string(value).unwrap_or_default())
}

/// `text`, or its first 400 characters and `...`.
pub fn cut_short(text: String) -> String {
    match text.char_indices().nth(MAX_VALUE_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}

/// Microseconds, as in `1.500000 s`.
pub fn seconds(us: u64) -> String {
    format!("{}.{:06} s", us / 1_000_000, us % 1_000_000)
}

/// As in `1 step` and `2 steps`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
