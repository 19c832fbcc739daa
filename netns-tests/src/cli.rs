//! The program `aodv-lab`.

mod commands;
mod console;
mod demo;
mod session;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::keep::Keep;
use crate::output::{complain, say};
use crate::{Lab, Topology, acquire_privileges, bench, find_program, soak};

/// Runs meshes of real aodvd daemons in network namespaces, apart from this machine's network.
///
/// Exits 0 if all went well, 1 if the mesh or the audit failed, and 2 if the lab could not run.
#[derive(Parser)]
#[command(name = "aodv-lab", version)]
struct Options {
    #[command(subcommand)]
    job: Job,
}

#[derive(Subcommand)]
enum Job {
    /// Shows a route being found, cut and repaired, and audits the result
    Demo {
        #[command(flatten)]
        keep: Keep,
    },
    /// Starts a mesh, obeys commands, and audits the result
    #[command(after_long_help = commands::help())]
    Run {
        /// chain:N, ring:N, grid:WxH, clique:N, or a topology file
        topology: PathBuf,
        /// A file of commands [default: standard input]
        script: Option<PathBuf>,
        /// A setting for every daemon
        #[arg(long, value_name = "KEY=VALUE")]
        set: Vec<String>,
        #[command(flatten)]
        keep: Keep,
    },
    /// Measures aodvd beside other routing daemons
    Bench(bench::Options),
    /// Puts earlier benchmarks on the radio into one table, and judges them by the targets
    Compare {
        /// JSON reports of `bench`. A later run replaces an earlier one of its scene, seed and router
        #[arg(required = true)]
        reports: Vec<PathBuf>,
        #[command(flatten)]
        output: bench::Output,
    },
    /// Runs a mesh through link changes, kills and stalls, and looks for black holes, loops and leaks
    Soak(soak::Options),
    /// Checks that this user can run a lab here
    Check,
}

/// Runs `aodv-lab` with the process's arguments.
pub fn main() -> ExitCode {
    match run(aodv_terminal::parse_with_manual::<Options>().job) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            complain(&format!("aodv-lab: {error:#}"));
            ExitCode::from(2)
        }
    }
}

/// Returns whether the mesh did what it should.
fn run(job: Job) -> Result<bool> {
    match job {
        Job::Demo { keep } => {
            prepare()?;
            demo::run(&keep)
        }
        Job::Run {
            topology,
            script,
            set,
            keep,
        } => {
            let topology = Topology::load(&topology)?.set_all(&set);
            let input = session::Input::open(script.as_deref())?;
            prepare()?;
            session::run(&topology, input, &keep)
        }
        Job::Bench(options) => {
            prepare()?;
            bench::run(&options)
        }
        Job::Compare { reports, output } => bench::compare(&reports, &output).map(|()| true),
        Job::Soak(options) => {
            prepare()?;
            soak::run(&options)
        }
        Job::Check => {
            prepare()?;
            Lab::without_daemons(&Topology::chain(2)?)?;
            say!("This machine can run the lab.");
            Ok(true)
        }
    }
}

fn prepare() -> Result<()> {
    acquire_privileges()?;
    find_program("ping")?;
    Lab::check()
}
