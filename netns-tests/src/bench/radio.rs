//! The benchmarks on the emulated radio: town, chain, busy and walk.

mod best;
mod breaks;
pub(super) mod run;
mod scene;
pub(super) mod summary;
pub(super) mod targets;
mod timeline;
mod traffic;

use std::fmt::Write;
use std::thread::{self, sleep};
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;

use super::benchmark::Benchmark;
use super::mesh::{Failure, Mesh};
use super::plan::Plan;
use super::subject::{Peer, Subject};
use crate::Lab;
use crate::lab::radio::STEP;
use crate::system::threads::{in_parallel, join};
use best::BestRoutes;
use run::Run;
use scene::Scene;
use timeline::Timeline;

/// How many hellos Babel gets, by which to judge its links.
const SETTLING_HELLOS: u32 = 16;
/// Where nodes move, the best routes are found again after this many steps.
const STEPS_PER_REROUTE: usize = 5;

/// One run, and with `--verbose` its timeline. It has figures even if its traces fail the audit.
pub(super) fn measure(
    plan: &Plan,
    benchmark: Benchmark,
    subject: Subject,
    seed: u32,
) -> Result<(Run, Option<String>)> {
    let scene = Scene::new(plan, benchmark, seed)?;
    let mesh = Mesh::launch(plan, subject, scene.topology()?)?;
    let lab = &mesh.lab;
    let mut routes = (subject == Subject::Peer(Peer::Static)).then(FixedRoutes::default);
    if let Some(routes) = &mut routes {
        routes.follow(lab, &scene, 0)?;
    }
    if subject.speaks_babel() {
        sleep(SETTLING_HELLOS * subject.hello_interval());
    }

    lab.radio()?.reset()?;
    let (start, wall_start) = (Instant::now(), SystemTime::now());
    let timeline = Timeline::new(lab, &scene, start, plan.options.verbose);
    let (pairs, channel) = thread::scope(|scope| {
        let mover = scope.spawn(|| move_nodes(lab, &scene, start, routes));
        let outcome = traffic::send(lab, &scene, &timeline);
        join(mover).and(outcome)
    })?;
    let end = Duration::from_secs_f64(channel.seconds);
    let breaks = match subject {
        Subject::Aodvd => Some(breaks::read(lab, &scene, wall_start, end)?),
        _ => None,
    };

    let mut run = Run {
        scene: benchmark,
        subject,
        seed,
        seconds: scene.window.as_secs(),
        settings: match subject {
            Subject::Aodvd => plan.options.set.clone(),
            _ => Vec::new(),
        },
        pairs,
        breaks,
        fell_behind: channel.fell_behind(),
        channel,
        failure: None,
    };
    let described = plan.options.verbose.then(|| timeline.describe(&run));
    let keep = plan.options.keep.as_ref();
    let keep = keep.map(|all| all.join(format!("{}-{}-{seed}", benchmark.name(), subject.name())));
    if let Err(error) = mesh.finish_and_keep(keep.as_deref()) {
        run.failure = Some(error.downcast::<Failure>()?.1);
    }
    Ok((run, described))
}

fn move_nodes(
    lab: &Lab,
    scene: &Scene,
    start: Instant,
    mut routes: Option<FixedRoutes>,
) -> Result<()> {
    for (step, places) in scene.steps.iter().enumerate().skip(1) {
        sleep((STEP * step as u32).saturating_sub(start.elapsed()));
        lab.radio()?.change(|plan| {
            plan.clone_from(places);
            Ok(())
        })?;
        if let Some(routes) = routes.as_mut().filter(|_| step % STEPS_PER_REROUTE == 0) {
            routes.follow(lab, scene, step)?;
        }
    }
    Ok(())
}

/// The best routes, as the kernels have them.
#[derive(Default)]
struct FixedRoutes(Option<BestRoutes>);

impl FixedRoutes {
    /// Gives the kernels the routes of this step of the scene. One with no way onward stays.
    fn follow(&mut self, lab: &Lab, scene: &Scene, step: usize) -> Result<()> {
        let (best, nodes) = (BestRoutes::new(&scene.steps[step]), lab.nodes());
        let mut scripts = Vec::new();
        for (from, node) in nodes.iter().enumerate() {
            let mut script = String::new();
            for (to, target) in nodes.iter().enumerate() {
                let old = self.0.as_ref().and_then(|old| old.next_hop(from, to));
                if let Some(next) = best.next_hop(from, to).filter(|&next| Some(next) != old) {
                    let (to, via) = (target.address(), nodes[next].address());
                    writeln!(script, "route replace {to} via {via} dev wlan0 onlink")?;
                }
            }
            scripts.extend((!script.is_empty()).then_some((node, script)));
        }
        // All at once, since old and new routes together may form a loop.
        in_parallel(scripts, |(node, script)| {
            node.namespace.output(&["ip", "-batch", "-"], &script)
        })?;
        self.0 = Some(best);
        Ok(())
    }
}
