//! The program aodvctl. None of this runs in the daemon.
//!
//! [`run`] sends one request to the control socket, which `control` serves, and prints the answer as
//! JSON or as text. `keygen` and `generate` need no daemon.

mod client;
mod doctor;
mod gateway;
mod keygen;
mod lines;
mod manuals;
mod map;
mod metrics;
mod options;
#[deny(clippy::wildcard_enum_match_arm)]
mod tables;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::json;

use self::client::Connection;
use self::options::Command;
pub(crate) use self::options::Options;
use crate::control::api::{Discovery, Doctor, Neighbors, Reloaded, Request};
use crate::text::{print, print_error};

/// The exit code of `doctor` when it has named a problem.
const UNHEALTHY: u8 = 3;

pub(crate) fn run(options: &Options) -> Result<ExitCode> {
    let (ask, json) = (
        |request| Connection::open(&options.socket, request)?.line(),
        options.json,
    );
    let (done, mut code) = (|()| ExitCode::SUCCESS, ExitCode::SUCCESS);
    let text = match options.command {
        Command::Doctor => {
            let line = ask(Request::Doctor)?;
            if !parse::<Doctor>(&line)?.problems.is_empty() {
                code = UNHEALTHY.into();
            }
            render(line, json, doctor::text)?
        }
        Command::Status => render(ask(Request::Status)?, json, tables::status)?,
        Command::Routes => render(ask(Request::Routes)?, json, tables::routes)?,
        Command::Neighbors { ask: true, wait } => {
            render(ask(Request::InRange { wait })?, json, tables::neighbors)?
        }
        Command::Neighbors { .. } => {
            let line = ask(Request::Neighbors)?;
            if !json && parse::<Neighbors>(&line)?.neighbors.is_empty() {
                let hint = anyhow!("no neighbour is in use; --ask finds those in range");
                print_error("aodvctl", &hint);
            }
            render(line, json, tables::neighbors)?
        }
        Command::Map { ref html, wait } => {
            map::show(parse(&ask(Request::Map { wait })?)?, html.as_deref(), json)?
        }
        Command::Gateway { again } => render(gateway::ask(ask, again)?, json, gateway::text)?,
        Command::Reload => render(ask(Request::Reload)?, json, reloaded)?,
        Command::Discover { dest } => {
            return discovered(&ask(Request::Discover { dest })?, json).map(done);
        }
        Command::Monitor => return monitor(&options.socket, json).map(done),
        Command::Metrics => wrap(
            "metrics",
            metrics::text(&parse(&ask(Request::Status)?)?),
            json,
        ),
        Command::Keygen { file: None } => {
            wrap("key", keygen::key()? + if json { "" } else { "\n" }, json)
        }
        Command::Keygen {
            file: Some(ref path),
        } => return keygen::create(path).map(done),
        Command::Generate { ref dir } => return manuals::write(dir).map(done),
    };
    print(&text).map(|_| code)
}

fn render<T: DeserializeOwned>(line: String, json: bool, text: fn(&T) -> String) -> Result<String> {
    if json {
        parse::<IgnoredAny>(&line).map(|_| line)
    } else {
        Ok(text(&parse(&line)?))
    }
}

fn wrap(field: &str, text: String, json: bool) -> String {
    if json {
        format!("{}\n", json!({ field: text }))
    } else {
        text
    }
}

fn reloaded(answer: &Reloaded) -> String {
    let how = if answer.restarted {
        "; the change needed a new run, so routes will be found again"
    } else {
        ""
    };
    format!("reloaded{how}\n")
}

fn discovered(line: &str, json: bool) -> Result<()> {
    let Discovery {
        dest,
        route,
        reason,
        elapsed_ms,
        ..
    } = parse(line)?;
    if json {
        print(line)?;
    }
    let route =
        route.with_context(|| format!("no route to {dest}: {}", reason.unwrap_or_default()))?;
    if !json {
        print(&lines::found(dest, &route, elapsed_ms))?;
    }
    Ok(())
}

fn monitor(socket: &Path, json: bool) -> Result<()> {
    let mut connection = Connection::open(socket, Request::Monitor)?;
    loop {
        let line = connection.line()?;
        if !print(&if json { line } else { lines::event(&line) })? {
            return Ok(());
        }
    }
}

fn parse<T: DeserializeOwned>(line: &str) -> Result<T> {
    serde_json::from_str(line).context("the answer is not one of aodvd's")
}
