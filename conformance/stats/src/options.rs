//! The command line's options for `stats`.

use clap::Args;

/// What to measure. Each trace is a run, as are the captures of a folder, and those named one by one.
#[derive(Args, Default)]
#[group(skip)]
#[non_exhaustive]
pub struct Options {
    /// Measure only the flows of these kinds or to these ports, such as cbr, tcp, udp or 9
    #[arg(long, value_name = "KIND|PORT", value_delimiter = ',')]
    pub only: Vec<String>,
    /// Take each file as a run of its own
    #[arg(long, conflicts_with = "together")]
    pub each: bool,
    /// Take all captures as one run, whatever their folders
    #[arg(long)]
    pub together: bool,
    /// Say where a capture was made: at a node's address, or by a sniffer
    #[arg(long, value_name = "[FILE=]ADDRESS|sniffer")]
    pub view: Vec<String>,
}
