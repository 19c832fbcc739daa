//! End-to-end tests: real daemons in real namespaces, each mesh audited at its end.
//!
//! They need root, and the workspace's programs built: `scripts/test` sees to both.

mod bench;
mod captures;
mod clean_up;
mod costs;
mod daemon;
mod dead_relays;
mod delay;
mod discovery;
mod doctor;
mod errors;
mod example;
mod flags;
mod flapping;
mod gateways;
mod hellos;
mod host_changes;
mod host_conflicts;
mod host_events;
mod host_stress;
mod interfaces;
mod isolation;
mod keys;
mod limits;
mod loops;
mod lost_state;
mod medium;
mod ns3;
mod numbers;
mod one_way;
mod operation;
mod ordinary_hosts;
mod program;
mod radio;
mod repair;
mod restart;
mod routing;
mod stalls;
mod steady;
mod subnets;
mod support;
mod tampering;
mod tracing;
mod unlike_timers;
mod unseen_loops;
