//! The words for each rule and reading. When one applies is for the specification to say.

/// Id, section of RFC 3561, and meaning.
pub(super) type Rule = (&'static str, &'static str, &'static str);

#[rustfmt::skip]
pub(super) const RULES: &[Rule] = &[
    ("malformed", "5", "a datagram is not a well-formed message"),
    ("unknown_type", "5", "a datagram on the AODV port is of no type in the RFC"),
    ("reserved_bits", "5", "a reserved bit is set"),
    ("restart", "6.13", "its own numbers went back, which only a restart allows"),
    ("unexplained", "6.5", "it relayed or answered a message that the capture does not show"),
    ("number_ahead", "6.1", "it advertised a number that the destination had not reached"),
    ("unfounded_reply", "6.6", "it offered a route to a node of which it had heard nothing"),
    ("loop", "6.1", "a data packet kept coming back to it"),
    ("rreq_id", "6.3", "a new request has the RREQ ID of the last"),
    ("rreq_number", "6.1", "it did not increment its own number before a request"),
    ("rreq_hop_count", "6.3", "only a request from its originator has a hop count of 0"),
    ("rreq_rate", "6.3", "it originated more than RREQ_RATELIMIT requests in a second"),
    ("rreq_backoff", "6.3", "the wait between two retries did not double"),
    ("rreq_forward", "6.5", "a relayed request is not the one heard, with one hop more and one TTL less"),
    ("rreq_duplicate", "6.5", "it broadcast one request twice"),
    ("rreq_old_number", "6.5", "a request asks for an older number than its sender knew"),
    ("stale_rreq", "6.1", "a stale request replaced a fresher reverse route"),
    ("rrep_broadcast", "6.6", "a reply that is no hello was broadcast"),
    ("rrep_hop_count", "6.7", "a reply's hop count is not its sender's distance"),
    ("reply_number", "6.6.1", "it was asked for its next number, and replied without incrementing"),
    ("stale_rrep", "6.1", "a reply has an older number than its sender knew, or was asked for"),
    ("longer_route", "6.7", "a reply gives a worse route than its sender had"),
    ("destination_only", "6.6", "it answered a request that only the destination may answer"),
    ("missing_gratuitous", "6.6.3", "no gratuitous reply is seen for a request with G set"),
    ("missing_ack", "5.4", "no RREP-ACK is seen for a reply with A set"),
    ("hello_format", "6.9", "a hello names its sender, and has hop count 0 and TTL 1"),
    ("idle_hello", "6.9", "it sends hellos while it is part of no active route"),
    ("rerr_number", "6.11", "a RERR lists a lost route without incrementing its number"),
    ("rerr_foreign_number", "5.3", "a RERR lists a neighbour with another node's number"),
    ("rerr_rate", "6.11", "it sent more than RERR_RATELIMIT RERRs in a second"),
    ("untraced_send", "", "it sent a message that its trace does not show"),
    ("not_on_wire", "", "its trace shows a message that the capture does not"),
];

/// A reading, and whether it can loop. The codes are those of the AODV technical report, section 8.
#[rustfmt::skip]
pub(super) const READINGS: &[(Rule, bool)] = &[
    (("neighbor_number_falls", "6.2", "it lets its number for a neighbour fall (1a, 2b or 3b)"), true),
    (("self_entry", "6.7", "it relays replies about itself (5a or 5c)"), false),
    (("break_increments", "6.11", "it increments a route's number when the link breaks (7a or 7b)"), false),
    (("break_keeps_number", "6.11", "it loses a neighbour without incrementing its number (7b)"), true),
    (("rerr_copied", "6.11", "it copies a RERR's number that is no newer than its own (8a to 8c)"), true),
    (("rerr_raised", "6.11", "it increments its own number where a RERR's is no newer (8d or 8e)"), false),
    (("reply_takes_max", "6.1", "as destination it takes any number that is asked for (10a)"), false),
    (("reply_adds_one", "6.6.1", "as destination it takes only the next number, so replies can be stale (10b)"), false),
    (("forwards_own_route", "6.7", "it relays a reply that teaches it nothing, with its own better route (variant B)"), false),
];

/// Warnings about a file, and not about a node.
pub(super) const FILE_RULES: &[&str] = &[
    "cut_off",
    "snap_length",
    "encrypted",
    "bad_checksum",
    "link_type",
    "unreadable_frame",
    "unreadable_line",
    "unreadable_file",
    "fragments",
    "clock",
    "no_aodv",
    "overlap",
    "too_many_nodes",
    "uncompared",
];

pub(super) fn describe(id: &str) -> Option<Rule> {
    let readings = READINGS.iter().map(|(reading, _)| reading);
    RULES
        .iter()
        .chain(readings)
        .find(|rule| rule.0 == id)
        .copied()
}

pub(super) fn can_loop(id: &str) -> bool {
    (READINGS.iter()).any(|((name, ..), loops)| *name == id && *loops)
}
