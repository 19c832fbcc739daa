//! The clean-up after a panic, in a build that cannot unwind and so runs no destructor.
//!
//! The process becomes `aodvd --clean-up`. That closes its files, which ends the TUN device and
//! frees the locks and ports, and whoever waits for the daemon also waits for the clean-up.

use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};
use std::time::Duration;
use std::{env, panic, thread};

use crate::text;

/// Tells the clean-up that it is the end of a daemon that failed.
const PANICKED: &str = "AODVD_PANICKED";
/// For the trace's thread to write the steps that it has been given.
const GRACE: Duration = Duration::from_millis(200);

pub(super) fn clean_up_without_unwinding() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        report(info);
        thread::sleep(GRACE);
        let mut arguments = env::args_os();
        // This path leads to the program even when an upgrade has replaced its file.
        let error = Command::new("/proc/self/exe")
            .arg0(arguments.next().unwrap_or_default())
            .arg("--clean-up")
            .args(arguments)
            .env(PANICKED, "1")
            .exec();
        let error = anyhow::Error::new(error).context("cannot start the clean-up");
        text::print_error("aodvd", &error);
    }));
}

/// Rust's usual code for a panic, if this process is the clean-up after one.
pub(crate) fn exit_code_after_panic() -> Option<ExitCode> {
    env::var_os(PANICKED).map(|_| ExitCode::from(101))
}
