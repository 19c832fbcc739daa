//! The released API of `aodvd`. Written by `tools/rust-api`.

use std::process::ExitCode;

use aodvd::{aodvctl, aodvd};

const _: fn() -> ExitCode = aodvctl;

const _: fn() -> ExitCode = aodvd;
