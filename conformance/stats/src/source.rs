//! Reads the files of one run into a meter.

mod captures;
mod common;
mod ns2;
mod ns3;
mod owners;
mod text;

pub(crate) use captures::read_captures;
pub(crate) use text::{Trace, read_traces};
