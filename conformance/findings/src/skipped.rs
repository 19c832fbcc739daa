//! Files that an audit did not read.

use std::fmt::{self, Display, Formatter};

use aodv_terminal::printable;
use serde::Serialize;

use crate::text::counted;

/// How many files the text names. The JSON has them all.
const MAX_NAMED: usize = 8;

/// The entries of the given folders that are no trace or capture.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Skipped(Vec<Entry>);

#[derive(Clone, Debug, Serialize)]
struct Entry {
    file: String,
    why: String,
}

impl Skipped {
    /// The reason for a file of which nothing more is known.
    pub const UNKNOWN: &str = "no trace or capture";

    /// Notes a file, and why it was passed over.
    pub fn add(&mut self, file: impl Display, why: impl Display) {
        let (file, why) = (file.to_string(), why.to_string());
        self.0.push(Entry { file, why });
    }

    /// A line for each reason, which names the first files.
    pub fn lines(&self) -> Vec<String> {
        let mut entries: Vec<_> = self.0.iter().collect();
        entries.sort_by_key(|entry| &entry.why);
        let line = |alike: &[&Entry]| {
            let names = alike.iter().take(MAX_NAMED).map(|entry| &*entry.file);
            let mut names = names.collect::<Vec<_>>().join(", ");
            if alike.len() > MAX_NAMED {
                names += &format!(" and {} more", alike.len() - MAX_NAMED);
            }
            let (count, why) = (counted(alike.len() as u64, "file"), &alike[0].why);
            printable(&format!("skipped {count} ({why}): {names}"))
        };
        entries.chunk_by(|a, b| a.why == b.why).map(line).collect()
    }
}

impl Display for Skipped {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        (self.lines().iter()).try_for_each(|line| writeln!(f, "{line}"))
    }
}
