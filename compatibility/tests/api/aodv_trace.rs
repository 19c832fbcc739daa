//! The released API of `aodv_trace`. Written by `tools/rust-api`.

use aodv_wire::Message;
use aodv_wire::SeqNo;
use serde::Serialize;
use std::collections::BTreeMap;
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::io::BufRead;
use std::io::Write;
use std::net::Ipv4Addr;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use aodv_trace::{
    Auth, Boot, Challenge, Discovery, DropReason, FORMAT, Header, IgnoreReason, Input, Link,
    MAX_LINE_LEN, Mark, Output, Packet, Param, Peer, ReadError, Reader, Received, Record, Refusal,
    Route, RouteChange, SavedRoute, Sent, Snapshot, Start, Step, Timer, VERSION,
};

fields!(Auth, Auth { index: u64, counter: u64, challenge: Option<u64>, response: Option<u64> });
const _: fn(u64, u64) -> Auth = Auth::new;
implements!(Auth: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

const _: Boot = Boot::Fresh;
const _: Boot = Boot::Clean;
const _: Boot = Boot::Crash;
implements!(Boot: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(Challenge, Challenge { nonce: u64, sent_us: u64, held: Vec<Received> });
implements!(Challenge: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(Discovery, Discovery { ttl: u8, retried: bool, floods: u8, lost_hops: Option<u8>, deadline_us: Option<u64>, packets: Vec<Packet> });
implements!(Discovery: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

const _: DropReason = DropReason::OwnAddress;
const _: DropReason = DropReason::NoRoute;
const _: DropReason = DropReason::QueueFull;
const _: DropReason = DropReason::RepairFailed;
const _: DropReason = DropReason::Stopping;
implements!(DropReason: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Serialize + serde::de::DeserializeOwned);

const _: &str = FORMAT;

fields!(Header, Header { format: String, version: u32, software: String, node: Ipv4Addr, interfaces: Vec<String>, params: BTreeMap<String, Param>, wall_us: u64, monotonic_us: u64, snapshot: Option<Box<Snapshot>> });
const _: fn(String, Ipv4Addr, Vec<String>, BTreeMap<String, Param>) -> Header = Header::new;
fn use_header_write_to(this: &Header, sink: impl Write) -> std::io::Result<()> {
    Header::write_to(this, sink)
}
implements!(Header: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

const _: IgnoreReason = IgnoreReason::OwnMessage;
const _: IgnoreReason = IgnoreReason::UnknownExtension;
const _: IgnoreReason = IgnoreReason::HopLimit;
const _: IgnoreReason = IgnoreReason::Blacklisted;
const _: IgnoreReason = IgnoreReason::SuspectLink;
const _: IgnoreReason = IgnoreReason::Duplicate;
const _: IgnoreReason = IgnoreReason::Quiet;
const _: IgnoreReason = IgnoreReason::NoReverseRoute;
const _: IgnoreReason = IgnoreReason::TtlExpired;
const _: IgnoreReason = IgnoreReason::BroadcastReply;
const _: IgnoreReason = IgnoreReason::Stale;
const _: IgnoreReason = IgnoreReason::Unasked;
const _: IgnoreReason = IgnoreReason::HostBits;
const _: IgnoreReason = IgnoreReason::Overlap;
const _: IgnoreReason = IgnoreReason::NotOffered;
const _: IgnoreReason = IgnoreReason::Replayed;
const _: IgnoreReason = IgnoreReason::Unverified;
implements!(IgnoreReason: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Serialize + serde::de::DeserializeOwned);

const _: fn(Start) -> Input = Input::Start;
const _: fn(Received) -> Input = Input::Message;
const _: fn(Packet) -> Input = Input::Packet;
literal!(Input, Input::Used { dest: Option<Ipv4Addr>, at_us: u64 });
literal!(Input, Input::LinkFailed { link: Link });
literal!(Input, Input::LinkOk { link: Link });
literal!(Input, Input::InterfaceDown { iface: u8 });
literal!(
    Input,
    Input::Attach {
        dest: Ipv4Addr,
        prefix_size: u8,
        offered: bool
    }
);
literal!(Input, Input::Detach { dest: Ipv4Addr });
literal!(Input, Input::Timer { timer: Timer });
const _: Input = Input::Stop;
implements!(Input: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(
    Link,
    Link {
        addr: Ipv4Addr,
        iface: u8
    }
);
const fn use_link_new(addr: Ipv4Addr, iface: u8) -> Link {
    Link::new(addr, iface)
}
implements!(Link: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Serialize + serde::de::DeserializeOwned);

const _: usize = MAX_LINE_LEN;

const _: Mark = Mark::Silence;
const _: Mark = Mark::Ack;
const _: Mark = Mark::Reply;
const _: Mark = Mark::Blacklist;
const _: Mark = Mark::Suspect;
implements!(Mark: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Serialize + serde::de::DeserializeOwned);

const _: fn(Sent) -> Output = Output::Send;
literal!(
    Output,
    Output::Forward {
        id: u64,
        link: Link
    }
);
literal!(Output, Output::Unreachable { id: u64 });
literal!(
    Output,
    Output::Drop {
        id: u64,
        reason: DropReason
    }
);
literal!(
    Output,
    Output::Ignore {
        reason: IgnoreReason
    }
);
literal!(Output, Output::Probe { link: Link });
literal!(
    Output,
    Output::Challenge {
        link: Link,
        nonce: u64
    }
);
literal!(
    Output,
    Output::Respond {
        link: Link,
        nonce: u64
    }
);
implements!(Output: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(
    Packet,
    Packet {
        id: u64,
        src: Ipv4Addr,
        dest: Ipv4Addr,
        local: bool
    }
);
const _: fn(u64, Ipv4Addr, Ipv4Addr, bool) -> Packet = Packet::new;
implements!(Packet: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

const _: fn(u32) -> Param = Param::Number;
const _: fn(bool) -> Param = Param::Flag;
implements!(Param: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(Peer, Peer { index: u64, floor: u64, recent: BTreeSet<u64>, heard_us: u64 });
implements!(Peer: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

const _: fn(std::io::Error) -> ReadError = ReadError::Io;
const _: ReadError = ReadError::Utf16;
const _: ReadError = ReadError::TooLong;
const _: fn(u64) -> ReadError = ReadError::Version;
const _: ReadError = ReadError::CutOff;
const _: fn(String) -> ReadError = ReadError::Malformed;
implements!(ReadError: Send + Sync + Unpin + Debug + std::error::Error + Display + From<std::io::Error>);

fn use_reader_new<R: BufRead>(source: R) -> Reader<R> {
    Reader::new(source)
}
fn use_reader_line<R: BufRead>(this: &Reader<R>) -> u64 {
    Reader::line(this)
}
implements!(for [R: Send] Reader<R>: Send);
implements!(for [R: Sync] Reader<R>: Sync);
implements!(for [R: Unpin] Reader<R>: Unpin);
implements!(for [R: UnwindSafe] Reader<R>: UnwindSafe);
implements!(for [R: RefUnwindSafe] Reader<R>: RefUnwindSafe);
implements!(for [R: Debug] Reader<R>: Debug);
implements!(for [R: BufRead] Reader<R>: Iterator<Item = Result<Record, ReadError>>);

fields!(Received, Received { iface: u8, from: Ipv4Addr, broadcast: bool, ttl: u8, msg: Message, auth: Option<Auth> });
const _: fn(Link, bool, u8, Message) -> Received = Received::new;
const _: fn(&Received) -> Link = Received::link;
implements!(Received: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

const _: fn(Header) -> Record = Record::Header;
const _: fn(Step) -> Record = Record::Step;
implements!(Record: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq);

fields!(
    Refusal,
    Refusal {
        dest: Ipv4Addr,
        error: String
    }
);
const _: fn(Ipv4Addr, String) -> Refusal = Refusal::new;
implements!(Refusal: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(Route, Route { dest: Ipv4Addr, prefix_size: u8, dest_seq: Option<SeqNo>, hop_count: u8, next_hop: Ipv4Addr, iface: u8, precursors: Vec<Link>, expires_us: u64, repair_after_us: u64 });
const _: fn(Ipv4Addr, Option<SeqNo>, u8, Link, u64) -> Route = Route::new;
const _: fn(&Route) -> Link = Route::link;
implements!(Route: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

const _: fn(Route) -> RouteChange = RouteChange::Valid;
const _: fn(Route) -> RouteChange = RouteChange::Invalid;
literal!(RouteChange, RouteChange::Deleted { dest: Ipv4Addr });
const _: fn(&RouteChange) -> Ipv4Addr = RouteChange::dest;
implements!(RouteChange: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(SavedRoute, SavedRoute { dest: Ipv4Addr, prefix_size: u8, dest_seq: Option<SeqNo>, hop_count: u8, next_hop: Ipv4Addr });
const _: fn(Ipv4Addr, Option<SeqNo>, u8, Ipv4Addr) -> SavedRoute = SavedRoute::new;
implements!(SavedRoute: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(
    Sent,
    Sent {
        iface: u8,
        to: Ipv4Addr,
        ttl: u8,
        msg: Message
    }
);
const _: fn(Link, u8, Message) -> Sent = Sent::new;
implements!(Sent: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(Snapshot, Snapshot { n: u64, t_us: u64, seq: SeqNo, rreq_id: u32, nonce: u64, routes: Vec<RouteChange>, seen: Vec<(Ipv4Addr, u32, u64)>, discoveries: BTreeMap<Ipv4Addr, Discovery>, waiting: Vec<Ipv4Addr>, errors: BTreeMap<Ipv4Addr, bool>, marks: Vec<(Mark, Link, u64)>, patience: Vec<(Link, u64)>, attached: BTreeMap<Ipv4Addr, (u8, bool)>, peers: BTreeMap<Ipv4Addr, Peer>, challenges: BTreeMap<Ipv4Addr, Challenge>, released: Vec<(u64, Received)>, rreqs_sent_us: Vec<u64>, rerrs_sent_us: Vec<u64>, quiet_until_us: u64, active_until_us: u64, watch_until_us: u64, last_broadcast_us: Option<u64>, hello_timer_us: Option<u64> });
implements!(Snapshot: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(Start, Start { boot: Boot, uptime_us: u64, seq: SeqNo, rreq_id: u32, saved: Vec<SavedRoute>, nonce: u64 });
const _: fn(Boot, u64, SeqNo, u32) -> Start = Start::new;
implements!(Start: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

fields!(Step, Step { n: u64, t_us: u64, input: Input, out: Vec<Output>, routes: Vec<RouteChange>, refused: Vec<Refusal> });
const _: fn(u64, u64, Input, Vec<Output>, Vec<RouteChange>) -> Step = Step::new;
fn use_step_write_to(this: &Step, sink: impl Write) -> std::io::Result<()> {
    Step::write_to(this, sink)
}
implements!(Step: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Serialize + serde::de::DeserializeOwned);

literal!(Timer, Timer::Route { dest: Ipv4Addr });
literal!(Timer, Timer::Discovery { dest: Ipv4Addr });
const _: Timer = Timer::RreqGate;
const _: Timer = Timer::RerrGate;
const _: Timer = Timer::Hello;
literal!(
    Timer,
    Timer::Mark {
        mark: Mark,
        link: Link
    }
);
literal!(Timer, Timer::Challenge { peer: Ipv4Addr });
const _: Timer = Timer::Release;
implements!(Timer: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Serialize + serde::de::DeserializeOwned);

const _: u32 = VERSION;
