//! The command line's options for captures.

use std::net::Ipv4Addr;
use std::path::Path;

use aodv_findings::Error;
use aodv_model::{Spec, Value};
use clap::Args;

use super::inputs::Source;
use super::rules;

const PARAMETERS: [&str; 5] = [
    "active_route_timeout",
    "delete_period",
    "net_diameter",
    "rerr_ratelimit",
    "rreq_ratelimit",
];

/// The specification holds twice a rate limit of frames for each node.
const MAX_RATE_LIMIT: u32 = 10_000;

/// The options that apply to captures.
#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Captures and simulators' traces")]
pub struct Flags {
    /// Count this rule, but do not report it or fail for it
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    pub(super) allow: Vec<String>,
    /// Say where a capture was made: at a node's address, or by a sniffer
    #[arg(long, value_name = "[FILE=]ADDRESS|sniffer", value_parser = view)]
    view: Vec<View>,
    /// Vouch that the captures hold every frame, so that a missing one explains nothing
    #[arg(long)]
    pub(super) complete: bool,
    /// In the JSON, list every occurrence of a finding, and not only the first
    #[arg(long)]
    pub(super) occurrences: bool,
    /// Give a parameter of the captured nodes that is not the RFC's default
    #[arg(long, value_name = "KEY=VALUE", value_parser = parameter)]
    set: Vec<(String, u32)>,
}

#[derive(Clone, PartialEq)]
struct View {
    file: Option<String>,
    owner: Option<Ipv4Addr>,
}

impl View {
    fn names(&self, source: &Source) -> bool {
        (self.file.as_ref()).is_none_or(|file| Path::new(&source.name).ends_with(file))
    }
}

fn view(text: &str) -> Result<View, &'static str> {
    let (file, owner) = match text.rsplit_once('=') {
        Some((file, owner)) => (Some(file.to_owned()), owner),
        None => (None, text),
    };
    let owner = (owner != "sniffer").then(|| owner.parse()).transpose();
    let owner = owner.map_err(|_| "a view is an IPv4 address, or `sniffer`")?;
    Ok(View { file, owner })
}

fn parameter(text: &str) -> Result<(String, u32), String> {
    let known = text
        .split_once('=')
        .filter(|(key, _)| PARAMETERS.contains(key));
    let (key, value) = known.ok_or_else(|| format!("the keys are {}", PARAMETERS.join(", ")))?;
    let max = if key.ends_with("ratelimit") {
        MAX_RATE_LIMIT
    } else {
        u32::MAX
    };
    let value = value.parse().ok().filter(|value| (1..=max).contains(value));
    let value = value.ok_or_else(|| format!("{key} is a whole number from 1 to {max}"))?;
    Ok((key.to_uppercase(), value))
}

impl Flags {
    /// Only these values of `--view`.
    pub fn with_views(views: &[String]) -> Result<Self, Error> {
        let parse =
            |text: &String| view(text).map_err(|why| Error::at(format_args!("--view {text}"), why));
        Ok(Self {
            view: views.iter().map(parse).collect::<Result<_, _>>()?,
            ..Self::default()
        })
    }

    /// Whether the user has said where any capture was made.
    pub fn has_views(&self) -> bool {
        !self.view.is_empty()
    }

    /// An error if any is given, as they would have no effect on traces.
    pub fn refuse(&self) -> Result<(), Error> {
        match *self == Self::default() {
            true => Ok(()),
            false => Err(Error::new(
                "--allow, --view, --complete, --occurrences and --set apply to captures, and none was given",
            )),
        }
    }

    pub(super) fn configure(&self, spec: &Spec) -> Result<Spec, Error> {
        for rule in &self.allow {
            let declared = spec.constructor(rule).is_ok() || rules::FILE_RULES.contains(&&**rule);
            if !declared && rules::describe(rule).is_none() {
                let known: Vec<_> = rules::RULES.iter().map(|rule| rule.0).collect();
                let known = known.join(", ");
                return Err(Error::new(format!("--allow {rule}: the rules are {known}")));
            }
        }
        let set = self.set.iter();
        let set = set.map(|(key, value)| (key.as_str(), Value::from(i64::from(*value))));
        let constants: Vec<_> = set.chain([("COMPLETE", self.complete.into())]).collect();
        spec.with_constants(&constants).map_err(Error::new)
    }

    pub(super) fn check_views(&self, captures: &[Source]) -> Result<(), Error> {
        let idle = (self.view.iter()).find(|view| !captures.iter().any(|file| view.names(file)));
        match idle.and_then(|view| view.file.as_ref()) {
            Some(file) => Err(Error::new(format!(
                "--view {file}: no capture has that name"
            ))),
            None => Ok(()),
        }
    }

    /// The file's owner, if the user has said; one given for this file counts before one for all.
    pub(super) fn view_of(&self, source: &Source) -> Option<Option<Ipv4Addr>> {
        let views = self.view.iter().filter(|view| view.names(source));
        Some(views.max_by_key(|view| view.file.is_some())?.owner)
    }
}
