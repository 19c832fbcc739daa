//! Questions about a daemon's trace, put to the JSON as a user of jq would.

use std::net::Ipv4Addr;
use std::time::Duration;

use serde_json::Value;

use super::*;

#[derive(Clone, Debug)]
pub struct Step {
    n: u64,
    pub time: Duration,
    pub input: Value,
    outputs: Vec<Value>,
    routes: Vec<Value>,
}

impl Step {
    fn parse(record: Value) -> Option<Self> {
        Some(Self {
            n: record["n"].as_u64()?,
            time: Duration::from_micros(record["t_us"].as_u64()?),
            input: record["in"].clone(),
            outputs: record["out"].as_array()?.clone(),
            routes: record["routes"].as_array()?.clone(),
        })
    }

    pub fn is(&self, kind: &str) -> bool {
        self.input["kind"] == kind
    }

    pub fn heard(&self, message: &str) -> bool {
        self.input["msg"]["type"] == message
    }

    pub fn outputs(&self, kind: &str) -> impl Iterator<Item = &Value> {
        self.outputs
            .iter()
            .filter(move |output| output["kind"] == kind)
    }

    /// Whether it has an output of this kind.
    pub fn gave(&self, kind: &str) -> bool {
        self.outputs(kind).next().is_some()
    }

    /// Whether it ignored a message or dropped a packet for this reason.
    pub fn refused(&self, reason: &str) -> bool {
        self.outputs.iter().any(|output| output["reason"] == reason)
    }

    /// The `send` outputs with this type of message.
    pub fn sends(&self, message: &str) -> impl Iterator<Item = &Value> {
        self.outputs("send")
            .filter(move |send| send["msg"]["type"] == message)
    }

    /// The entry for `dest`, if the step changed it.
    pub fn route(&self, dest: Ipv4Addr) -> Option<&Value> {
        self.routes
            .iter()
            .find(|route| route["dest"] == dest.to_string())
    }

    /// Whether the step left the entry for `dest` changed, and in this state.
    pub fn made(&self, dest: Ipv4Addr, state: &str) -> bool {
        self.route(dest)
            .is_some_and(|route| route["state"] == state)
    }
}

pub trait Trace {
    /// The steps of the daemon's latest run.
    fn steps(&self) -> Result<Vec<Step>>;

    /// Like `steps`, but first waits until the daemon has written every step that it has taken.
    fn all_steps(&self) -> Result<Vec<Step>>;

    /// The `send` outputs with this type of message, and when.
    fn sent(&self, message: &str) -> Result<Vec<(Duration, Value)>> {
        let steps = self.all_steps()?;
        let sends = steps
            .iter()
            .flat_map(|step| step.sends(message).map(|send| (step.time, send.clone())));
        Ok(sends.collect())
    }

    /// The RREQs that the node originated.
    fn originated_rreqs(&self) -> Result<Vec<(Duration, Value)>> {
        let mut sent = self.sent("rreq")?;
        sent.retain(|(_, send)| send["msg"]["hop_count"] == 0);
        Ok(sent)
    }
}

impl Trace for Node {
    fn all_steps(&self) -> Result<Vec<Step>> {
        if self.daemon_id().is_none() {
            return self.steps();
        }
        let taken = ask(self, "status")?["steps"].as_u64();
        wait_for("the trace", || {
            Ok(Some(self.steps()?).filter(|steps| steps.last().map(|step| step.n) >= taken))
        })
    }

    fn steps(&self) -> Result<Vec<Step>> {
        let mut records = self.trace()?;
        let header = records
            .iter()
            .rposition(|record| record.get("format").is_some() && record.get("snapshot").is_none());
        let run = records.split_off(header.unwrap_or(0));
        Ok(run.into_iter().filter_map(Step::parse).collect())
    }
}

/// The first step of the latest run that fits, once there is one.
pub fn wait_for_step(node: &Node, what: &str, fits: impl Fn(&Step) -> bool) -> Result<Step> {
    wait_for(&format!("{what} at {}", node.name()), || {
        Ok(node.steps()?.into_iter().find(&fits))
    })
}
