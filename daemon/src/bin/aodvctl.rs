//! Asks a running aodvd about itself.

fn main() -> std::process::ExitCode {
    aodvd::aodvctl()
}
