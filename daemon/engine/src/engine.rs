//! The node's state, and [`Engine::step`], which gives each input to its handler in `handlers`.

mod inspect;
mod snapshot;

use std::collections::BTreeMap;
use std::mem;
use std::net::Ipv4Addr;

use aodv_trace::{Gateways, Input, Output, RouteChange, Timer};
use aodv_wire::SeqNo;

use crate::Params;
use crate::state::{
    Absences, Audience, Costs, Discoveries, Gate, Lists, Marks, Peers, Replies, Requests, Seen,
    Table,
};
use crate::time::{END_OF_TIME, Micros, millis};

/// One AODV node.
///
/// The host owns the clock, in microseconds, and must keep to this contract:
///
/// - The first input is `Start`, and nothing follows `Stop`.
/// - Before any other input at time `now`, it fires each timer that [`next_timer`](Self::next_timer)
///   says is due at `now`.
/// - The engine does not see forwarded data, so just before a `Route` or `Hello` timer the host
///   reports with `Used` what data there has been, and asks for the next timer again.
/// - While data goes to a next hop that is not [watched](Self::is_watched), it reports that with
///   `Used` within half a second. So it does for a route whose [review is due](Self::is_review_due).
/// - It installs a step's routes before it sends the step's messages.
/// - It answers each `Probe` with `LinkOk` or `LinkFailed`.
///
/// Every `Packet` comes back once, in that step or a later one: as `Forward`, `Unreachable` or `Drop`.
///
/// ```
/// use aodv_engine::{Engine, Settings};
/// use aodv_trace::{Boot, Input, Output, Packet, Start, Timer};
/// use aodv_wire::SeqNo;
///
/// let (me, dest) = ([10, 0, 0, 1].into(), [10, 0, 0, 9].into());
/// let mut engine = Engine::new(Settings::default().resolve()?, me, 1);
/// engine.step(0, &Input::Start(Start::new(Boot::Clean, 0, SeqNo::new(1), 0)));
///
/// let effects = engine.step(0, &Input::Packet(Packet::new(1, me, dest, true)));
/// assert!(matches!(effects.out[..], [Output::Send(_)]));
/// assert_eq!(engine.next_timer(), Some((720_000, Timer::Discovery { dest })));
/// # Ok::<(), aodv_engine::ParamError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Engine {
    pub(crate) params: Params,
    pub(crate) address: Ipv4Addr,
    pub(crate) interfaces: u8,
    pub(crate) now: Micros,
    /// The outputs of the step under way.
    pub(crate) out: Vec<Output>,
    /// The step under way has met a variant that no arm names.
    pub(crate) unhandled: bool,

    pub(crate) seq: SeqNo,
    pub(crate) rreq_id: u32,
    pub(crate) table: Table,
    pub(crate) seen: Seen,
    pub(crate) discoveries: Discoveries,
    pub(crate) absences: Absences,
    pub(crate) lists: Lists,
    /// Until then the mesh is taken to have nodes that read no lists of destinations.
    pub(crate) mixed_until: Micros,
    pub(crate) marks: Marks,
    pub(crate) peers: Peers,
    /// The prefix size of each attached network, and whether it is offered.
    pub(crate) attached: BTreeMap<Ipv4Addr, (u8, bool)>,
    /// Destinations that the next RERRs will list.
    pub(crate) errors: BTreeMap<Ipv4Addr, Audience>,
    pub(crate) rreq_gate: Gate,
    pub(crate) rerr_gate: Gate,
    pub(crate) replies: Replies,
    pub(crate) costs: Costs,
    pub(crate) requests: Requests,
    /// Until then only an urgent review is sent, since another has just gone through the mesh.
    pub(crate) reviews_open: Micros,
    /// The kernel forwards other nodes' packets.
    pub(crate) relaying: bool,
    pub(crate) gateways: Gateways,

    /// The end of the wait after a crash (section 6.13).
    pub(crate) quiet_until: Micros,
    /// Data prolongs that wait no further.
    pub(crate) quiet_limit: Micros,
    /// Until then the node is part of an active route, and sends hellos.
    pub(crate) active_until: Micros,
    /// Until then some route may be valid, and data may start without the engine's seeing it.
    pub(crate) watch_until: Micros,
    /// The last RREQ or hello: either shows the neighbours that the node is there.
    pub(crate) last_broadcast: Option<Micros>,
    pub(crate) hello_timer: Option<Micros>,
    stopped: bool,
}

/// All that one step did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effects {
    /// What the host must do, in order.
    pub out: Vec<Output>,
    /// The entries that changed, by address.
    pub routes: Vec<RouteChange>,
    /// The input was, or held, a variant that this engine has no handler for. That takes a newer
    /// aodv-trace or aodv-wire than the engine was written for, and the host should report it.
    pub unhandled: bool,
}

