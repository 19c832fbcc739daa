//! One node on a clock that jumps. Expected values are worked out from RFC 3561.

mod discovery;
mod errors;
mod guard;
mod links;
mod networks;
mod node;
mod replies;
mod restart;
mod routes;
