//! The audit as its users meet it: files in, a report and an exit code out.

mod program;
mod rfc;
mod runs;
mod snapshots;
mod trace;
