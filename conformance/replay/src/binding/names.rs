//! The constructors that the audit and the specification share, found once by name.

use aodv_model::{Constructor, Error, Spec};
use aodv_trace::{Boot, DropReason, GatewayReason, IgnoreReason, Mark, ReplyKind};

use crate::revisions::LATEST;

/// Declares each constructor with its fields, in the order in which this crate builds and reads them.
macro_rules! constructors {
    ($($field:ident = $name:literal [$($part:ident)*],)*) => {
        pub(super) struct Constructors {
            $(pub(super) $field: Constructor,)*
        }

        impl Constructors {
            fn new(spec: &Spec) -> Result<Self, Error> {
                Ok(Self {
                    $($field: spec.constructor($name)?.ordered(&[$(stringify!($part)),*])?,)*
                })
            }
        }
    };
}

constructors! {
    link = "Link" [addr iface],
    flags = "Flags" [j r g d],
    extension = "Extension" [kind data],
    rreq = "rreq" [hops rreqid dip dsn unk oip osn flags],
    rrep = "rrep" [hops dip dsn oip lifetime a r prefix],
    rerr = "rerr" [dests n],
    rrep_ack = "rrep_ack" [],
    data = "Packet" [id src dip local],
    saved = "Saved" [dip prefix dsn hops nhip],
    auth = "Auth" [index counter asks answers],
    signed_message = "Signed" [link bcast ttl m exts auth],
    route_timer = "route_timer" [dip],
    discovery_timer = "discovery_timer" [dip],
    rreq_gate = "rreq_gate" [],
    rerr_gate = "rerr_gate" [],
    hello_timer = "hello_timer" [],
    mark_timer = "mark_timer" [kind link],
    challenge_timer = "challenge_timer" [sip],
    release_timer = "release_timer" [],
    start = "start" [boot uptime sn rreqid nonce saved],
    signed = "signed" [x],
    message = "message" [link bcast ttl m exts],
    packet = "packet" [p],
    used = "used" [dest at],
    link_failed = "link_failed" [link],
    link_ok = "link_ok" [link],
    interface_down = "interface_down" [iface],
    attach = "attach" [dip prefix offered],
    detach = "detach" [dip],
    timer = "timer" [t early],
    shutdown = "shutdown" [],
    input = "input" [now i],
    frame = "frame" [ifaces ttl m exts],
    forward = "forward" [id link],
    unreachable = "unreachable" [id],
    discard = "discard" [id why],
    ignore = "ignore" [reason],
    probe = "probe" [link],
    challenge = "challenge" [link nonce],
    respond = "respond" [link nonce],
    route = "Route" [prefix dsn valid hops nhop pre expires repair_after],
    marking = "Marking" [until timeout],
    precursors = "precursors" [],
    everyone = "everyone" [],
    attached = "Attached" [prefix offered],
    peer = "Peer" [index floor recent heard_at],
    open_challenge = "Challenge" [nonce sent_at queue],
}

/// Constructors without fields, each with the trace's value of the same name.
pub(super) type Words<T> = Vec<(T, Constructor)>;

/// What came with revision 2, besides marks and reasons.
pub(super) struct Revision2 {
    pub(super) looped: Constructor,
    pub(super) host_event: Constructor,
    pub(super) link_cost: Constructor,
    pub(super) relaying: Constructor,
    pub(super) request_timer: Constructor,
    pub(super) price: Constructor,
    pub(super) copy: Constructor,
    pub(super) absence: Constructor,
    pub(super) sent_list: Constructor,
    pub(super) reply_kinds: Words<ReplyKind>,
    pub(super) gateway_role: Constructor,
    pub(super) gateway_needed: Constructor,
    pub(super) gateway_refused: Constructor,
    pub(super) gateway_timer: Constructor,
    pub(super) gateway: Constructor,
    pub(super) gateways: Constructor,
    pub(super) offer: Constructor,
    pub(super) gateway_reasons: Words<GatewayReason>,
}

