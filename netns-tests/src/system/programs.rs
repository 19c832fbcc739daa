//! Finding the programs that the lab runs.

use std::env;
use std::ffi::OsString;
use std::os::unix::fs::PermissionsExt;
use std::path::{self, PathBuf};

use anyhow::{Context, Result};

/// This executable's directory, then `PATH`, then system directories that `PATH` may lack.
fn directories() -> Vec<PathBuf> {
    let mut found = Vec::new();
    if let Ok(mut own) = env::current_exe() {
        own.pop();
        // Cargo keeps tests and examples one level below the programs.
        if own.ends_with("deps") || own.ends_with("examples") {
            own.pop();
        }
        found.push(own);
    }
    let path = env::var_os("PATH").unwrap_or_default();
    found.extend(env::split_paths(&path).filter_map(|dir| path::absolute(dir).ok()));
    found.extend(["/usr/sbin", "/usr/bin", "/sbin", "/bin"].map(PathBuf::from));
    found
}

/// The `PATH` of a program that runs on a node.
pub(crate) fn search_path() -> OsString {
    let usable = |dir: &PathBuf| env::join_paths([dir]).is_ok();
    env::join_paths(directories().into_iter().filter(usable)).unwrap_or_default()
}

/// Finds a program beside this executable or on `PATH`, or says how to get it.
pub fn find_program(name: &str) -> Result<PathBuf> {
    if name.contains('/') {
        return Ok(path::absolute(name)?);
    }
    let is_executable = |file: &PathBuf| {
        file.metadata()
            .is_ok_and(|meta| meta.is_file() && meta.permissions().mode() & 0o111 != 0)
    };
    let remedy = match name {
        "aodvd" | "aodvctl" | "aodv-audit" => "; build it with `cargo build --workspace`",
        "ip" => "; install iproute2",
        "nft" => "; install nftables",
        "g++" => "; install g++ and libns3-dev",
        "ping" => "; install iputils-ping",
        "babeld" | "bird" => "; scripts/bench fetches it",
        _ => "",
    };
    let mut candidates = directories().into_iter().map(|dir| dir.join(name));
    candidates
        .find(is_executable)
        .with_context(|| format!("`{name}` is neither beside this program nor on PATH{remedy}"))
}
