//! The specification as a function from a state and an input to a state, outputs and route changes.
//! This module translates values; the protocol is in `timed.awn`.

mod decode;
mod encode;
mod names;
mod params;
mod snapshot;

use std::net::Ipv4Addr;

use aodv_findings::Error;
use aodv_model::{Event, Function, Outline, Process, Site, Spec, Value};
use aodv_trace::{Header, Input, Output, RouteChange, Timer};
use names::Names;

/// The latest time that the model can add any lifetime to: 36,000 years.
pub(crate) const MAX_TIME_US: u64 = 1 << 60;

/// The specification with one header's parameters.
pub(crate) struct Model {
    spec: Spec,
    pub(crate) revision: u32,
    names: Names,
    initial: Function,
    timers: Function,
    deadline: Function,
    adopt: Function,
    overlook_timers: Function,
    indexed: Function,
    essence: Function,
    offers: Function,
}

/// A node between two steps.
#[derive(Clone)]
pub(crate) struct State {
    process: Process,
    /// The process's variable `s`.
    node: Value,
    /// The earliest deadline, with its timer.
    next: Option<(u64, Value)>,
}

impl State {
    pub(crate) fn next_deadline(&self) -> Option<u64> {
        self.next.as_ref().map(|(at, _)| *at)
    }

