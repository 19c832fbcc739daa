//! Holds the manual's page of settings to the daemon.

use super::Settings;
use super::keys::keys;

const PAGE: &str = include_str!("../../../docs/reference/settings.md");

/// Each key of the page, with its default. "None" is the empty text.
fn rows() -> Vec<(&'static str, &'static str)> {
    let tables = PAGE.split("| Key | Default | Meaning |\n|---|---|---|\n");
    let lines = |table: &'static str| table.lines().take_while(|line| line.starts_with('|'));
    let row = |line: &'static str| {
        let mut cells = line.split('|').map(|cell| cell.trim_matches([' ', '`']));
        let (key, default) = (cells.nth(1).unwrap(), cells.next().unwrap());
        (key, if default == "None" { "" } else { default })
    };
    tables.skip(1).flat_map(lines).map(row).collect()
}

#[test]
fn the_page_has_each_key_once() {
    let mut listed: Vec<_> = rows().into_iter().map(|(key, _)| key).collect();
    let mut known: Vec<_> = keys().collect();
    listed.sort_unstable();
    known.sort_unstable();
    assert_eq!(listed, known);
}

#[test]
fn setting_a_key_to_the_page_s_default_changes_nothing() {
    let defaults = Settings::defaults().unwrap();
    for (key, default) in rows() {
        let mut settings = defaults.clone();
        if (key, default) == ("key_file", "") {
            // An empty one is refused, lest a key be lost by mistake.
            settings.key_file = None;
        } else {
            settings.set(key, default).unwrap();
        }
        settings.params = settings.given.resolve().unwrap();
        // These two show that a key was given, whatever its value.
        settings.given = defaults.given.clone();
        settings.crowded_probes = defaults.crowded_probes;
        assert_eq!(format!("{settings:?}"), format!("{defaults:?}"), "{key}");
    }
}