impl Engine {
    /// A node with this address and this many interfaces, which waits for `Start`.
    pub fn new(params: Params, address: Ipv4Addr, interfaces: u8) -> Self {
        Self {
            address,
            interfaces,
            now: 0,
            out: Vec::new(),
            unhandled: false,
            seq: SeqNo::default(),
            rreq_id: 0,
            table: Table::new(params.max_routes()),
            seen: Seen::new(&params),
            discoveries: Discoveries::default(),
            absences: Absences::new(&params),
            lists: Lists::default(),
            mixed_until: 0,
            marks: Marks::new(params.max_neighbors),
            peers: Peers::new(&params),
            attached: BTreeMap::new(),
            errors: BTreeMap::new(),
            rreq_gate: Gate::new(params.rreq_ratelimit()),
            rerr_gate: Gate::new(params.rerr_ratelimit),
            replies: Replies::new(params.max_neighbors),
            costs: Costs::new(params.max_neighbors),
            requests: Requests::default(),
            reviews_open: 0,
            relaying: true,
            gateways: Gateways::default(),
            quiet_until: 0,
            quiet_limit: 0,
            active_until: 0,
            watch_until: 0,
            last_broadcast: None,
            hello_timer: None,
            stopped: false,
            params,
        }
    }

    /// Handles one input. A clock that goes back is taken to stand still.
    pub fn step(&mut self, now_us: u64, input: &Input) -> Effects {
        if self.stopped {
            return Effects::default();
        }
        self.now = now_us.clamp(self.now, END_OF_TIME);
        match input {
            Input::Start(start) => self.start(start),
            Input::Message(received) => self.message(received),
            Input::Packet(packet) => self.packet(*packet),
            Input::Used { dest, at_us } => self.used(*dest, *at_us),
            Input::LinkFailed { link } => self.link_failed(*link),
            Input::LinkOk { link } => self.link_ok(*link),
            Input::InterfaceDown { iface } => self.interface_down(*iface),
            Input::Attach {
                dest,
                prefix_size,
                offered,
            } => self.attach(*dest, *prefix_size, *offered),
            Input::Detach { dest } => self.detach(*dest),
            Input::Timer { timer } => self.timer(*timer),
            Input::Looped { dest, .. } => self.looped(*dest),
            Input::Cost { link, cost_us, .. } => self.cost(*link, *cost_us),
            Input::Relaying { on, .. } => self.relaying(*on),
            Input::GatewayRole {
                preference,
                tunnel,
                wanted,
                ..
            } => self.gateway_role(*preference, *tunnel, *wanted),
            Input::GatewayNeeded => self.gateway_needed(),
            Input::GatewayRefused => self.gateway_refused(),
            // It is there for the audit.
            Input::Host { .. } => {}
            Input::Stop => self.stop(),
            _ => self.unhandled = true,
        }
        self.stopped = *input == Input::Stop;
        if !self.stopped {
            self.settle();
        }
        Effects {
            out: mem::take(&mut self.out),
            routes: self.table.commit(),
            unhandled: mem::take(&mut self.unhandled),
        }
    }

    /// The earliest deadline, with its timer. An idle node has none.
    pub fn next_timer(&self) -> Option<(u64, Timer)> {
        if self.stopped {
            return None;
        }
        let timers = [
            self.table.next_timer(),
            self.discoveries.next_timer(),
            self.marks.next_timer(),
            self.peers.next_timer(),
            self.requests.next_timer(),
            self.gateways.deadline_us.map(|at| (at, Timer::Gateway)),
            self.hello_timer.map(|at| (at, Timer::Hello)),
            self.next_request_at().map(|at| (at, Timer::RreqGate)),
            (!self.errors.is_empty()).then(|| (self.rerr_gate.opens_at(), Timer::RerrGate)),
        ];
        timers.into_iter().flatten().min()
    }

    fn timer(&mut self, timer: Timer) {
        let now = self.now;
        let due = |deadline: Option<Micros>| deadline.is_some_and(|at| at <= now);
        match timer {
            Timer::Route { dest } if due(self.table.get(dest).map(|entry| entry.expires)) => {
                self.route_timer(dest);
            }
            Timer::Discovery { dest } if due(self.discoveries.deadline(dest)) => {
                self.doubt(dest);
                self.discovery_timer(dest);
            }
            Timer::Gateway if due(self.gateways.deadline_us) => self.gateway_timer(),
            Timer::Hello if due(self.hello_timer) => self.hello_timer(),
            Timer::Mark { mark, link } if due(self.marks.deadline(mark, link)) => {
                self.mark_timer(mark, link);
            }
            Timer::Challenge { peer } if due(self.peers.deadline(peer)) => {
                self.challenge_timer(peer)
            }
            Timer::Release => self.release_timer(),
            Timer::Request { orig, rreq_id, .. }
                if due(self.requests.deadline((orig, rreq_id))) =>
            {
                self.request_timer((orig, rreq_id));
            }
            // What waits for a rate limit is sent by `settle`, as after any input.
            Timer::RreqGate | Timer::RerrGate => {}
            // A timer that is not due changes nothing.
            Timer::Route { .. }
            | Timer::Discovery { .. }
            | Timer::Gateway
            | Timer::Hello
            | Timer::Mark { .. }
            | Timer::Challenge { .. }
            | Timer::Request { .. } => {}
            _ => self.unhandled = true,
        }
    }

    /// The instant this many milliseconds from now.
    pub(crate) fn after(&self, ms: u32) -> Micros {
        self.now + millis(ms)
    }

    pub(crate) fn quiet(&self) -> bool {
        self.now < self.quiet_until
    }

    pub(crate) fn keep_quiet(&mut self, until: Micros) {
        self.quiet_until = until;
        self.quiet_limit = until + millis(self.params.delete_period);
    }
}
