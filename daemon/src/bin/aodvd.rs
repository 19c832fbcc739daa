//! The routing daemon.

use std::path::Path;

fn main() -> std::process::ExitCode {
    let name = std::env::args_os().next().unwrap_or_default();
    if cfg!(feature = "multicall") && Path::new(&name).ends_with("aodvctl") {
        aodvd::aodvctl()
    } else {
        aodvd::aodvd()
    }
}
