//! Ways to send traffic through a running lab, and to observe it. None changes a link or a daemon.

pub(crate) mod capture;
pub(crate) mod flow;
pub(crate) mod fping;
pub(crate) mod meter;
pub(crate) mod ping;
