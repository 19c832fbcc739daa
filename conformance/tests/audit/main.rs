//! The audit as its users meet it: files in, a report and an exit code out.

mod host;
mod program;
mod recorded;
mod rfc;
mod runs;
mod snapshots;
mod trace;
