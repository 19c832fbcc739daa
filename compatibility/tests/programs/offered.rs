//! What a program offers, as lines of text that are compared with those in `offered/`.

use std::collections::BTreeSet;
use std::path::Path;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::support::CRATE;

/// Fields that say which other fields an object has.
const TAGS: [&str; 3] = ["event", "kind", "type"];

/// Fields whose text is a word for programs to compare, and no sentence or measurement.
const KEYWORDS: [&str; 9] = [
    "benchmark",
    "boot",
    "format",
    "rule",
    "severity",
    "state",
    "traffic",
    "unit",
    "verdict",
];

/// Fields that quote a trace, and so may hold anything.
const QUOTATIONS: [&str; 3] = ["input", "expected", "actual"];

/// The lines of a file in `offered/`, without comments.
pub fn released(name: &str) -> Result<Vec<String>> {
    let path = format!("{CRATE}/offered/{name}.txt");
    let text = fs::read_to_string(&path).with_context(|| format!("cannot read {path}"))?;
    let lines = text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    let lines: Vec<_> = lines.map(String::from).collect();
    ensure!(!lines.is_empty(), "{path} is empty");
    Ok(lines)
}

#[derive(Default)]
pub struct Offer(BTreeSet<String>);

impl Offer {
    pub fn add(&mut self, line: String) {
        self.0.insert(line);
    }

    /// Leaves out the lines that have `text`.
    pub fn omit(&mut self, text: &str) {
        self.0.retain(|line| !line.contains(text));
    }

    /// Adds the path and the type of `value`, and of all that it holds.
    pub fn add_json(&mut self, path: &str, value: &Value) {
        let kind = match value {
            Value::Null => return self.add(path.to_owned()),
            Value::Bool(_) => "boolean",
            Value::Number(number) if number.is_f64() => "number",
            Value::Number(_) => "integer",
            Value::String(_) => "string",
            Value::Array(items) => {
                for item in items {
                    self.add_json(&format!("{path}[]"), item);
                }
                "array"
            }
            Value::Object(fields) => {
                let tag = TAGS
                    .iter()
                    .find_map(|tag| Some(format!("({tag}={})", value[tag].as_str()?)));
                let tag = tag.unwrap_or_default();
                for (key, value) in fields {
                    self.add_field(format!("{path}{tag}.{key}"), key, value);
                }
                "object"
            }
        };
        self.add(format!("{path}: {kind}"));
    }

    fn add_field(&mut self, path: String, key: &str, value: &Value) {
        if QUOTATIONS.contains(&key) {
            self.add(path);
        } else if value.is_string() && KEYWORDS.contains(&key) || value.is_u64() && key == "version"
        {
            self.add(format!("{path}: {value}"));
        } else {
            self.add_json(&path, value);
        }
    }

    /// Fails unless this has every line of the file `name` in `offered/`.
    ///
    /// If `AODV_RECORD` names a folder, the lines are also written there, for the next release.
    pub fn ensure_covers(&self, name: &str) -> Result<()> {
        if let Some(folder) = env::var_os("AODV_RECORD") {
            let lines = self.0.iter().filter(|line| !self.has_typed(line));
            let text: String = lines.map(|line| format!("{line}\n")).collect();
            fs::write(Path::new(&folder).join(format!("{name}.txt")), text)?;
        }
        let mut gone = released(name)?;
        gone.retain(|line| !self.0.contains(line) && !self.has_typed(line));
        ensure!(
            gone.is_empty(),
            "released, and gone (offered/{name}.txt):\n{}",
            gone.join("\n")
        );
        Ok(())
    }

    /// A path alone stands for a field that was null, and any type will do for it.
    fn has_typed(&self, path: &str) -> bool {
        let start = format!("{path}: ");
        self.0.iter().any(|line| line.starts_with(&start))
    }
}
