//! What a mesh costs while it carries nothing.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use anyhow::Result;

use super::mesh::Mesh;
use super::plan::Plan;
use super::results::{Measure, Readings};
use super::subject::{Peer, Subject};
use crate::Topology;
use crate::measure::meter::{Overhead, Usage};

const TRAFFIC: Measure = Measure::new("idle_traffic", "Sent by an idle node, 5x5 grid", "bytes/s");
const WAKE_UPS: Measure = Measure::new("idle_wake_ups", "Wake-ups of an idle daemon", "1/s");
const RESIDENT: Measure = Measure::new("idle_resident", "Resident memory of an idle daemon", "KiB");
const ANONYMOUS: Measure = Measure::new("idle_anonymous", "Of that, anonymous", "KiB");
const PROGRAM: Measure = Measure::new(
    "program_size",
    "The program, without shared libraries",
    "KiB",
);

/// By then aodvd, with its default timers, has deleted the last route.
const REST: Duration = Duration::from_secs(25);

pub(super) fn measure(plan: &Plan, subject: Subject) -> Result<Readings> {
    let (mut readings, window) = (Readings::new(), plan.window(32));
    // The peers keep no trace, and by default nor does aodvd.
    let router = if subject == Subject::Aodvd {
        Subject::Untraced
    } else {
        subject
    };
    for _ in 0..plan.runs(1) {
        let mesh = Mesh::start(plan, router, Topology::grid(5, 5)?)?;
        // A daemon that has never routed would look smaller than it is.
        let flow = mesh.flow((0, 24), Duration::from_millis(100), 300)?;
        flow.wait_for_delivery(20)
            .map_err(|error| mesh.failure(error))?;
        drop(flow);
        sleep(REST);

        let processes = mesh.processes();
        let usage = || {
            processes
                .iter()
                .map(|&id| Usage::of(id))
                .collect::<Result<Vec<_>>>()
        };
        let (overhead, before) = (Overhead::count(&mesh.lab)?, usage()?);
        sleep(window);
        let (bytes, after, seconds) = (overhead.bytes()?, usage()?, window.as_secs_f64());
        let mut note = |measure, value| readings.push((measure, subject, value));
        note(&TRAFFIC, bytes as f64 / seconds / processes.len() as f64);
        // The process of ns-3 is a whole simulator, and no measure of its AODV.
        if subject != Subject::Peer(Peer::Ns3) {
            for (before, after) in before.iter().zip(&after) {
                note(
                    &WAKE_UPS,
                    after.wake_ups.saturating_sub(before.wake_ups) as f64 / seconds,
                );
                note(&RESIDENT, after.resident_kib as f64);
                note(&ANONYMOUS, after.anonymous_kib as f64);
            }
            let program = fs::metadata(format!("/proc/{}/exe", processes[0]))?;
            note(&PROGRAM, program.len() as f64 / 1024.0);
        }
        mesh.finish()?;
    }
    Ok(readings)
}
