//! The configuration file: flat TOML, with the keys of `--set`.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use toml::de::{DeTable, DeValue};

use super::Settings;
use super::keys::{LISTS, PATHS, check_key};

const MAX_FILE: usize = 1 << 20;

/// `FILE:LINE` for each key that the file sets.
#[derive(Default)]
pub(super) struct KeyLocations(BTreeMap<String, String>);

impl KeyLocations {
    pub(super) fn forget(&mut self, key: &str) {
        self.0.remove(key);
    }

    /// Prefixes an error with the file and line of the first key that it names.
    pub(super) fn locate(&self, error: Error) -> Error {
        let text = error.to_string();
        let mut words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        match words.find_map(|word| self.0.get(word)) {
            Some(place) => error.context(place.clone()),
            None => error,
        }
    }
}

pub(super) fn apply(path: &Path, settings: &mut Settings) -> Result<KeyLocations> {
    let bytes = read(path).with_context(|| format!("cannot read {path:?}"))?;
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let place = |offset: usize| {
        let newlines = bytes.iter().take(offset).filter(|&&byte| byte == b'\n');
        format!("{}:{}", path.display(), newlines.count() + 1)
    };
    let text = str::from_utf8(bytes).map_err(|error| {
        let place = place(error.valid_up_to());
        anyhow!("{place}: this line is in another encoding than UTF-8; save the file as UTF-8")
    })?;
    // The parser's own report quotes the line, which is a secret if a key file was named by mistake.
    let table = DeTable::parse(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        let start = bytes.iter().take(offset).rposition(|&byte| byte == b'\n');
        let line = text[start.map_or(0, |end| end + 1)..].lines().next();
        // Text that is pasted from a web page has them, and they look like spaces.
        let hint = match line {
            Some(line) if line.contains('\u{a0}') => "; this line has a no-break space",
            _ => "",
        };
        anyhow!("{}: {}{hint}", place(offset), error.message())
    })?;

    let mut entries: Vec<_> = table.get_ref().iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    let (mut locations, dir) = (KeyLocations::default(), path.parent().unwrap_or(path));
    for (key, value) in entries {
        let (place, key) = (place(key.span().start), key.get_ref());
        assign(settings, dir, key, value.get_ref()).context(place.clone())?;
        locations.0.insert(key.to_string(), place);
    }
    Ok(locations)
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(MAX_FILE as u64 + 1)
        .read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= MAX_FILE, "it is larger than 1 MiB");
    let lone_cr = bytes.contains(&b'\r') && !bytes.contains(&b'\n');
    let form = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32",
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [_, 0, ..] | [0, _, ..] => "UTF-16",
        _ if lone_cr => bail!("its lines end in CR alone; save it with LF or CRLF"),
        _ => return Ok(bytes),
    };
    bail!("it is in {form}; save it as UTF-8")
}

fn assign(settings: &mut Settings, dir: &Path, key: &str, value: &DeValue<'_>) -> Result<()> {
    ensure!(
        !value.is_table(),
        "the file has no sections, nor keys with dots"
    );
    check_key(key)?;
    if LISTS.contains(&key) {
        let strings = |items| {
            <[_]>::iter(items)
                .map(|item: &toml::Spanned<DeValue>| item.get_ref().as_str())
                .collect()
        };
        let items: Option<Vec<_>> = value.as_array().and_then(|items| strings(items));
        let expected = || format!("{key} must be a list of strings, as in {key} = [\"...\"]");
        return settings.set_list(key, items.with_context(expected)?);
    }
    if PATHS.contains(&key) {
        let path = value
            .as_str()
            .with_context(|| format!("{key} must be a path in quotes"))?;
        return settings.set_path(key, (!path.is_empty()).then(|| dir.join(path)));
    }
    match value {
        DeValue::String(text) => {
            settings.set(key, text)?;
            let quoted = text.parse::<i64>().is_ok() || text.parse::<bool>().is_ok();
            ensure!(!quoted, "{key} takes its value without quotes");
            Ok(())
        }
        DeValue::Integer(digits) => {
            let number = i64::from_str_radix(digits.as_str(), digits.radix());
            settings.set(key, &number.map_or(digits.to_string(), |n| n.to_string()))
        }
        DeValue::Boolean(flag) => settings.set(key, &flag.to_string()),
        DeValue::Float(_) => bail!("{key} takes no fractions; times are in milliseconds"),
        other => bail!("{key} takes no {}", other.type_str()),
    }
}
