//! What the tests share.

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use aodv_lab::{Topology, find_program};
use serde_json::Value;
use tempfile::TempDir;

pub const CRATE: &str = env!("CARGO_MANIFEST_DIR");

/// Far longer than anything takes, so that only a fault runs it out.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// The other crates' samples, and their names in a [`Folder`].
const SAMPLES: [(&str, &str); 6] = [
    ("conformance/tests/samples/v1", "traces/plain"),
    ("conformance/tests/capture/ns3", "captures/ns3"),
    ("daemon/tests/samples/state-v1.json", "state/rollover.json"),
    ("model/tests/samples/version1.awn", "awn/version1.awn"),
    (
        "model/tests/samples/version1.scenario",
        "awn/version1.scenario",
    ),
    ("model/scenarios", "awn/scenarios"),
];

/// A temporary copy of the stored files, in which commands run.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Result<Self> {
        let folder = Self(TempDir::new()?);
        folder.copy("compatibility/stored/0.1.0/.", ".")?;
        for (sample, name) in SAMPLES {
            folder.copy(sample, name)?;
        }
        // Git does not keep a key file private.
        folder.run("chmod 600 keys && gunzip traces/*/*.gz", 0)?;
        Ok(folder)
    }

    fn copy(&self, from: &str, to: &str) -> Result<()> {
        let from = Path::new(CRATE).join("..").join(from);
        let status = Command::new("cp")
            .arg("-R")
            .arg(&from)
            .arg(self.path(to))
            .status()?;
        ensure!(status.success(), "cannot copy {}", from.display());
        Ok(())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Result<String> {
        fs::read_to_string(self.path(name)).with_context(|| format!("cannot read {name}"))
    }

    pub fn read_json(&self, name: &str) -> Result<Value> {
        Ok(serde_json::from_str(&self.read(name)?)?)
    }

    /// A shell for `line`, with the programs under test first on its `PATH`.
    pub fn shell(&self, line: &str) -> Result<Command> {
        let programs = find_program("aodvd")?.with_file_name("");
        let path = env::var_os("PATH").unwrap_or_default();
        let path = env::join_paths([programs].into_iter().chain(env::split_paths(&path)))?;
        let mut shell = Command::new("sh");
        shell
            .args(["-c", line])
            .env("PATH", path)
            .current_dir(&self.0)
            .stdin(Stdio::null());
        Ok(shell)
    }

    /// Runs `line`, which must exit with `code`, and returns its standard output.
    pub fn run(&self, line: &str, code: i32) -> Result<String> {
        exited(line, self.shell(line)?.output()?, code)
    }

    pub fn json(&self, line: &str, code: i32) -> Result<Value> {
        serde_json::from_str(&self.run(line, code)?)
            .with_context(|| format!("`{line}` gave no JSON"))
    }
}

/// The standard output of a command that must have exited with `code`.
pub fn exited(command: &str, done: Output, code: i32) -> Result<String> {
    let stdout = String::from_utf8(done.stdout)?;
    ensure!(
        done.status.code() == Some(code),
        "`{command}` should exit {code}, and ended with {}:\n{stdout}{}",
        done.status,
        String::from_utf8_lossy(&done.stderr)
    );
    Ok(stdout)
}

/// The complete lines of a JSON Lines text.
pub fn json_lines(text: &str) -> Result<Vec<Value>> {
    let lines = text
        .split_inclusive('\n')
        .filter(|line| line.ends_with('\n'));
    Ok(lines.map(serde_json::from_str).collect::<Result<_, _>>()?)
}

/// Fails unless `actual` is `expected`, but for further fields in its objects.
pub fn ensure_extends(actual: &Value, expected: &Value, place: &str) -> Result<()> {
    match (actual, expected) {
        (Value::Object(actual), Value::Object(expected)) => {
            for (key, expected) in expected {
                let place = format!("{place}.{key}");
                let actual = actual
                    .get(key)
                    .with_context(|| format!("{place} is gone"))?;
                ensure_extends(actual, expected, &place)?;
            }
        }
        (Value::Array(actual), Value::Array(expected)) if actual.len() == expected.len() => {
            for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
                ensure_extends(actual, expected, &format!("{place}[{index}]"))?;
            }
        }
        _ => ensure!(
            actual == expected,
            "{place} was {expected}, and is {actual}"
        ),
    }
    Ok(())
}

pub fn wait_until(what: &str, mut holds: impl FnMut() -> Result<bool>) -> Result<()> {
    aodv_lab::wait_for(what, PATIENCE, || Ok(holds()?.then_some(())))
}

/// A third of the default route timers, and short searches.
pub fn quick(topology: Topology) -> Topology {
    topology
        .set("active_route_timeout=1000")
        .set("hello_interval=250")
        .set("net_diameter=5")
}