impl Revision2 {
    fn new(spec: &Spec) -> Result<Self, Error> {
        use GatewayReason::*;
        let with = |name, fields: &[&str]| spec.constructor(name)?.ordered(fields);
        let plain = |name| with(name, &[]);
        Ok(Self {
            looped: with("looped", &["dip"])?,
            link_cost: with("link_cost", &["link", "cost"])?,
            relaying: with("relaying", &["on"])?,
            request_timer: with("request_timer", &["oip", "rreqid"])?,
            price: with("Price", &["beyond", "review_at", "wait"])?,
            copy: with(
                "Copy",
                &["link", "bcast", "ttl", "m", "exts", "rank", "until"],
            )?,
            absence: with("Absence", &["failures", "until"])?,
            sent_list: with("SentList", &["dests", "mixed", "until"])?,
            gateway_role: with("gateway_role", &["preference", "tunnel", "wanted"])?,
            gateway_needed: plain("gateway_needed")?,
            gateway_refused: plain("gateway_refused")?,
            gateway_timer: plain("gateway_timer")?,
            gateway: with("use_gateway", &["chosen", "cause"])?,
            gateways: with(
                "Gateways",
                &[
                    "preference",
                    "tunnel",
                    "wanted",
                    "chosen",
                    "last",
                    "check_at",
                    "asked",
                    "deadline",
                    "offers",
                ],
            )?,
            offer: with("Offer", &["preference", "cost"])?,
            gateway_reasons: words(
                spec,
                &[
                    Named, UsedBefore, Preferred, Cheapest, NoOffer, Withdrawn, Unanswered, Reset,
                ],
            )?,
            host_event: plain("host_event")?,
            reply_kinds: vec![
                (ReplyKind::Rrep, plain("rrep_kind")?),
                (ReplyKind::RrepAck, plain("rrep_ack_kind")?),
                (ReplyKind::Challenge, plain("challenge_kind")?),
                (ReplyKind::Response, plain("response_kind")?),
            ],
        })
    }
}

pub(super) struct Names {
    pub(super) revision: u32,
    pub(super) c: Constructors,
    pub(super) since_2: Option<Revision2>,
    /// Revision 2 has added fields to it.
    pub(super) discovery: Constructor,
    pub(super) boots: Words<Boot>,
    pub(super) marks: Words<Mark>,
    pub(super) drops: Words<DropReason>,
    pub(super) ignores: Words<IgnoreReason>,
    /// The record of a node's state, with the fields that every step reads.
    pub(super) node: Constructor,
    pub(super) sn: usize,
    pub(super) rreqid: usize,
    pub(super) rt: usize,
}

impl Names {
    pub(super) fn new(spec: &Spec, revision: u32) -> Result<Self, Error> {
        use Boot::*;
        use DropReason::*;
        use IgnoreReason::*;
        use Mark::*;
        let node = spec.constructor("Node")?;
        let drops = [OwnAddress, NoRoute, QueueFull, RepairFailed, Stopping];
        let mut marks = vec![Silence, Ack, Reply, Blacklist, Suspect];
        let mut ignores = vec![
            OwnMessage,
            UnknownExtension,
            HopLimit,
            Blacklisted,
            SuspectLink,
            Duplicate,
            Quiet,
            NoReverseRoute,
            TtlExpired,
            BroadcastReply,
            Stale,
            Unasked,
            HostBits,
            Overlap,
            NotOffered,
            Replayed,
            Unverified,
        ];
        // A file for revision 1 may use these names for ends of its own. A fork may be of either.
        let since_2 = match revision {
            1 => None,
            2..=LATEST => Some(Revision2::new(spec)?),
            _ => Revision2::new(spec).ok(),
        };
        let mut discovery = vec![
            "ttl",
            "first_attempt",
            "floods",
            "deadline",
            "queue",
            "old_hops",
        ];
        if since_2.is_some() {
            discovery.extend(["alone", "asked"]);
            marks.extend([Watch, Question]);
            ignores.extend([RateLimited, OwnNextHop, Late, NotRelaying, Detour]);
        }
        Ok(Self {
            revision,
            c: Constructors::new(spec)?,
            since_2,
            discovery: spec.constructor("Discovery")?.ordered(&discovery)?,
            boots: words(spec, &[Fresh, Clean, Crash])?,
            marks: words(spec, &marks)?,
            drops: words(spec, &drops)?,
            ignores: words(spec, &ignores)?,
            sn: node.field("sn")?,
            rreqid: node.field("rreqid")?,
            rt: node.field("rt")?,
            node,
        })
    }
}

fn words<T: Copy + serde::Serialize>(spec: &Spec, values: &[T]) -> Result<Words<T>, Error> {
    let word = |&value: &T| {
        let name = serde_json::json!(value);
        let constructor = spec.constructor(name.as_str().unwrap_or_default())?;
        Ok((value, constructor.ordered(&[])?))
    };
    values.iter().map(word).collect()
}
