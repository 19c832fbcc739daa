//! The routing daemon.

fn main() -> std::process::ExitCode {
    aodvd::aodvd()
}
