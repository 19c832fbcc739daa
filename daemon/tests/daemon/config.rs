//! The configuration file and the key file, as `--check` reads them.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use crate::sandbox::{AODVCTL, AODVD, text};

const EXAMPLE: &str = include_str!("../../aodvd.toml");

/// The exit code, and all that was printed.
fn check_in(dir: &Path, file: &[u8], arguments: &[&str]) -> (i32, String) {
    fs::write(dir.join("a.toml"), file).unwrap();
    let mut aodvd = Command::new(AODVD);
    aodvd.arg("--check").arg("--config").arg(dir.join("a.toml"));
    let output = aodvd.args(arguments).output().unwrap();
    (
        output.status.code().unwrap(),
        text(&[output.stdout, output.stderr].concat()),
    )
}

fn check(file: &[u8]) -> (i32, String) {
    check_in(tempfile::tempdir().unwrap().path(), file, &[])
}

#[test]
fn the_example_is_valid_with_a_byte_order_mark_and_crlf_and_with_every_line_in_force() {
    let live = |line: &'static str| match line.strip_prefix('#') {
        Some(rest) if rest.starts_with(char::is_alphabetic) && !rest.starts_with("key_file") => {
            rest
        }
        _ => line,
    };
    let all: Vec<_> = EXAMPLE.lines().map(live).collect();
    for file in [EXAMPLE.into(), format!("\u{feff}{}", all.join("\r\n"))] {
        assert_eq!(check(file.as_bytes()), (0, "ok\n".into()));
    }
}

#[test]
fn an_error_names_its_line_and_its_cause() {
    for (line, words) in [
        (&b"ttl_strat = 3"[..], "the nearest is ttl_start"),
        (b"prefix = ['10.0.0.0/8']", "the nearest is prefixes"),
        (b"ttl_start = 300", "from 1 to 255"),
        (b"ttl_start = '3'", "without quotes"),
        (b"hello_interval = 0.5", "milliseconds"),
        (b"delete_period = 4000", "delete_period"),
        (b"max_link_delay = 2000", "routes could loop"),
        (b"prefixes = '10.0.0.0/8'", "a list of strings"),
        (b"announce = ['10.1.0.1/16']", "did you mean 10.1.0.0/16?"),
        (b"announce = ['10.1.0.0/16', '10.1.1.0/24']", "they overlap"),
        (
            b"uplink_test = ['example.org']",
            "the IPv4 address of one host",
        ),
        (
            b"uplink_test = ['224.0.0.1']",
            "the IPv4 address of one host",
        ),
        (b"uplink_test = ['192.0.2.1']", "is for a gateway"),
        (b"gateway = '10.0.0.0/24'", "the IPv4 address of one host"),
        (b"gateway = '10.0.0.5'", "with use_gateway"),
        (b"gateway_preference = 0", "from 1 to 255"),
        (b"trace_size = '1 parsec'", "such as 16M"),
        (b"interfaces = ['eth0']", "duplicate key"),
        (b"[protocol]", "no sections"),
        (b"log = debug", "quoted"),
        (b"map =\xc2\xa0false", "no-break space"),
        (b"# caf\xe9", "UTF-8"),
    ] {
        let (code, error) = check(&[b"interfaces = ['wlan0']\n\n", line].concat());
        assert!(
            code == 2 && error.contains("a.toml:3: ") && error.contains(words),
            "{error}"
        );
    }
}

#[test]
fn utf_16_is_named() {
    let file: Vec<_> = "\u{feff}log = 'info'"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert!(check(&file).1.contains("it is in UTF-16"));
}

#[test]
fn the_command_line_overrides_the_file() {
    let dir = tempfile::tempdir().unwrap();
    let file = b"interfaces = []\ndelete_period = 4000";
    assert_eq!(check_in(dir.path(), file, &["wlan0"]).0, 2);
    assert_eq!(
        check_in(dir.path(), file, &["--set=delete_period=20000", "wlan0"]).0,
        0
    );
}

#[test]
fn a_new_key_is_found_beside_the_file_never_overwritten_and_refused_once_others_can_read_it() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("keys");
    let keygen = || {
        Command::new(AODVCTL)
            .arg("keygen")
            .arg(&path)
            .output()
            .unwrap()
            .status
            .code()
    };
    assert_eq!(keygen(), Some(0));
    let key = fs::read_to_string(&path).unwrap();
    assert_eq!(
        (keygen(), fs::read_to_string(&path).unwrap()),
        (Some(1), key.clone())
    );

    let file = b"interfaces = ['wlan0']\nkey_file = 'keys'";
    assert_eq!(check_in(dir.path(), file, &[]).0, 0);
    for mode in [0o604, 0o620] {
        fs::set_permissions(&path, Permissions::from_mode(mode)).unwrap();
        assert!(check_in(dir.path(), file, &[]).1.contains("chmod 600"));
    }
    let (code, error) = check(key.as_bytes());
    assert!(code == 2 && !error.contains(&key[..16]), "{error}");
}

#[test]
fn the_manuals_and_completions_name_the_options() {
    let dir = tempfile::tempdir().unwrap();
    let status = Command::new(AODVCTL)
        .arg("generate")
        .arg(dir.path())
        .status();
    assert!(status.unwrap().success());
    for (names, word) in [
        (
            ["aodvd.8", "aodvd.bash", "_aodvd", "aodvd.fish"],
            "announce",
        ),
        (
            ["aodvctl.1", "aodvctl.bash", "_aodvctl", "aodvctl.fish"],
            "discover",
        ),
    ] {
        for name in names {
            assert!(
                fs::read_to_string(dir.path().join(name))
                    .unwrap()
                    .contains(word),
                "{name}"
            );
        }
    }
}
