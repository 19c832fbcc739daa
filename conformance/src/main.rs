//! The `aodv-audit` program.

fn main() -> std::process::ExitCode {
    aodv_audit::run_command_line()
}
