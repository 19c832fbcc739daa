//! Nodes that are stuck for good, and networks in which nodes wait for each other.

use aodv_terminal::printable;

use super::cache::{NodeId, ProcessId, StepCache};
use super::interner::once;
use super::moves::members;
use super::process::Act;
use super::setup::Network;
use crate::error::Result;
use crate::lang::program::TermKind;

impl StepCache {
    /// Whether a process neither listens nor has come to a `stop`.
    fn is_busy(&self, process: ProcessId) -> Result<bool> {
        let term = self.spec.program.term(self.processes.key(process).at);
        let stopped = matches!(&term.kind, TermKind::Choice(branches) if branches.is_empty());
        Ok(!stopped && self.moves(process)?.receives.is_empty())
    }

    /// Why a node's process can never move again, whatever the other nodes do.
    fn dead_end(&self, place: usize, process: ProcessId) -> Result<Option<&'static str>> {
        let moves = &self.moves(process)?.moves;
        let only_sends = moves.iter().all(|local| matches!(local.act, Act::Send(_)));
        Ok(match moves.is_empty() {
            _ if !self.is_busy(process)? => None,
            true => Some("no guard holds, and there is no `[else]`"),
            false if only_sends && place == 0 => Some("no process on its left takes what it sends"),
            false => None,
        })
    }

    fn is_stuck(&self, node: NodeId) -> Result<bool> {
        let stuck = once(&self.nodes.value(node).stuck, || {
            let mut processes = self.processes_of(node).iter().enumerate();
            processes.try_fold(false, |stuck, (place, &process)| {
                Ok(stuck || self.dead_end(place, process)?.is_some())
            })
        });
        stuck.copied()
    }

    /// As in "P (toy.awn:9)".
    pub(super) fn whereabouts(&self, process: ProcessId) -> String {
        let site = self.spec.site(self.processes.key(process).at);
        printable(&format!("{} ({}:{})", site.process, site.file, site.line))
    }
}

impl Network<'_> {
    /// Whether a node is stuck for good, or a run can `end` here while a process is busy.
    pub fn is_deadlocked(&self, state: &[u32], end: bool) -> Result<bool> {
        for &node in &state[..state.len() - 1] {
            if self.cache.is_stuck(node)? {
                return Ok(true);
            }
            for &process in self.cache.processes_of(node).iter().filter(|_| end) {
                if self.cache.is_busy(process)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// A line for each process that makes the state a deadlock.
    pub fn describe_deadlock(&self, state: &[u32], end: bool) -> Result<String> {
        let (cache, mut text) = (self.cache, String::new());
        for (index, (ip, &node)) in cache.ips.iter().zip(state).enumerate() {
            for (place, &process) in cache.processes_of(node).iter().enumerate() {
                let at = cache.whereabouts(process);
                if let Some(why) = cache.dead_end(place, process)? {
                    text += &format!("{ip} is stuck for good in {at}: {why}.\n");
                } else if end && cache.is_busy(process)? {
                    let whom = self.awaited(state, index, process)?;
                    text +=
                        &format!("{ip} is deadlocked in {at}: it waits for {whom} to listen.\n");
                }
            }
        }
        Ok(text)
    }

    fn awaited(&self, state: &[u32], node: usize, process: ProcessId) -> Result<String> {
        let mut moves = self.cache.moves(process)?.moves.iter();
        if !moves.any(|local| matches!(local.act, Act::Cast(..))) {
            return Ok("the process on its left".to_owned());
        }
        let mut deaf = 0_u64;
        for step in self.steps(state, node, false)? {
            for to in members(self.receivers(self.world(state), node, step).unwrap_or(0)) {
                deaf |= u64::from(self.cache.arrive(state[to], step.heard)?.is_empty()) << to;
            }
        }
        let names = members(deaf).map(|to| self.cache.ips[to].to_string());
        Ok(names.collect::<Vec<_>>().join(", "))
    }
}
