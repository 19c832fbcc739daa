//! A long run under traffic, link changes, kills, stalls and restarts.

mod faults;
mod growth;
mod recovery;

use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::Result;
use aodv_terminal::Progress;
use fastrand::Rng;

use crate::keep::Keep;
use crate::measure::flow::MAX_DATAGRAMS;
use crate::output::{quote, say};
use crate::{Flow, Lab, Node, Topology};
use faults::{Faults, LONG_LIVED_STEP, MAX_DEAD, Totals};
use growth::Growth;
use recovery::{Check, Recoveries, Stream};

const SIDE: usize = 5;
/// Each tick makes one change to the mesh, and replaces the oldest flow. A check of recovery puts
/// both off until it is over.
const TICK: Duration = Duration::from_secs(1);
const FLOWS: usize = 5;
const INTERVAL: Duration = Duration::from_millis(50);
/// The tick of the first check of recovery, and the ticks from the end of one to the next.
const FIRST_CHECK: u32 = 5;
const BETWEEN_CHECKS: u32 = 15;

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

struct Soak<'a> {
    lab: &'a Lab,
    seconds: u32,
    random: Rng,
    faults: Faults<'a>,
    /// Oldest first.
    streams: Vec<Stream<'a>>,
    /// A flow ends a tick before it is counted, so that its last packets can arrive.
    ended: Option<Flow>,
    sent: u64,
    lost: u64,
    /// The check under way, and the relay that stays out until it is over.
    check: Option<(Check, &'a str)>,
    next_check: u32,
    recoveries: Recoveries,
}

/// Returns whether every flow recovered, and nothing looped, deviated or grew.
pub(crate) fn run(options: &Options) -> Result<bool> {
    // The audit is to see every step, so no trace may rotate away.
    let topology = Topology::grid(SIDE, SIDE)?.set("trace_files=1000");
    let mut topology = topology.set_all(&options.set);
    topology.environment.push(growth::NO_HEAP_CACHE);
    options.keep.with_lab(&topology, |lab| {
        let mut random = Rng::with_seed(options.seed);
        let mut soak = Soak {
            lab,
            seconds: options.seconds,
            faults: Faults::new(lab, random.fork()),
            random,
            streams: Vec::new(),
            ended: None,
            sent: 0,
            lost: 0,
            check: None,
            next_check: FIRST_CHECK,
            recoveries: Recoveries::default(),
        };
        let mut growth = Growth::new(lab.nodes().iter().step_by(LONG_LIVED_STEP), options.seconds);
        let progress = Progress::on_terminal();
        let start = Instant::now();
        for tick in 0..options.seconds {
            progress.status(|| format!("{tick} of {} s", options.seconds));
            soak.tick(tick)?;
            sleep((TICK * (tick + 1)).saturating_sub(start.elapsed()));
            growth.sample(tick)?;
        }
        while soak.is_checking(options.seconds) {
            sleep(INTERVAL);
        }
        drop(progress);
        soak.judge(&growth)
    })
}

impl Soak<'_> {
    fn tick(&mut self, tick: u32) -> Result<()> {
        let checking = self.is_checking(tick);
        let relay = self.check.as_ref().map(|&(_, relay)| relay);
        self.faults.end_outages(tick, relay)?;
        if checking || tick >= self.next_check && self.begin_check(tick)? {
            return Ok(());
        }
        self.replace_flow()?;
        self.faults.add_any(tick)
    }

    /// Follows the check under way. Returns whether it goes on.
    fn is_checking(&mut self, tick: u32) -> bool {
        let over = |(check, _): &mut (Check, _)| self.recoveries.follow(check, &self.streams);
        if self.check.take_if(over).is_some() {
            self.next_check = tick + BETWEEN_CHECKS;
        }
        self.check.is_some()
    }

    /// Takes a relay from under a flow. Returns whether there was one to take.
    fn begin_check(&mut self, tick: u32) -> Result<bool> {
        let path = |stream: &Stream<'_>| {
            let from = &self.lab[stream.from.name()];
            self.lab.path(from, stream.to.address())
        };
        let paths = self.streams.iter().map(path).collect::<Result<Vec<_>>>()?;
        // The deaths are spread evenly over the run.
        let for_good = self.faults.totals.dead <= tick * MAX_DEAD / self.seconds;
        if let Some((relay, fault)) = self.faults.lose_relay(&paths, tick, for_good)? {
            let links = self.faults.working_links()?;
            self.check = Some((Check::begin(fault, &self.streams, &links), relay));
        }
        Ok(self.check.is_some())
    }

    fn replace_flow(&mut self) -> Result<()> {
        if let Some(flow) = self.ended.take() {
            self.count(&flow);
        }
        if self.streams.len() == FLOWS {
            self.ended.insert(self.streams.remove(0).flow).stop_sender();
        }
        let nodes = self.lab.nodes().iter();
        let nodes: Vec<_> = nodes.filter(|node| !self.faults.is_dead(node)).collect();
        let from = self.random.usize(..nodes.len());
        let to = (from + self.random.usize(1..nodes.len())) % nodes.len();
        let (from, to) = (nodes[from], nodes[to]);
        let flow = Flow::start(from, to, INTERVAL, MAX_DATAGRAMS)?;
        self.streams.push(Stream { from, to, flow });
        Ok(())
    }

    fn count(&mut self, flow: &Flow) {
        let delivery = flow.so_far();
        self.sent += u64::from(delivery.sent());
        self.lost += delivery.lost().len() as u64;
    }

    fn judge(mut self, growth: &Growth<'_>) -> Result<bool> {
        let last = self.streams.drain(..).map(|stream| stream.flow);
        let mut last: Vec<_> = last.chain(self.ended.take()).collect();
        last.iter_mut().for_each(Flow::stop_sender);
        sleep(TICK);
        last.into_iter().for_each(|flow| self.count(&flow));
        let Totals {
            link_changes,
            kills,
            dead,
            stalls,
            restarts,
        } = self.faults.totals;
        let (nodes, seconds, sent) = (self.lab.nodes(), self.seconds, self.sent);
        say!(
            "{seconds} s on {} nodes: {link_changes} link changes, {kills} kills ({dead} for good), \
             {stalls} stalls and {restarts} clean restarts.",
            nodes.len()
        );
        say!("{} of {sent} packets arrived.", sent - self.lost);
        let recovered = self.recoveries.report();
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
        let passed = recovered && looped == 0 && !grew && audit.conforms();
        say!("{}", if passed { "Passed." } else { "FAILED." });
        Ok(passed)
    }
}
