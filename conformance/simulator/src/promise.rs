//! What a run must keep to. `docs/development/simulator.md` gives the limits.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Promise {
    /// Every step is the model's, and the engine keeps its contract with the host.
    Conformance,
    /// The audit has no finding about the tables that no injected fault explains.
    LoopFreedom,
    /// A loop that carries traffic ends.
    LoopsEnd,
    /// No control message is passed on without end.
    MessagesEnd,
    /// Replies stay within their rate limits.
    ReplyRate,
    /// No node acts twice on one signed message.
    NoReplay,
    /// No node goes on sending data to a neighbour whose daemon is dead or stalled.
    DeadNextHop,
    /// A flow through such a neighbour takes a detour.
    Detour,
    /// Once faults stop, every connected flow delivers again.
    Recovery,
    /// From then on it loses nothing.
    Delivery,
    /// Once traffic stops, so do messages.
    Silence,
    /// Then every timer runs out.
    Rest,
}

/// The first case in a run of a promise being broken.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Breach {
    pub(crate) promise: Promise,
    pub(crate) reason: String,
}
