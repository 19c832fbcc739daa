//! The engine's time for each kind of input, with 100 routes and with 10,000.
//!
//! Both nodes get the same mix of inputs, and only the pace of their clocks differs. So routes are
//! made, used, lost and deleted all along, and no kind of input has the caches to itself.

mod relay;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Instant;

use relay::Relay;

const TURNS: usize = 200;
const ROUNDS_PER_TURN: usize = 400;
const TARGET: f64 = 2.0;

/// Nanoseconds, by kind of input.
type Samples = BTreeMap<&'static str, Vec<f64>>;

/// The mean, without the samples of over a millisecond, in which the process was off the CPU.
fn typical(samples: &[f64]) -> f64 {
    let kept = || samples.iter().filter(|&&nanos| nanos < 1e6);
    kept().sum::<f64>() / kept().count() as f64
}

/// What reading the clock adds to each sample.
fn clock_cost() -> f64 {
    let empty = |_| Instant::now().elapsed().as_nanos() as f64;
    typical(&(0..10_000).map(empty).collect::<Vec<_>>())
}

fn main() -> io::Result<()> {
    let mut relays = [100, 10_000].map(Relay::with_routes);
    let (mut sizes, mut per_route) = ([0; 2], [Vec::new(), Vec::new()]);
    // Taking turns spreads a noisy neighbour over both.
    for _ in 0..TURNS {
        for (i, relay) in relays.iter_mut().enumerate() {
            (0..ROUNDS_PER_TURN).for_each(|_| relay.round());
            sizes[i] += relay.routes();
            per_route[i].push(relay.lose_busy_link());
        }
    }

    let mut out = io::stdout().lock();
    let [few, many] = sizes.map(|sum| format!("{} routes", sum / TURNS));
    let title = "Nanoseconds for a step and the next deadline";
    writeln!(out, "{title:44} {few:>12} {many:>12}  ratio  share")?;
    let mut worst: f64 = 0.0;
    let mut row = |kind: &str, [few, many]: [f64; 2], share: &str| {
        let ratio = many / few;
        worst = worst.max(ratio);
        writeln!(
            out,
            "{kind:44} {few:12.0} {many:12.0} {ratio:6.2} {share:>6}"
        )
    };
    let (overhead, mut mix) = (clock_cost(), [0.0; 2]);
    let [few, many] = relays.map(|relay| relay.samples);
    let steps: usize = many.values().map(Vec::len).sum();
    for (kind, samples) in &many {
        let times = [&few[kind], samples].map(|samples| typical(samples) - overhead);
        let share = samples.len() as f64 / steps as f64;
        mix = [0, 1].map(|i| mix[i] + share * times[i]);
        row(kind, times, &format!("{:.0}%", 100.0 * share))?;
    }
    row("the mix", mix, "100%")?;
    let per_route = per_route.map(|mut samples| {
        samples.sort_by(f64::total_cmp);
        samples[TURNS / 2]
    });
    row("break of a busy link, for each route lost", per_route, "")?;
    let verdict = if worst <= TARGET { "met" } else { "missed" };
    writeln!(out, "worst ratio {worst:.2}, target {TARGET}: {verdict}")
}
