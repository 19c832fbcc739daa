//! The released API of `aodv_engine`. Written by `tools/rust-api`.

use aodv_trace::Input;
use aodv_trace::Link;
use aodv_trace::Mark;
use aodv_trace::Output;
use aodv_trace::Param;
use aodv_trace::RouteChange;
use aodv_trace::SavedRoute;
use aodv_trace::Snapshot;
use aodv_trace::Timer;
use aodv_wire::SeqNo;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::fmt::Display;
use std::net::Ipv4Addr;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use aodv_engine::{Effects, Engine, ParamError, Params, Settings};

fields!(Effects, Effects { out: Vec<Output>, routes: Vec<RouteChange> });
implements!(Effects: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + Eq);

const _: fn(&Engine) -> &Params = Engine::params;
const _: fn(&Engine) -> SeqNo = Engine::seq;
const _: fn(&Engine) -> u32 = Engine::rreq_id;
const _: fn(&Engine) -> u64 = Engine::quiet_until;
fn use_engine_routes(this: &Engine) -> impl Iterator<Item = RouteChange> {
    Engine::routes(this)
}
const _: fn(&Engine, Ipv4Addr) -> Option<Link> = Engine::next_hop;
const _: fn(&Engine, Ipv4Addr) -> Option<Ipv4Addr> = Engine::covering;
const _: fn(&Engine) -> Vec<SavedRoute> = Engine::saved_routes;
fn use_engine_discoveries(this: &Engine) -> impl Iterator<Item = (Ipv4Addr, usize)> {
    Engine::discoveries(this)
}
fn use_engine_marks(this: &Engine) -> impl Iterator<Item = (Link, Mark, u64)> {
    Engine::marks(this)
}
const _: fn(&Engine) -> Snapshot = Engine::snapshot;
const _: fn(Params, Ipv4Addr, u8) -> Engine = Engine::new;
const _: fn(&mut Engine, u64, &Input) -> Effects = Engine::step;
const _: fn(&Engine) -> Option<(u64, Timer)> = Engine::next_timer;
implements!(Engine: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

const _: fn(String) -> ParamError = ParamError::UnknownKey;
literal!(ParamError, ParamError::BadValue { key: &'static str, expected: String, value: String });
const _: fn(String) -> ParamError = ParamError::Bound;
implements!(ParamError: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + std::error::Error + Display);

const _: fn(&Params) -> BTreeMap<String, Param> = Params::entries;
const _: fn(&Params) -> u32 = Params::active_route_timeout;
const _: fn(&Params) -> bool = Params::probes;
implements!(Params: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq);

fn use_settings_keys() -> impl Iterator<Item = &'static str> {
    Settings::keys()
}
const _: fn(&mut Settings, &str, &str) -> Result<(), ParamError> = Settings::set;
const _: fn(&Settings) -> Result<Params, ParamError> = Settings::resolve;
implements!(Settings: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + Eq);
