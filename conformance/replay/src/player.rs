//! A node that the specification plays, in place of a daemon.

use std::net::Ipv4Addr;
use std::sync::Arc;

use aodv_findings::Error;
use aodv_model::Outline;
use aodv_trace::{Header, Input, Output, RouteChange, Timer};
use aodv_wire::SeqNo;

use crate::binding::{Model, State};
use crate::revisions::built_in;

/// A node that does what the built-in specification of some revision of the protocol says. It can
/// stand in for a daemon of an earlier release. The caller is its host, as `docs/reference/protocol.md` describes.
pub struct Player {
    model: Arc<Model>,
    /// A step updates the state in place, so one that fails leaves none.
    state: Option<State>,
    outline: Outline,
}

impl Player {
    /// The node that would write this header: its address, revision, parameters and interfaces. Its
    /// first input is `start`, unless the header has a snapshot to go on from.
    ///
    /// This compiles the specification. For further nodes, [`Self::sibling`] is much cheaper.
    pub fn new(header: &Header) -> Result<Self, Error> {
        let model = Arc::new(Model::new(&built_in(header.revision)?, header)?);
        let state = match &header.snapshot {
            Some(snapshot) => model.resume(header.node, snapshot)?,
            None => model.initial(header.node)?,
        };
        Ok(Self::in_state(model, state))
    }

    /// A node that has not started yet, with this one's revision, parameters and interfaces.
    pub fn sibling(&self, node: Ipv4Addr) -> Result<Self, Error> {
        Ok(Self::in_state(
            self.model.clone(),
            self.model.initial(node)?,
        ))
    }

    fn in_state(model: Arc<Model>, state: State) -> Self {
        Self {
            model,
            state: Some(state),
            outline: Outline::default(),
        }
    }

    /// Handles one input at `now`, in microseconds. Gives the outputs, and the entries that changed.
    ///
    /// # Errors
    ///
    /// If the revision has no such input, which leaves the node as it was. After any other error the
    /// node is of no further use.
    pub fn step(
        &mut self,
        now: u64,
        input: &Input,
    ) -> Result<(Vec<Output>, Vec<RouteChange>), Error> {
        let message = self.model.message(now, input, false)?;
        let state = self.state.take().ok_or_else(failed)?;
        let next = self.model.advance(state, message, &mut self.outline)?;
        self.state = Some(next.state);
        Ok((next.out, next.routes))
    }

    /// The timer that is due first, with its deadline.
    pub fn next_timer(&self) -> Result<Option<(u64, Timer)>, Error> {
        self.model.next_timer(self.state()?)
    }

    /// The own sequence number, and the ID of the last RREQ.
    pub fn numbers(&self) -> Result<(SeqNo, u32), Error> {
        let (seq, rreq_id) = self.model.numbers(self.state()?)?;
        Ok((SeqNo::new(seq), rreq_id))
    }

    /// The end of the quiet period.
    pub fn quiet_until(&self) -> Result<u64, Error> {
        self.model.quiet_until(self.state()?)
    }

    fn state(&self) -> Result<&State, Error> {
        self.state.as_ref().ok_or_else(failed)
    }
}

fn failed() -> Error {
    Error::new("an earlier step of this node failed")
}
