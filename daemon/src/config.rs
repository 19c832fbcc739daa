//! What the operator chooses: the configuration file first, and then aodvd's command line.
//!
//! [`Settings::load`] reads both, and checks all that does not depend on the host. Nothing here asks
//! the kernel about the network, so `aodvd --check` needs no privilege.

mod file;
mod gateways;
mod keyfile;
mod keys;
mod load;
#[cfg(test)]
mod manual;
mod options;
mod settings;

pub(crate) use options::Options;
pub(crate) use settings::{
    Broadcast, DEFAULT_SOCKET, HEADERS, ProbeTiming, RadioSettings, Rotation, Settings,
};
