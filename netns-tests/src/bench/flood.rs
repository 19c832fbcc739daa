//! What a flood of invented and damaged messages makes a daemon hold.

use std::net::{Ipv4Addr, UdpSocket};

use anyhow::Result;
use aodv_wire::{Message, PORT, Rrep, Rreq, SeqNo};
use fastrand::Rng;

use super::mesh::Mesh;
use super::plan::Plan;
use super::results::{Measure, Readings};
use super::subject::Subject;
use crate::measure::meter::Usage;
use crate::system::wait::PATIENCE;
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

pub(super) fn measure(plan: &Plan) -> Result<Readings> {
    let mut readings = Readings::new();
    for run in 0..plan.runs(1) {
        let mesh = Mesh::start(
            plan,
            Subject::Aodvd,
            Topology::chain(3)?.without_daemon("A")?,
        )?;
        let (sender, target) = (&mesh.lab["A"], &mesh.lab["B"]);
        sender.output(&["ip", "route", "add", "local", "10.0.1.0/24", "dev", "lo"])?;
        let bind = |host| Ok(UdpSocket::bind((Ipv4Addr::new(10, 0, 1, host), PORT))?);
        let sockets: Vec<UdpSocket> = sender.enter(|| (1..=SENDERS).map(bind).collect())?;

        let mut random = Rng::with_seed(run.into());
        for (number, socket) in sockets.iter().cycle().take(MESSAGES).enumerate() {
            socket.send_to(&message(&mut random)?, (target.address(), PORT))?;
            if (number + 1) % AT_ONCE == 0 {
                let read = || Ok((!target.has_unread_datagrams(PORT)?).then_some(()));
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
fn message(random: &mut Rng) -> Result<Vec<u8>> {
    let [dest, orig] = [(); 2].map(|()| Ipv4Addr::new(10, 0, random.u8(2..255), random.u8(..)));
    // Sequence numbers 2^31 apart have no order, and no AODV keeps its invariants with those.
    let [x, y, z] = [(); 3].map(|()| random.u32(..1 << 30));
    let message = if random.bool() {
        Message::Rreq(Rreq::new(x, dest, Some(SeqNo::new(y)), orig, SeqNo::new(z)))
    } else {
        Message::Rrep(Rrep::new(1, dest, SeqNo::new(x), orig, y))
    };
    let mut bytes = message.encode()?;
    if random.u8(..4) == 0 {
        bytes.truncate(random.usize(..bytes.len()));
    }
    Ok(bytes)
}
