//! Live runs of `scenarios/field.tcl` and `scenarios/field.cc`, for tests. They need Debian's `ns2`,
//! `libns3-dev` and `g++`, and panic with the cause if a run fails.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use tempfile::TempDir;

const TCL: &str = include_str!("../scenarios/field.tcl");
const CC: &str = include_str!("../scenarios/field.cc");
/// Debian's pkg-config files for ns-3 are broken, so the libraries are named here.
const LIBRARIES: &str = "aodv flow-monitor wifi internet mobility propagation network core";

/// The files of a run, which last as long as this does.
#[derive(Debug)]
pub struct Run {
    folder: TempDir,
    output: String,
}

impl Run {
    /// Runs NS-2 with options such as `format new nodes 8`. It writes `run.tr`.
    pub fn ns2(options: &str) -> Self {
        let script = tempfile::NamedTempFile::new().expect("a temporary file");
        fs::write(&script, TCL).expect("room for the script");
        Self::of(Command::new("ns").arg(script.path()), options, "ns2")
    }

    /// Runs ns-3 with options such as `--nodes=8`. It writes `wifi.tr`, `ip.tr` and `node-N-0.pcap`.
    pub fn ns3(options: &str) -> Self {
        static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
        Self::of(
            &mut Command::new(PROGRAM.get_or_init(compile)),
            options,
            "libns3-dev",
        )
    }

    fn of(command: &mut Command, options: &str, package: &str) -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let output = run(
            command
                .args(options.split_whitespace())
                .current_dir(&folder),
            package,
        );
        Self { folder, output }
    }

    /// Where its files are.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// One of its files.
    pub fn file(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    /// What it printed. For ns-3, that is a table of FlowMonitor's figures.
    pub fn output(&self) -> &str {
        &self.output
    }
}

/// Compiles once for all the tests of a build, and keeps the program beside them.
fn compile() -> PathBuf {
    let mut hasher = DefaultHasher::new();
    (
        CC,
        fs::metadata("/usr/include/ns3")
            .and_then(|headers| headers.modified())
            .ok(),
    )
        .hash(&mut hasher);
    let test = std::env::current_exe().expect("the test's own path");
    let program = test.with_file_name(format!("ns3-field-{:x}", hasher.finish()));
    if !program.exists() {
        let folder = tempfile::tempdir_in(test.with_file_name("")).expect("a temporary folder");
        fs::write(folder.path().join("field.cc"), CC).expect("room for the source");
        let mut compiler = Command::new("g++");
        compiler
            .args(["-std=c++20", "field.cc", "-o", "field"])
            .current_dir(&folder);
        compiler.args(LIBRARIES.split(' ').map(|name| format!("-lns3-{name}")));
        run(&mut compiler, "g++ and libns3-dev");
        fs::rename(folder.path().join("field"), &program).expect("room for the program");
    }
    program
}

fn run(command: &mut Command, package: &str) -> String {
    let done = command.output();
    let done = done.unwrap_or_else(|error| panic!("{command:?}: {error}; install {package}"));
    let errors = String::from_utf8_lossy(&done.stderr);
    assert!(
        done.status.success(),
        "{command:?}, which needs {package}, failed:\n{errors}"
    );
    String::from_utf8_lossy(&done.stdout).into_owned()
}
