//! The second medium: an emulated 802.11 channel, on which nodes have places and can move.

pub(crate) mod channel;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::system::namespace::Namespace;
use crate::topology::Topology;
use crate::topology::radio::{OUT_OF_RANGE, Position, RadioPlan, pair};
use channel::{Channel, RadioReport};

/// How often the path losses follow the nodes that move.
pub(crate) const STEP: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(crate) struct Radio(Arc<Mutex<State>>);

#[derive(Debug)]
struct State {
    channel: Channel,
    plan: RadioPlan,
    cuts: BTreeSet<(usize, usize)>,
    /// Where each moving port is headed, and at how many metres a second.
    journeys: BTreeMap<usize, (Position, f64)>,
    /// The path losses that the channel has been given.
    told: BTreeMap<(usize, usize), f64>,
}

impl Radio {
    /// Starts the channel in `namespace`, and hands each radio to its node, still down.
    pub(super) fn start(
        namespace: &Namespace,
        topology: &Topology,
        nodes: &[Namespace],
    ) -> Result<Self> {
        let plan = topology.radio.clone();
        let taps: Vec<_> = plan.stations.keys().map(|k| format!("p{k}")).collect();
        let channel = Channel::start(namespace, plan.seed, &taps)?;
        let mut script = String::new();
        for (tap, &port) in taps.iter().zip(plan.stations.keys()) {
            let port = &topology.ports[port];
            let (node, name) = (nodes[port.node].net_path()?, &port.name);
            writeln!(
                script,
                "link set dev {tap} netns {} name {name}",
                node.display()
            )?;
        }
        namespace.output(&["ip", "-batch", "-"], &script)?;

        let mut state = State {
            channel,
            plan,
            cuts: BTreeSet::new(),
            journeys: BTreeMap::new(),
            told: BTreeMap::new(),
        };
        state.tell_channel()?;
        let state = Arc::new(Mutex::new(state));
        let weak = Arc::downgrade(&state);
        thread::Builder::new().spawn(move || keep_moving(&weak))?;
        Ok(Self(state))
    }

    /// Changes positions or path losses.
    pub(crate) fn change(&self, change: impl FnOnce(&mut RadioPlan) -> Result<()>) -> Result<()> {
        let mut state = lock(&self.0);
        change(&mut state.plan)?;
        state.tell_channel()
    }

    pub(super) fn set_cut(&self, a: usize, b: usize, cut: bool) -> Result<()> {
        let mut state = lock(&self.0);
        if cut {
            state.cuts.insert(pair(a, b));
        } else {
            ensure!(
                state.plan.path_loss(a, b) < OUT_OF_RANGE,
                "these radios have no path to restore; give them a path loss, or positions"
            );
            state.cuts.remove(&pair(a, b));
        }
        state.tell_channel()
    }

    pub(super) fn place(&self, port: usize, at: Position) -> Result<()> {
        let mut state = lock(&self.0);
        state.journeys.remove(&port);
        state.plan.stations.insert(port, Some(at));
        state.tell_channel()
    }

    pub(super) fn send_towards(&self, port: usize, goal: Position, speed: f64) -> Result<()> {
        ensure!(
            speed > 0.0 && speed.is_finite(),
            "a speed is more than 0 m/s, not {speed}"
        );
        let mut state = lock(&self.0);
        let at = state.plan.position(port);
        at.context("this radio has no position to start from")?;
        state.journeys.insert(port, (goal, speed));
        Ok(())
    }

    pub(crate) fn path_loss(&self, a: usize, b: usize) -> f64 {
        lock(&self.0).path_loss(a, b)
    }

    pub(super) fn set_carrier(&self, port: usize, on: bool) -> Result<()> {
        let mut state = lock(&self.0);
        let station = state.plan.stations.range(..port).count();
        let line = format!("carrier {station} {}\n", u8::from(on));
        state.channel.obey(&line).map(drop)
    }

    /// Makes reports count from now.
    pub(crate) fn reset(&self) -> Result<()> {
        lock(&self.0).channel.obey("reset\n").map(drop)
    }

    pub(crate) fn report(&self) -> Result<RadioReport> {
        lock(&self.0).channel.obey("")
    }
}

impl State {
    fn path_loss(&self, a: usize, b: usize) -> f64 {
        if self.cuts.contains(&pair(a, b)) {
            OUT_OF_RANGE
        } else {
            self.plan.path_loss(a, b)
        }
    }

    fn tell_channel(&mut self) -> Result<()> {
        let mut lines = String::new();
        // The channel numbers its stations from 0.
        let stations = self.plan.stations.keys().enumerate();
        for (second, &b) in stations.clone() {
            for (first, &a) in stations.clone().take(second) {
                let loss = self.path_loss(a, b);
                if self.told.insert((a, b), loss) != Some(loss) {
                    writeln!(lines, "loss {first} {second} {loss:.2}")?;
                }
            }
        }
        self.channel.obey(&lines).map(drop)
    }

    fn advance(&mut self, time: Duration) {
        self.journeys.retain(|port, &mut (goal, speed)| {
            let Some(Some(at)) = self.plan.stations.get_mut(port) else {
                return false;
            };
            *at = at.towards(goal, speed * time.as_secs_f64());
            *at != goal
        });
    }
}

fn keep_moving(state: &Weak<Mutex<State>>) {
    loop {
        let before = Instant::now();
        thread::sleep(STEP);
        let Some(state) = state.upgrade() else {
            return;
        };
        let mut state = lock(&state);
        if !state.journeys.is_empty() {
            state.advance(before.elapsed());
            // The lab learns of a failed channel at its next command, or from its last report.
            if state.tell_channel().is_err() {
                return;
            }
        }
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}
