//! The programs `aodvd`, an AODV (RFC 3561) routing daemon for Linux, and `aodvctl`.
//!
//! `docs/` has their manual. The protocol itself is in `aodv-engine`.

// A `match` on the protocol's inputs, outputs, timers, routes or messages must name every variant.
// Those enums are `#[non_exhaustive]`, so without this lint a new variant would compile unhandled.
#[deny(clippy::wildcard_enum_match_arm)]
mod admission;
mod clock;
mod config;
mod control;
#[deny(clippy::wildcard_enum_match_arm)]
mod counters;
mod ctl;
mod diagnosis;
mod host;
mod kernel;
#[deny(clippy::wildcard_enum_match_arm)]
mod links;
mod map;
mod mesh;
#[deny(clippy::wildcard_enum_match_arm)]
mod node;
mod prefix;
mod problem;
mod service;
mod storage;
mod text;

use std::process::ExitCode;

use clap::Parser;

/// The exit code for a command line that makes no sense, as clap's.
const USAGE: u8 = 2;

/// Runs `aodvd` with the process's arguments.
pub fn aodvd() -> ExitCode {
    let options = config::Options::parse();
    match config::Settings::load(&options) {
        Ok(_) if options.check => exit("aodvd", text::print("ok\n").map(drop), ExitCode::FAILURE),
        Ok(settings) if options.clean_up => {
            let code = exit("aodvd", service::clean_up(&settings), ExitCode::FAILURE);
            service::exit_code_after_panic().unwrap_or(code)
        }
        Ok(settings) => exit("aodvd", service::run(options, settings), ExitCode::FAILURE),
        Err(error) => exit("aodvd", Err(error), USAGE.into()),
    }
}

/// Runs `aodvctl` with the process's arguments.
pub fn aodvctl() -> ExitCode {
    let options = ctl::Options::parse();
    ctl::run(&options).unwrap_or_else(|error| exit("aodvctl", Err(error), ExitCode::FAILURE))
}

fn exit(program: &str, result: anyhow::Result<()>, failure: ExitCode) -> ExitCode {
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    text::print_error(program, &error);
    failure
}
