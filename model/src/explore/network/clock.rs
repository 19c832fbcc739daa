//! Time. AWN has none, so the network keeps a clock, and the specification says what is due when.
//!
//! The clock moves only during a scenario's `wait`, and only while no node can take a step.

use super::cache::{NodeId, StepCache, ValueId, hook};
use super::interner::Interner;
use super::setup::Network;
use crate::error::Result;
use crate::explore::scenario::{Excerpt, InputKind};
use crate::lang::program::View;
use crate::lang::types::{Kind, Type};

/// When a message is due.
pub(crate) type Alarm = (i64, ValueId);

pub(super) struct Clock {
    /// The specification's functions `alarms` and `at_time`.
    alarms: usize,
    at_time: Option<usize>,
    set: Interner<NodeId, Box<[Alarm]>>,
    stamped: Interner<(i64, ValueId), ValueId>,
}

impl Clock {
    /// `wait` is the line that needs it.
    pub fn new(cache: &StepCache, wait: &Excerpt) -> Result<Self> {
        let spec = &cache.spec;
        let message = spec
            .program
            .names
            .types
            .get("MSG")
            .cloned()
            .unwrap_or_default();
        let pairs = Kind::Set.of([Kind::Tuple.of([Type::Int, message.clone()])]);
        let missing = "for time to pass, the specification needs `fun alarms(...): Set<(Int, MSG)>`, \
                       which says when a node is to get which message";
        Ok(Self {
            alarms: hook(spec, "alarms", None, &pairs)?.ok_or_else(|| wait.error(missing))?,
            at_time: hook(
                spec,
                "at_time",
                Some(&[Type::Int, message.clone()]),
                &message,
            )?,
            set: Interner::default(),
            stamped: Interner::default(),
        })
    }

    pub fn stamps(&self) -> bool {
        self.at_time.is_some()
    }
}

impl Network<'_> {
    /// A node's alarms, the earliest first.
    pub fn alarms(&self, node: NodeId) -> Result<&[Alarm]> {
        let Some(clock) = &self.clock else {
            return Ok(&[]);
        };
        let alarms = clock.set.memo(&node, || {
            let set = self.cache.view(node, &View::Function(clock.alarms))?;
            let pairs = set.iter().flat_map(|set| set.elements());
            let alarms = pairs.filter_map(|pair| match pair.fields() {
                [time, message] => Some((time.as_int()?, self.cache.values.id(message))),
                _ => None,
            });
            Ok(alarms.collect())
        });
        alarms.map(|alarms| &**alarms)
    }

    /// A message as it reaches a node at this time.
    pub(super) fn stamped(&self, now: i64, message: ValueId) -> Result<ValueId> {
        let Some((clock, function)) = self.clock.as_ref().and_then(|c| Some((c, c.at_time?)))
        else {
            return Ok(message);
        };
        let stamped = clock.stamped.memo(&(now, message), || {
            let args = [now.into(), self.cache.value(message).clone()];
            Ok(self.cache.values.id(&self.cache.call(function, &args)?))
        });
        stamped.copied()
    }

    /// If the next input is a `wait`: when it ends.
    pub fn wait_end(&self, state: &[u32]) -> Option<i64> {
        let next = self.world(state).injected;
        let waits = self.scenario.inputs.get(next)?.kind == InputKind::Wait;
        self.inputs[next].0.as_int().filter(|_| waits)
    }

    /// The alarms that ring next, if that is before the `wait` ends: each as a node and an index.
    pub fn due(&self, state: &[u32]) -> Result<Vec<(usize, usize)>> {
        let (mut earliest, mut due) = (self.wait_end(state), Vec::new());
        for (node, &id) in state[..state.len() - 1].iter().enumerate() {
            for (index, &(time, _)) in self.alarms(id)?.iter().enumerate() {
                let time = Some(time.max(self.world(state).now));
                if time > earliest {
                    break;
                } else if time < earliest {
                    (earliest, due) = (time, Vec::new());
                }
                due.push((node, index));
            }
        }
        Ok(due)
    }
}
