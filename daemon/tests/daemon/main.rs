//! aodvd and aodvctl as an operator meets them. Every daemon runs in a fresh
//! network namespace, as root of a user namespace. Meshes are tested in aodv-lab.

mod config;
mod control;
mod errors;
mod host;
mod networks;
mod sandbox;
mod service;
mod trace;
