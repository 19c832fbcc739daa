//! The rules that a finding can be about.

use serde::{Serialize, Serializer};

/// What was broken, or warned of. `docs/research/audit.md` and `docs/research/captures.md` explain each.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule {
    /// A step's outputs are not the model's.
    Output,
    /// A step's route changes are not the model's.
    Route,
    /// A timer fired before it was due.
    EarlyTimer,
    /// A timer that was due did not fire.
    MissedTimer,
    /// Timers fired late.
    LateTimer,
    /// The kernel refused a route.
    RefusedRoute,
    /// The steps' numbers have a gap.
    MissingStep,
    /// A step is out of its place.
    Order,
    /// A step's time is impossible.
    Time,
    /// A step names an interface that the header lacks.
    Interface,
    /// A line is no step.
    UnreadableLine,
    /// A file ends inside a line or a frame.
    CutOff,
    /// A run has no stop.
    NoStop,
    /// The parameters break the protocol's bounds.
    Parameters,
    /// A run does not take over what the last one left.
    Restart,
    /// A message arrived that its sender's trace does not show.
    UnsentMessage,
    /// Routes form a loop.
    Loop,
    /// A next hop's route is no better than the route through it.
    RouteOrder,
    /// An entry got worse.
    EntryDecreased,
    /// A RREP does not say what its sender's table says.
    ReplyMismatch,
    /// A next hop's route is for another network.
    PrefixMismatch,
    /// Two entries, or two captures of one node, overlap.
    Overlap,
    /// A snapshot is not the model's state.
    Snapshot,
    /// Steps before a snapshot were not recorded.
    LostSteps,
    /// The kernel did not take messages that steps show as sent.
    SendFailed,
    /// The kernel lost a valid entry's route.
    RouteLost,
    /// Another route or a rule wins over a valid entry's.
    RouteOverridden,
    /// The host did not give messages to the engine.
    MessageRefused,
    /// Data extends a route well after it expired.
    RevivedRoute,
    /// Data is reported before it was seen.
    FutureUse,
    /// A probe gets no verdict.
    UnansweredProbe,
    /// A verdict on a link is impossible, unfounded or late.
    LinkVerdict,
    /// Two nodes' timers do not fit together.
    UnlikeTimers,
    /// Routes lead through a node whose table no trace shows.
    UntracedNode,
    /// A capture shows a message that its sender's trace does not.
    UntracedSend,
    /// A trace shows a message that the capture does not.
    NotOnWire,
    /// No capture covers the time of a trace.
    Uncompared,
    /// Frames were cut short by the snap length.
    SnapLength,
    /// Frames are encrypted.
    Encrypted,
    /// Frames were received with a bad checksum.
    BadChecksum,
    /// Frames are of a link type that is not read.
    LinkType,
    /// Frames are not what their link type and headers announce.
    UnreadableFrame,
    /// Fragments could not be joined.
    Fragments,
    /// A file in a folder is a trace or a capture, but cannot be read.
    UnreadableFile,
    /// A node offered a route to a destination of which it had heard nothing.
    UnfoundedReply,
    /// Frames have no time, or the clock goes back.
    Clock,
    /// A capture holds no AODV message.
    NoAodv,
    /// A capture has more nodes than are followed.
    TooManyNodes,
    /// A rule, or a reading of the RFC, that the specification for captures declares.
    Declared(String),
}

impl Rule {
    /// Its name in reports, and for `--allow`.
    pub fn name(&self) -> &str {
        match self {
            Self::Output => "output",
            Self::Route => "route",
            Self::EarlyTimer => "early_timer",
            Self::MissedTimer => "missed_timer",
            Self::LateTimer => "late_timer",
            Self::RefusedRoute => "refused_route",
            Self::MissingStep => "missing_step",
            Self::Order => "order",
            Self::Time => "time",
            Self::Interface => "interface",
            Self::UnreadableLine => "unreadable_line",
            Self::CutOff => "cut_off",
            Self::NoStop => "no_stop",
            Self::Parameters => "parameters",
            Self::Restart => "restart",
            Self::UnsentMessage => "unsent_message",
            Self::Loop => "loop",
            Self::RouteOrder => "route_order",
            Self::EntryDecreased => "entry_decreased",
            Self::ReplyMismatch => "reply_mismatch",
            Self::PrefixMismatch => "prefix_mismatch",
            Self::Overlap => "overlap",
            Self::Snapshot => "snapshot",
            Self::LostSteps => "lost_steps",
            Self::SendFailed => "send_failed",
            Self::RouteLost => "route_lost",
            Self::RouteOverridden => "route_overridden",
            Self::MessageRefused => "message_refused",
            Self::RevivedRoute => "revived_route",
            Self::FutureUse => "future_use",
            Self::UnansweredProbe => "unanswered_probe",
            Self::LinkVerdict => "link_verdict",
            Self::UnlikeTimers => "unlike_timers",
            Self::UntracedNode => "untraced_node",
            Self::UntracedSend => "untraced_send",
            Self::NotOnWire => "not_on_wire",
            Self::Uncompared => "uncompared",
            Self::SnapLength => "snap_length",
            Self::Encrypted => "encrypted",
            Self::BadChecksum => "bad_checksum",
            Self::LinkType => "link_type",
            Self::UnreadableFrame => "unreadable_frame",
            Self::Fragments => "fragments",
            Self::UnreadableFile => "unreadable_file",
            Self::UnfoundedReply => "unfounded_reply",
            Self::Clock => "clock",
            Self::NoAodv => "no_aodv",
            Self::TooManyNodes => "too_many_nodes",
            Self::Declared(name) => name,
        }
    }
}

impl Serialize for Rule {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
