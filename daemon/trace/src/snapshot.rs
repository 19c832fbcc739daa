use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_wire::SeqNo;
use serde::{Deserialize, Serialize};

use crate::{Gateways, Link, Mark, Packet, Received, RouteChange};

/// A node's whole state between two steps, from which a trace can be audited alone.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Snapshot {
    /// The number of the last step.
    pub n: u64,
    /// The time of the last step.
    pub t_us: u64,
    /// The own sequence number.
    pub seq: SeqNo,
    /// The last RREQ ID.
    pub rreq_id: u32,
    /// The last nonce.
    pub nonce: u64,
    /// Every entry, by address.
    pub routes: Vec<RouteChange>,
    /// Originator, RREQ ID and end of each request remembered, oldest first. Some may have lapsed.
    pub seen: Vec<(Ipv4Addr, u32, u64)>,
    /// The discoveries under way.
    pub discoveries: BTreeMap<Ipv4Addr, Discovery>,
    /// The discoveries that have a RREQ to send, first to send first. From revision 2, only first attempts.
    pub waiting: Vec<Ipv4Addr>,
    /// The destinations to list in a RERR, each with whether it is for everyone.
    pub errors: BTreeMap<Ipv4Addr, bool>,
    /// The marks on links, with their ends.
    pub marks: Vec<(Mark, Link, u64)>,
    /// The timeout, in microseconds, of each link marked `Silence`.
    pub patience: Vec<(Link, u64)>,
    /// The attached networks, each with its prefix size and whether it is offered.
    pub attached: BTreeMap<Ipv4Addr, (u8, bool)>,
    /// The signing neighbours.
    pub peers: BTreeMap<Ipv4Addr, Peer>,
    /// The challenges under way.
    pub challenges: BTreeMap<Ipv4Addr, Challenge>,
    /// The messages that a response has released, in order, each with when.
    pub released: Vec<(u64, Received)>,
    /// When the latest own RREQs were sent, oldest first.
    pub rreqs_sent_us: Vec<u64>,
    /// When the latest RERRs were sent, oldest first.
    pub rerrs_sent_us: Vec<u64>,
    /// The end of the quiet period.
    pub quiet_until_us: u64,
    /// Until then the node is active.
    pub active_until_us: u64,
    /// Until then a route may be valid.
    pub watch_until_us: u64,
    /// When a RREQ or a hello was last broadcast.
    pub last_broadcast_us: Option<u64>,
    /// The hello timer.
    pub hello_timer_us: Option<u64>,
    /// How many replies of each kind went to each address in the current second, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replies: Vec<(ReplyKind, Ipv4Addr, u32)>,
    /// When that second ends.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub replies_until_us: u64,
    /// The costs that the host has given, in microseconds, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub link_costs: Vec<(Link, u32)>,
    /// What each valid route costs.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub prices: BTreeMap<Ipv4Addr, Price>,
    /// The RREQs that wait for a cheaper copy, by originator and RREQ ID.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub requests: Vec<HeldRequest>,
    /// Only an urgent review is sent before this time.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub reviews_open_us: u64,
    /// The kernel does not forward other nodes' packets.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub not_relaying: bool,
    /// The choice of a gateway.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub gateways: Gateways,
    /// Data prolongs the quiet period no further.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub quiet_limit_us: u64,
    /// The discoveries that were only listed, and wait to send a RREQ of their own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unasked: Vec<Ipv4Addr>,
    /// The other discoveries that have a RREQ to send.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub retries: Vec<Ipv4Addr>,
    /// How many searches in a row have failed, and until when that counts. Some may have lapsed.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub absent: BTreeMap<Ipv4Addr, (u8, u64)>,
    /// Originator, RREQ ID and what is kept of each list that was broadcast. Some may have lapsed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lists: Vec<(Ipv4Addr, u32, SentList)>,
    /// Until then the mesh is taken to have nodes that read no lists.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub mixed_until_us: u64,
}

/// What a node keeps of a list of destinations that it has broadcast.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SentList {
    /// Those of which the originator has not been told that they read no lists.
    pub dests: BTreeSet<Ipv4Addr>,
    /// The originator knows, or has been told, that some nodes read none.
    pub mixed: bool,
    /// When it is forgotten.
    pub until_us: u64,
}

impl SentList {
    /// A list that is kept until `until_us`.
    pub fn new(dests: BTreeSet<Ipv4Addr>, mixed: bool, until_us: u64) -> Self {
        Self {
            dests,
            mixed,
            until_us,
        }
    }
}

/// What a route costs, and when to look for a cheaper one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Price {
    /// The cost from the next hop on, in microseconds.
    pub beyond_us: u32,
    /// From then on, data on the route starts a review.
    pub review_at_us: u64,
    /// The latest wait for a review. 0 makes the next one urgent.
    pub wait_us: u64,
}

/// The cheapest copy so far of a RREQ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct HeldRequest {
    /// The copy, without `auth`. It counts as a broadcast only if every copy was one.
    pub copy: Received,
    /// What copies are compared by: the lowest wins.
    pub rank: u32,
    /// When it is handled.
    pub until_us: u64,
}

impl HeldRequest {
    /// A copy that is held until `until_us`.
    pub fn new(copy: Received, rank: u32, until_us: u64) -> Self {
        Self {
            copy,
            rank,
            until_us,
        }
    }
}

/// What a message can draw from its receiver. Each kind has a rate limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ReplyKind {
    /// A RREP: an answer, a gratuitous one, or one that is relayed.
    Rrep,
    /// A RREP-ACK.
    RrepAck,
    /// A challenge.
    Challenge,
    /// The response to a challenge.
    Response,
}

/// The search for one destination.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Discovery {
    /// The IP TTL of the current attempt.
    pub ttl: u8,
    /// Whether an attempt has timed out, or the last search failed.
    pub retried: bool,
    /// RREQs sent to the whole network.
    pub floods: u8,
    /// For a repair, the hop count of the lost route.
    pub lost_hops: Option<u8>,
    /// When the attempt times out; `None` while it waits to be sent.
    pub deadline_us: Option<u64>,
    /// The packets that wait for the route, oldest first.
    pub packets: Vec<Packet>,
    /// Its next RREQ must name it, and not list it; or, while it has a deadline, its last did.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub alone: bool,
    /// A RREQ to the whole network has named it.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub asked: bool,
}

/// What a node knows of a signing neighbour.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Peer {
    /// The run of the neighbour that answered a challenge.
    pub index: u64,
    /// Counters up to this are too old.
    pub floor: u64,
    /// The latest counters taken.
    pub recent: BTreeSet<u64>,
    /// When a message was last taken.
    pub heard_us: u64,
}

/// A challenge that awaits its response.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Challenge {
    /// What the response must carry.
    pub nonce: u64,
    /// When it was sent.
    pub sent_us: u64,
    /// The messages that wait for it, oldest first.
    pub held: Vec<Received>,
}
