//! What a flood of invented and damaged messages makes a daemon hold.

use std::net::{Ipv4Addr, UdpSocket};

use anyhow::Result;
use fastrand::Rng;

use super::Plan;
use super::mesh::Mesh;
use super::results::{Measure, Readings};
use super::subject::Subject;
use crate::meter::Usage;
use crate::wait::PATIENCE;
use crate::{Topology, wait_for};

const PEAK: Measure = Measure::new(
    "flood_peak",
    "Peak memory under 100,000 bad messages",
    "KiB",
);

const MESSAGES: usize = 100_000;
/// Few enough for the daemon's socket, so that it reads every message.
const AT_ONCE: usize = 100;
const SENDERS: u8 = 200;
const AODV_PORT: u16 = 654;

pub(super) fn measure(plan: &Plan) -> Result<Readings> {
    let mut readings = Readings::new();
    for run in 0..plan.runs(1) {
        let mesh = Mesh::start(
            plan,
            Subject::Aodvd,
            Topology::chain(3)?.without_daemon("A")?,
        )?;
        let (stranger, target) = (&mesh.lab["A"], &mesh.lab["B"]);
        stranger.output(&["ip", "route", "add", "local", "10.0.1.0/24", "dev", "lo"])?;
        let bind = |host| Ok(UdpSocket::bind((Ipv4Addr::new(10, 0, 1, host), AODV_PORT))?);
        let sockets: Vec<UdpSocket> = stranger.enter(|| (1..=SENDERS).map(bind).collect())?;

        let mut random = Rng::with_seed(run.into());
        for (number, socket) in sockets.iter().cycle().take(MESSAGES).enumerate() {
            socket.send_to(&message(&mut random), (target.address(), AODV_PORT))?;
            if (number + 1) % AT_ONCE == 0 {
                let read = || Ok((!target.has_unread_datagrams(AODV_PORT)?).then_some(()));
                wait_for("the daemon to read", PATIENCE, read)
                    .map_err(|error| mesh.failure(error))?;
            }
        }
        if !mesh.lab["C"].ping(target.address(), 1)?.all_answered() {
            return Err(mesh.failure("it no longer routes"));
        }
        let peak = Usage::of(mesh.processes()[0])?.peak_kib;
        readings.push((&PEAK, Subject::Aodvd, peak as f64));
        mesh.finish()?;
    }
    Ok(readings)
}

/// A RREQ or a RREP with random numbers, and addresses in the mesh. One in four is cut short.
fn message(random: &mut Rng) -> Vec<u8> {
    let [a, b] = [(); 2].map(|()| [10, 0, random.u8(2..255), random.u8(..)]);
    // Numbers that lie 2^31 apart have no order, and no AODV keeps its invariants with those.
    let [x, y, z] = [(); 3].map(|()| random.u32(..1 << 30).to_be_bytes());
    let mut bytes = if random.bool() {
        [[1, 0, 0, 0], x, a, y, b, z].concat()
    } else {
        [[2, 0, 0, 1], a, x, b, y].concat()
    };
    if random.u8(..4) == 0 {
        bytes.truncate(random.usize(..bytes.len()));
    }
    bytes
}