    pub(crate) fn same_as(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

/// What the specification does in one step.
pub(crate) struct Transition {
    pub(crate) state: State,
    pub(crate) out: Vec<Output>,
    pub(crate) routes: Vec<RouteChange>,
}

impl Model {
    pub(crate) fn new(spec: &Spec, header: &Header) -> Result<Self, Error> {
        let spec = params::apply(spec, header)?;
        let function = |name| spec.function(name).map_err(Error::new);
        Ok(Self {
            revision: header.revision,
            names: Names::new(&spec, header.revision).map_err(Error::new)?,
            initial: function("initial")?,
            timers: function("timers")?,
            deadline: function("deadline")?,
            adopt: function("adopt")?,
            overlook_timers: function("overlook_timers")?,
            indexed: function("indexed")?,
            essence: function("essence")?,
            offers: function("offers")?,
            spec,
        })
    }

    pub(crate) fn spec(&self) -> &Spec {
        &self.spec
    }

    pub(crate) fn broken_bounds(&self) -> Result<Vec<String>, Error> {
        params::broken_bounds(&self.spec)
    }

    pub(crate) fn initial(&self, ip: Ipv4Addr) -> Result<State, Error> {
        let node = self.call(&self.initial, &[])?;
        let process = self.spec.start("AODV", &[ip.into(), node]);
        self.state(process.map_err(Error::new)?)
    }

    /// The message that gives `input` to the node. With `early`, a timer need not be due.
    pub(crate) fn message(&self, now: u64, input: &Input, early: bool) -> Result<Value, Error> {
        self.names.input(now, input, early)
    }

    /// Fails if the outputs give a reason that this revision does not have.
    pub(crate) fn check_reasons(&self, out: &[Output]) -> Result<(), Error> {
        for output in out {
            if let Output::Ignore { reason } = output {
                self.names.word(&self.names.ignores, *reason)?;
            }
        }
        Ok(())
    }

    /// Runs one step. `log` is left with its events.
    pub(crate) fn step(
        &self,
        before: &State,
        message: &Value,
        log: &mut Vec<Event>,
    ) -> Result<Transition, Error> {
        log.clear();
        let mut process = before.process.clone();
        let handled = self.spec.handle(&mut process, message.clone(), log);
        handled.map_err(Error::new)?;
        self.transition(self.names.table(&before.node)?, process, log)
    }

    /// As `step`, but in place, as far as no clone of the state is kept.
    pub(crate) fn advance(
        &self,
        before: State,
        message: Value,
        outline: &mut Outline,
    ) -> Result<Transition, Error> {
        let table = self.names.table(&before.node)?.clone();
        drop(before.node);
        let process = self.spec.advance(before.process, message, outline);
        self.transition(&table, process.map_err(Error::new)?, outline.outputs())
    }

    fn transition(
        &self,
        table: &Value,
        process: Process,
        log: &[Event],
    ) -> Result<Transition, Error> {
        let state = self.state(process)?;
        let mut out = Vec::new();
        self.names.outputs(log, |_, output| out.push(output))?;
        let routes = self.names.route_changes(table, &state.node)?;
        Ok(Transition { state, out, routes })
    }

    /// For each output of the logged step, the action that gave it.
    pub(crate) fn output_sites(&self, log: &[Event]) -> Result<Vec<Site>, Error> {
        let mut sites = Vec::new();
        self.names.outputs(log, |site, _| sites.push(site))?;
        Ok(sites)
    }

    /// The entry for `dest`, if `value` is a node's state.
    pub(crate) fn entry_in(&self, value: &Value, dest: Ipv4Addr) -> Option<RouteChange> {
        let dest = Value::from(dest);
        let table = self.names.table(value).ok()?;
        self.names.route_change(&dest, table.get(&dest)).ok()
    }

    pub(crate) fn entry(&self, state: &State, dest: Ipv4Addr) -> Option<RouteChange> {
        self.entry_in(&state.node, dest)
    }

    pub(crate) fn table(&self, state: &State) -> Result<Vec<RouteChange>, Error> {
        let empty = self.call(&self.initial, &[])?;
        self.names
            .route_changes(self.names.table(&empty)?, &state.node)
    }

    /// Whether the address is in an attached network that the node offers.
    pub(crate) fn offers(&self, state: &State, dest: Ipv4Addr) -> bool {
        let offers = self.call(&self.offers, &[state.node.clone(), dest.into()]);
        offers.is_ok_and(|offers| offers.as_bool() == Some(true))
    }

    /// The own sequence number and the last RREQ ID.
    pub(crate) fn numbers(&self, state: &State) -> Result<(u32, u32), Error> {
        self.names.numbers(&state.node)
    }

    /// The end of the quiet period.
    pub(crate) fn quiet_until(&self, state: &State) -> Result<u64, Error> {
        self.names.quiet_until(&state.node)
    }

    pub(crate) fn deadline(&self, state: &State, timer: Timer) -> Result<Option<u64>, Error> {
        let args = [state.node.clone(), self.names.timer(timer)?];
        decode::optional(&self.call(&self.deadline, &args)?, decode::number)
    }

    /// The earliest deadline, with its timer.
    pub(crate) fn next_timer(&self, state: &State) -> Result<Option<(u64, Timer)>, Error> {
        let next = state.next.as_ref();
        next.map(|(at, timer)| Ok((*at, self.names.read_timer(timer)?)))
            .transpose()
    }

    /// `state` with these entries, and with these own numbers.
    pub(crate) fn adopt(
        &self,
        state: &State,
        entries: &[RouteChange],
        numbers: (u32, u32),
    ) -> Result<State, Error> {
        let mut node = self.names.with_numbers(&state.node, numbers);
        for entry in entries {
            let args = [node, entry.dest().into(), self.names.entry(entry).into()];
            node = self.call(&self.adopt, &args)?;
        }
        self.replace(state, node)
    }

    /// `state` as if the timers due by `now` were never going to fire.
    pub(crate) fn overlook_timers(&self, state: &State, now: u64) -> Result<State, Error> {
        let args = [state.node.clone(), encode::time(now)];
        self.replace(state, self.call(&self.overlook_timers, &args)?)
    }

    fn replace(&self, state: &State, node: Value) -> Result<State, Error> {
        let mut process = state.process.clone();
        let set = self.spec.set_variable(&mut process, "s", node);
        set.map_err(Error::new)?;
        self.state(process)
    }

    fn state(&self, process: Process) -> Result<State, Error> {
        let node = self.spec.variable(&process, "s").cloned();
        let node = node.ok_or_else(|| Error::new("the specification's node has no variable s"))?;
        let timers = self.call(&self.timers, std::slice::from_ref(&node))?;
        let next = match timers.elements().next().map(Value::fields) {
            Some([at, timer]) => Some((decode::number(at)?, timer.clone())),
            _ => None,
        };
        Ok(State {
            process,
            node,
            next,
        })
    }

    fn call(&self, function: &Function, args: &[Value]) -> Result<Value, Error> {
        self.spec.call(function, args).map_err(Error::new)
    }
}
