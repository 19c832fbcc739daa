//! One node on a clock that jumps. Expected values are worked out from RFC 3561 and
//! `docs/reference/protocol.md`.

mod costs;
mod discovery;
mod errors;
mod gateways;
mod guard;
mod links;
mod lists;
mod loops;
mod networks;
mod node;
mod rate_limits;
mod replies;
mod restart;
mod routes;
mod watch;
