//! A way back to the state before a step that was taken in place.
//!
//! Keeping that state would make every step copy all that it changes, for the sake of a rare fault.

use aodv_findings::Error;
use aodv_model::Outline;
use aodv_trace::{Input, Step};

use crate::binding::{Model, State};

/// How many steps share the cost of one copy. A fault costs as many again.
const MAX_INPUTS: usize = 64;

/// An earlier state, and the inputs since with their times.
pub(super) struct Journal {
    base: State,
    inputs: Vec<(u64, Input)>,
}

impl Journal {
    pub(super) fn new(base: State) -> Self {
        let inputs = Vec::new();
        Self { base, inputs }
    }

    /// The step has led to `state`.
    pub(super) fn add(&mut self, step: &Step, state: &State) {
        if self.inputs.len() < MAX_INPUTS {
            self.inputs.push((step.t_us, step.input.clone()));
        } else {
            self.base = state.clone();
            self.inputs.clear();
        }
    }

    /// The state after the last step that was added.
    pub(super) fn rebuild(&self, model: &Model, outline: &mut Outline) -> Result<State, Error> {
        let mut inputs = self.inputs.iter();
        inputs.try_fold(self.base.clone(), |state, (now, input)| {
            let message = model.message(*now, input, false)?;
            Ok(model.advance(state, message, outline)?.state)
        })
    }
}
