//! The released API of `aodv_model`. Written by `tools/rust-api`.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::net::Ipv4Addr;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;
use std::path::Path;
use std::time::Duration;

use aodv_model::{
    Action, Class, Constructor, Error, Event, Finding, Function, Ip, Limit, Location, Lts, Options,
    Outline, Process, Progress, Report, Result, Run, Scenario, Score, Semantics, Site, SiteInfo,
    Spec, Trace, Value, Verdict,
};

const _: Action = Action::Guard;
const _: fn(Value) -> Action = Action::Assign;
const _: Action = Action::Call;
const _: fn(Value) -> Action = Action::Receive;
const _: fn(Value) -> Action = Action::Broadcast;
const _: fn(Value, Value) -> Action = Action::Groupcast;
const _: fn(Ip, Value) -> Action = Action::Unicast;
const _: fn(Value) -> Action = Action::Send;
const _: fn(Value) -> Action = Action::Deliver;
implements!(Action: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq);

const _: Class = Class::Static;
const _: Class = Class::Add;
const _: Class = Class::Remove;
const _: fn(Class, usize) -> Option<[f64; 5]> = Class::published;
implements!(Class: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq);

const _: fn(&Constructor) -> &str = Constructor::name;
fn use_constructor_fields(this: &Constructor) -> impl ExactSizeIterator<Item = &str> {
    Constructor::fields(this)
}
const _: fn(&Constructor, &str) -> Result<usize> = Constructor::field;
const _: fn(&Constructor, &[&str]) -> Result<Constructor> = Constructor::ordered;
fn use_constructor_build(this: &Constructor, fields: impl IntoIterator<Item = Value>) -> Value {
    Constructor::build(this, fields)
}
const _: fn(&Constructor, &Value) -> bool = Constructor::matches;
fn use_constructor_read<'v>(
    this: &Constructor,
    value: &'v Value,
    position: usize,
) -> Option<&'v Value> {
    Constructor::read(this, value, position)
}
implements!(Constructor: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

const _: fn(&Error) -> &str = Error::message;
const _: fn(&Error) -> Option<Location<'_>> = Error::location;
const _: fn(&Error) -> String = Error::render;
implements!(Error: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Display + Debug + std::error::Error);

fields!(
    Event,
    Event {
        site: Site,
        action: Action
    }
);
implements!(Event: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq);

fields!(Finding, Finding { property: String, verdict: Verdict, trace: Option<Trace> });
implements!(Finding: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

implements!(Function: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug);

const _: fn(&str) -> Option<Ip> = Ip::named;
const _: fn(Ip) -> Option<Ipv4Addr> = Ip::v4;
implements!(Ip: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + PartialEq + Eq + PartialOrd + Ord + Hash + From<Ipv4Addr> + Display + Debug);
implements!(Value: From<Ip>);

const _: Limit = Limit::States;
const _: Limit = Limit::Memory;
implements!(Limit: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq);

fields!(Location<'static>, Location { file: &'static str, line: usize, column: usize });
implements!(for ['a] Location<'a>: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq);

const _: fn(&Lts) -> usize = Lts::states;
fn use_lts_transitions(this: &Lts, state: usize) -> impl Iterator<Item = (&str, usize)> {
    Lts::transitions(this, state)
}
const _: fn(&Lts, &Lts) -> bool = Lts::bisimilar;
implements!(Lts: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Display);

fields!(Options, Options { max_states: usize, max_memory: usize, parallel: bool, outcomes: Option<String> });
implements!(Options: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);

const _: fn(&Outline) -> &[Site] = Outline::guards;
const _: fn(&Outline) -> &[Event] = Outline::outputs;
const _: fn(&Outline, usize) -> Option<Site> = Outline::guard_before;
implements!(Outline: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);

implements!(Process: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Hash);

fields!(
    Progress,
    Progress {
        states: usize,
        unexpanded: usize,
        depth: usize,
        memory: usize,
        elapsed: Duration
    }
);
implements!(Progress: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug);

fields!(Report, Report { bounds: String, states: usize, transitions: u64, limit: Option<Limit>, findings: Vec<Finding>, outcomes: BTreeSet<Value> });
fn use_report_finding<'this>(this: &'this Report, property: &str) -> Option<&'this Finding> {
    Report::finding(this, property)
}
implements!(Report: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

fn use_result<T>(it: Result<T>) -> std::result::Result<T, Error> {
    it
}

fn use_run_steps(this: &Run) -> impl ExactSizeIterator<Item = &str> {
    Run::steps(this)
}
const _: fn(&Run) -> String = Run::chart;
const _: fn(&Run) -> String = Run::chart_with_changes;
const _: fn(&Run) -> String = Run::tables;
fn use_run_value<'this>(this: &'this Run, node: &str, name: &str) -> Option<&'this Value> {
    Run::value(this, node, name)
}
fn use_run_violations(this: &Run) -> impl Iterator<Item = (&str, usize)> {
    Run::violations(this)
}
implements!(Run: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

fn use_scenario_load(path: impl AsRef<Path>) -> Result<Scenario> {
    Scenario::load(path)
}
const _: fn(&str, &str) -> Result<Scenario> = Scenario::parse;
const _: fn(Scenario, &str) -> Result<Scenario> = Scenario::with;
const _: fn(&Scenario, &Spec) -> Result<Spec> = Scenario::configure;
implements!(Scenario: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);

fields!(
    Score,
    Score {
        cases: usize,
        passed: [usize; 5],
        states: usize
    }
);
implements!(Score: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq);

fields!(Semantics, Semantics { messages: Vec<Value>, mobile: Vec<Ip>, symmetric: bool, non_blocking: bool, max_states: usize });
implements!(Semantics: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);

const _: fn(Site) -> usize = Site::index;
implements!(Site: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash);

fields!(SiteInfo<'static>, SiteInfo { file: &'static str, line: usize, column: usize, process: &'static str, citation: Option<&'static str>, text: &'static str, variable: Option<&'static str> });
implements!(for ['a] SiteInfo<'a>: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq);

const _: fn(&Spec, &str, &Semantics) -> Result<Lts> = Spec::lts;
const _: fn(&Spec, &Scenario, &Options) -> Result<Report> = Spec::explore;
fn use_spec_explore_with(
    this: &Spec,
    scenario: &Scenario,
    options: &Options,
    progress: impl FnMut(&Progress),
) -> Result<Report> {
    Spec::explore_with(this, scenario, options, progress)
}
const _: fn(&Spec, &Scenario) -> Result<Run> = Spec::play;
const _: fn(&Spec, &str, &[Value]) -> Result<Process> = Spec::start;
const _: fn(&Spec, &mut Process, Value, &mut Vec<Event>) -> Result<()> = Spec::handle;
const _: fn(&Spec, Process, Value, &mut Outline) -> Result<Process> = Spec::advance;
fn use_spec_variable<'p>(this: &Spec, process: &'p Process, name: &str) -> Option<&'p Value> {
    Spec::variable(this, process, name)
}
const _: fn(&Spec, &mut Process, &str, Value) -> Result<()> = Spec::set_variable;
const _: fn(&Spec, Site) -> SiteInfo<'_> = Spec::site;
const _: fn(&Spec) -> Vec<Site> = Spec::branches;
const _: fn(&str) -> Result<Spec> = Spec::builtin;
const _: fn(&str) -> Result<&'static str> = Spec::builtin_text;
fn use_spec_load(path: impl AsRef<Path>) -> Result<Spec> {
    Spec::load(path)
}
const _: fn(&str, &str) -> Result<Spec> = Spec::parse;
const _: fn(&Spec, &[(&str, Value)]) -> Result<Spec> = Spec::with_constants;
fn use_spec_constant<'this>(this: &'this Spec, name: &str) -> Option<&'this Value> {
    Spec::constant(this, name)
}
const _: fn(&Spec, &str) -> Result<Value> = Spec::eval;
const _: fn(&Spec, &Value) -> String = Spec::show;
const _: fn(&Spec, &Value) -> String = Spec::brief;
const _: fn(&Spec, &str) -> Result<Constructor> = Spec::constructor;
const _: fn(&Spec, &Value) -> Option<Constructor> = Spec::constructor_of;
const _: fn(&Spec, &str) -> Result<Function> = Spec::function;
const _: fn(&Spec, &Function, &[Value]) -> Result<Value> = Spec::call;
fn use_spec_study(
    this: &Spec,
    class: Class,
    progress: impl Fn(usize, usize) + Sync,
) -> Result<Score> {
    Spec::study(this, class, progress)
}
implements!(Spec: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

fields!(
    Trace,
    Trace {
        steps: usize,
        chart: String,
        scenario: String
    }
);
implements!(Trace: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

const _: fn(&Value) -> Option<i64> = Value::as_int;
const _: fn(&Value) -> Option<bool> = Value::as_bool;
const _: fn(&Value) -> Option<Ip> = Value::as_ip;
const _: fn(&Value) -> Option<Option<&Value>> = Value::as_option;
fn use_value_tuple(parts: impl IntoIterator<Item = Value>) -> Value {
    Value::tuple(parts)
}
fn use_value_set(elements: impl IntoIterator<Item = Value>) -> Value {
    Value::set(elements)
}
fn use_value_map(entries: impl IntoIterator<Item = (Value, Value)>) -> Value {
    Value::map(entries)
}
fn use_value_list(elements: impl IntoIterator<Item = Value>) -> Value {
    Value::list(elements)
}
const _: fn(&Value) -> &[Value] = Value::fields;
const _: fn(&Value, usize, Value) -> Value = Value::with_field;
const _: fn(&Value) -> usize = Value::len;
const _: fn(&Value) -> bool = Value::is_empty;
fn use_value_elements(this: &Value) -> impl Iterator<Item = &Value> {
    Value::elements(this)
}
fn use_value_entries(this: &Value) -> impl Iterator<Item = (&Value, &Value)> {
    Value::entries(this)
}
fn use_value_get<'this>(this: &'this Value, key: &Value) -> Option<&'this Value> {
    Value::get(this, key)
}
const _: fn(&Value, &Value) -> bool = Value::contains;
const _: fn(&Value, Value, Value) -> Value = Value::put;
const _: fn(&Value, &Value) -> Value = Value::remove;
fn use_value_diff<'a>(
    this: &'a Value,
    new: &'a Value,
) -> Vec<(&'a Value, Option<&'a Value>, Option<&'a Value>)> {
    Value::diff(this, new)
}
implements!(Value: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + From<i64> + From<bool> + From<Ip> + From<Ipv4Addr> + From<Option<Value>> + Ord + PartialOrd + PartialEq + Eq + Hash + Debug + Clone);

const _: Verdict = Verdict::Holds;
const _: Verdict = Verdict::Fails;
const _: Verdict = Verdict::Reached;
const _: Verdict = Verdict::Unreached;
const _: Verdict = Verdict::Inconclusive;
implements!(Verdict: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Display);
