//! aodvd and aodvctl as an operator meets them. Every daemon runs in a fresh
//! network namespace, as root of a user namespace. Meshes are tested in aodv-lab.

mod control;
mod errors;
mod host;
mod sandbox;
mod trace;
