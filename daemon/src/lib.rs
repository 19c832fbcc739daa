//! The programs `aodvd`, an AODV (RFC 3561) routing daemon for Linux, and `aodvctl`.
//!
//! `docs/daemon.md` is their manual. The protocol itself is in `aodv-engine`.

mod admission;
mod cli;
mod clock;
mod control;
mod counters;
mod daemon;
mod host;
mod kernel;
mod log;
mod mesh;
mod node;
mod packet;
mod radio;
mod recent;
mod run;
mod settings;
mod storage;
mod supervisor;
mod text;

use std::process::ExitCode;

use clap::Parser;

/// The exit code for a command line that makes no sense, as clap's.
const USAGE: u8 = 2;

/// Runs `aodvd` with the process's arguments.
pub fn aodvd() -> ExitCode {
    let options = cli::Options::parse();
    match settings::Settings::load(&options) {
        Ok(_) if options.check => exit("aodvd", text::print("ok\n").map(drop), ExitCode::FAILURE),
        Ok(settings) => exit("aodvd", run::run(options, settings), ExitCode::FAILURE),
        Err(error) => exit("aodvd", Err(error), USAGE.into()),
    }
}

/// Runs `aodvctl` with the process's arguments.
pub fn aodvctl() -> ExitCode {
    let options = control::client::Options::parse();
    exit("aodvctl", control::client::run(&options), ExitCode::FAILURE)
}

fn exit(program: &str, result: anyhow::Result<()>, failure: ExitCode) -> ExitCode {
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    text::complain(program, &error);
    failure
}
