//! For `--verbose`: the paths that the kernels took, beside the best ones, and what went wrong when.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::best::BestRoutes;
use super::run::{Carried, Run};
use super::scene::{Scene, Traffic};
use crate::Lab;
use crate::system::threads::join;

const SAMPLE: Duration = Duration::from_millis(250);

/// A pair's path there and its path back, from this time on.
type Change = (Duration, [Vec<usize>; 2]);

pub(super) struct Timeline<'a> {
    lab: &'a Lab,
    scene: &'a Scene,
    start: Instant,
    enabled: bool,
    changes: Mutex<BTreeMap<(usize, usize), Vec<Change>>>,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(lab: &'a Lab, scene: &'a Scene, start: Instant, enabled: bool) -> Self {
        Self {
            lab,
            scene,
            start,
            enabled,
            changes: Mutex::default(),
        }
    }

    /// Notes the paths of these pairs while `job` runs.
    pub(super) fn watch<T>(
        &self,
        pairs: &[(usize, usize)],
        job: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let (running, ended) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let watcher = scope.spawn(move || {
                while self.enabled && ended.recv_timeout(SAMPLE) == Err(RecvTimeoutError::Timeout) {
                    self.sample(pairs)?;
                }
                anyhow::Ok(())
            });
            let outcome = job();
            drop(running);
            join(watcher).and(outcome)
        })
    }

    fn sample(&self, pairs: &[(usize, usize)]) -> Result<()> {
        let (nodes, now) = (self.lab.nodes(), self.start.elapsed());
        let tables = nodes.iter().map(|node| node.next_hops());
        let tables = tables.collect::<Result<Vec<_>>>()?;
        let follow = |from: usize, to: usize| {
            let mut path = vec![from];
            while let [ref before @ .., here] = path[..]
                && !before.contains(&here)
                && let Some(hop) = tables[here].get(&nodes[to].address())
                && let Some(next) = nodes.iter().position(|node| node.address() == *hop)
            {
                path.push(next);
            }
            path
        };
        let mut changes = self.changes.lock().unwrap_or_else(PoisonError::into_inner);
        for &(from, to) in pairs {
            let mut paths = [follow(from, to), follow(to, from)];
            // Datagrams need no way back.
            if self.scene.traffic != Traffic::Tcp {
                paths[1].clear();
            }
            let known = changes.entry((from, to)).or_default();
            if known.last().is_none_or(|(_, last)| *last != paths) {
                known.push((now, paths));
            }
        }
        Ok(())
    }

    pub(super) fn describe(&self, run: &Run) -> String {
        let mut lines = vec![format!("{}. {}", run.title(), run.channel)];
        let changes = self.changes.lock().unwrap_or_else(PoisonError::into_inner);
        for (ends @ &(from, to), pair) in self.scene.pairs.iter().zip(&run.pairs) {
            lines.push(format!("  {} to {}: {}", pair.from, pair.to, pair.carried));
            let best = |time| BestRoutes::new(self.scene.at(time)).path(from, to);
            let mut events = Vec::new();
            for (time, [there, back]) in changes.get(ends).into_iter().flatten() {
                let mut text = self.show(there, to, *time);
                if *there == best(*time) {
                    text += "   the best";
                } else {
                    text += &format!("   best: {}", self.show(&best(*time), to, *time));
                }
                if !back.is_empty() && !back.iter().rev().eq(there) {
                    text += &format!("   back: {}", self.show(back, from, *time));
                }
                events.push((time.as_secs_f64(), text));
            }
            if let Carried::Datagrams { losses, .. } = &pair.carried {
                for &(seconds, count) in losses {
                    let time = Duration::from_secs_f64(seconds);
                    let mut earlier = changes.get(ends).into_iter().flatten();
                    let used = earlier.rfind(|(since, _)| *since <= time);
                    let on =
                        used.map(|(_, [path, _])| format!(" on {}", self.show(path, to, time)));
                    events.push((seconds, format!("LOST {count}{}", on.unwrap_or_default())));
                }
            }
            events.sort_by(|a, b| a.0.total_cmp(&b.0));
            let line = |(seconds, text)| format!("    {seconds:6.2} s  {text}");
            lines.extend(events.into_iter().map(line));
        }
        lines.extend(run.breaks.iter().flatten().map(|broken| {
            format!(
                "  break at {:.2} s: {} lost {} at {:.0} dB, and changed {} routes",
                broken.seconds, broken.node, broken.neighbor, broken.path_loss, broken.routes
            )
        }));
        lines.join("\n")
    }

    /// As in `A -95- B -101- C`, with the path losses of that time.
    fn show(&self, path: &[usize], to: usize, time: Duration) -> String {
        let name = |node: usize| self.lab.nodes()[node].name();
        let mut text = name(path[0]).to_owned();
        for hop in path.windows(2) {
            let loss = self.scene.at(time).path_loss(hop[0], hop[1]);
            text += &format!(" -{loss:.0}- {}", name(hop[1]));
        }
        if path.last() != Some(&to) {
            text += " and no further";
        }
        text
    }
}
