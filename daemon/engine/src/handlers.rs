//! The rules of the protocol, a file for each topic of the RFC. Each handler has a process of the same
//! name in the specification, `timed.awn`. Handlers change the tables in `state`, and send through
//! `send`.

mod attach;
mod collect;
mod cost;
mod discovery;
mod gateway;
mod guard;
mod hello;
mod link;
mod list;
mod message;
mod packet;
mod relaying;
mod rerr;
mod restart;
mod review;
mod route;
mod rrep;
mod rreq;
mod settle;
mod watch;

/// How a message's handler ended: an `Err` says why the message went no further.
type Handled = Result<(), aodv_trace::IgnoreReason>;
