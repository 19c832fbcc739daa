//! A long run under traffic, link changes, kills and restarts.

mod growth;

use std::collections::VecDeque;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::Result;
use aodv_terminal::Progress;
use fastrand::Rng;

use crate::keep::Keep;
use crate::output::{quote, say};
use crate::{Flow, Lab, Loss, Node, Topology};
use growth::Growth;

const SIDE: usize = 5;
/// Each tick makes one change to the mesh, and replaces the oldest flow.
const TICK: Duration = Duration::from_secs(1);
const FLOWS: usize = 6;
const INTERVAL: Duration = Duration::from_millis(50);
/// Links that are cut, one-way or lossy at one time.
const FAULTS: usize = 8;
/// Every third node is never restarted, so that a leak has the whole run to show.
const LONG_LIVED_STEP: usize = 3;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// For how long to run. The traces take about 6 MiB of memory a minute
    #[arg(long, default_value_t = 1800, value_parser = clap::value_parser!(u32).range(1..=86_400))]
    seconds: u32,
    /// Chooses the flows and the faults
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// A setting for every daemon
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    keep: Keep,
}

#[derive(Default)]
struct Totals {
    link_changes: u32,
    kills: u32,
    restarts: u32,
    sent: u64,
    lost: u64,
}

struct Soak<'a> {
    lab: &'a Lab,
    random: Rng,
    flows: VecDeque<Flow>,
    faults: VecDeque<(&'a str, &'a str)>,
    /// The node whose daemon ended in the last tick.
    down: Option<&'a Node>,
    totals: Totals,
}

/// Returns whether nothing looped, deviated or grew.
pub(crate) fn run(options: &Options) -> Result<bool> {
    // The audit is to see every step, so no trace may rotate away.
    let topology = Topology::grid(SIDE, SIDE)?.set("trace_files=1000");
    let topology = topology.set_all(&options.set);
    options.keep.with_lab(&topology, |lab| {
        let mut soak = Soak {
            lab,
            random: Rng::with_seed(options.seed),
            flows: VecDeque::new(),
            faults: VecDeque::new(),
            down: None,
            totals: Totals::default(),
        };
        let mut growth = Growth::new(lab.nodes().iter().step_by(LONG_LIVED_STEP), options.seconds);
        let progress = Progress::on_terminal();
        let start = Instant::now();
        for tick in 0..options.seconds {
            progress.status(|| format!("{tick} of {} s", options.seconds));
            soak.tick()?;
            sleep((TICK * (tick + 1)).saturating_sub(start.elapsed()));
            growth.sample(tick)?;
        }
        drop(progress);
        soak.judge(options.seconds, &growth)
    })
}

impl<'a> Soak<'a> {
    fn tick(&mut self) -> Result<()> {
        if let Some(node) = self.down.take() {
            node.start()?;
        }
        let nodes = self.lab.nodes();
        let from = self.random.usize(..nodes.len());
        let to = (from + self.random.usize(1..nodes.len())) % nodes.len();
        // The flow ends a tick before it is counted, so that its last packets can arrive.
        let count = (TICK * (FLOWS as u32 - 1)).div_duration_f64(INTERVAL) as u32;
        self.flows
            .push_back(Flow::start(&nodes[from], &nodes[to], INTERVAL, count)?);
        if self.flows.len() > FLOWS
            && let Some(flow) = self.flows.pop_front()
        {
            let delivery = flow.so_far();
            self.totals.sent += u64::from(delivery.sent());
            self.totals.lost += delivery.lost().len() as u64;
        }
        if self.random.u8(..5) == 0 {
            self.end_daemon()
        } else {
            self.change_link()
        }
    }

    fn end_daemon(&mut self) -> Result<()> {
        let nodes = self.lab.nodes().iter().enumerate();
        let restartable: Vec<_> = nodes
            .filter(|(position, _)| position % LONG_LIVED_STEP != 0)
            .collect();
        let (_, node) = restartable[self.random.usize(..restartable.len())];
        self.down = Some(node);
        if self.random.bool() {
            self.totals.kills += 1;
            node.kill()
        } else {
            self.totals.restarts += 1;
            node.stop()
        }
    }

    /// Spoils a link, and mends the one that has been bad for longest.
    fn change_link(&mut self) -> Result<()> {
        let (lab, links) = (self.lab, &self.lab.topology.links);
        if self.faults.len() == FAULTS
            && let Some((a, b)) = self.faults.pop_front()
        {
            lab.link(a, b)?;
            self.totals.link_changes += 1;
        }
        let Some(&(a, b)) = self.random.choice(links.keys()) else {
            return Ok(());
        };
        let (a, b) = (lab.nodes()[a].name(), lab.nodes()[b].name());
        self.faults.push_back((a, b));
        self.totals.link_changes += 1;
        match self.random.u8(..4) {
            0 => lab.one_way(a, b),
            1 => lab.set_loss(a, b, Loss::percent(20.0, 20.0)?),
            _ => lab.cut(a, b),
        }
    }

    fn judge(self, seconds: u32, growth: &Growth<'_>) -> Result<bool> {
        drop(self.flows);
        let Totals {
            link_changes,
            kills,
            restarts,
            sent,
            lost,
        } = self.totals;
        let nodes = self.lab.nodes();
        say!(
            "{seconds} s on {} nodes: {link_changes} link changes, {kills} kills and {restarts} clean restarts.",
            nodes.len()
        );
        say!("{} of {sent} packets arrived.", sent - lost);
        let looped = nodes
            .iter()
            .map(Node::expired_packets)
            .sum::<Result<u64>>()?;
        say!("{looped} packets ran out of hops in a loop.");
        let grew = growth.report();
        let audit = self.lab.finish()?;
        say!("The audit:");
        // Every kill draws a warning, so a clean audit is shown by its last line alone.
        let verdict = audit.report().lines().last().filter(|_| audit.conforms());
        quote(verdict.unwrap_or(audit.report()));
        let passed = looped == 0 && !grew && audit.conforms();
        say!("{}", if passed { "Passed." } else { "FAILED." });
        Ok(passed)
    }
}
