//! On a still, lossless network nothing is lost, and nothing is sought twice.

use std::thread;

use crate::support::*;

/// Asserts that there was one discovery, and that no route expired in `seconds` of traffic.
fn assert_one_discovery(lab: &Lab, seconds: u64) -> Result<()> {
    let (source, others) = lab.nodes().split_first().context("no node")?;
    let dest = others[others.len() - 1].address();
    let found = wait_for_step(source, "the route", |step| step.made(dest, "valid"))?.time;
    assert!(
        source
            .originated_rreqs()?
            .iter()
            .all(|(time, _)| *time < found),
        "a second discovery"
    );
    for node in others {
        assert_eq!(node.originated_rreqs()?, [], "{}", node.name());
    }
    for node in lab.nodes() {
        // Only a route that turns invalid can leave the kernel without one.
        let steps = node.all_steps()?;
        let expiry = steps
            .iter()
            .find(|step| step.time.as_secs() < seconds && step.made(dest, "invalid"));
        assert!(expiry.is_none(), "{}: {expiry:?}", node.name());
    }
    Ok(())
}

fn one_way_flow(chain: Topology, seconds: u32) -> Result<()> {
    mesh(chain, |lab| {
        let delivery = Flow::start(&lab["A"], &lab["D"], ms(20), seconds * 50)?.complete();
        assert_eq!(delivery.lost(), [0; 0]);
        assert_one_discovery(lab, seconds.into())
    })
}

fn steady_ping(chain: Topology, seconds: usize) -> Result<()> {
    mesh(chain, |lab| {
        let ping = lab["A"].ping(lab["D"].address(), seconds * 5)?;
        assert!(ping.all_answered(), "{}", ping.text());
        assert_one_discovery(lab, seconds as u64)
    })
}

#[test]
fn a_one_way_flow_outlives_every_timer_on_one_discovery() -> Result<()> {
    one_way_flow(quick(Topology::chain(4)?), 8)
}

#[test]
#[ignore = "long tier"]
fn a_one_way_flow_lasts_a_minute_on_one_discovery() -> Result<()> {
    one_way_flow(Topology::chain(4)?, 60)
}

#[test]
fn a_ping_outlives_every_timer_on_one_discovery() -> Result<()> {
    steady_ping(quick(Topology::chain(4)?), 8)
}

#[test]
#[ignore = "long tier"]
fn a_ping_lasts_five_minutes_on_one_discovery() -> Result<()> {
    steady_ping(Topology::chain(4)?, 300)
}

/// A chain of four for each spacing, all running at once for about `length` ms.
fn loses_nothing(tune: fn(Topology) -> Topology, spacings: &[u64], length: u64) -> Result<()> {
    let chain = |s| {
        format!(
            "node A{s}; node B{s}; node C{s}; node D{s}; link A{s} B{s}; link B{s} C{s}; link C{s} D{s};"
        )
    };
    mesh(
        tune(plan(&spacings.iter().map(chain).collect::<String>())?),
        |lab| {
            let run = |spacing: u64| {
                let (from, to) = (&lab[&format!("A{spacing}")], &lab[&format!("D{spacing}")]);
                let count = u32::try_from(length / spacing + 1)?;
                let arrived = Flow::start(from, to, ms(spacing), count)?
                    .complete()
                    .arrived();
                ensure!(
                    arrived.iter().copied().eq(0..count),
                    "every {spacing} ms, of {count}: {arrived:?}"
                );
                Ok(())
            };
            thread::scope(|scope| {
                let flows: Vec<_> = spacings
                    .iter()
                    .map(|&spacing| scope.spawn(move || run(spacing)))
                    .collect();
                flows.into_iter().try_for_each(|flow| flow.join().unwrap())
            })
        },
    )
}

#[test]
fn no_packet_is_lost_whatever_the_spacing() -> Result<()> {
    // At and around the instants when routes expire (1 s, 2 s) and are deleted (7 s).
    loses_nothing(
        quick,
        &[700, 995, 1000, 1002, 1010, 1995, 2000, 2002, 3000, 7000],
        8000,
    )
}

#[test]
#[ignore = "long tier"]
fn no_packet_is_lost_whatever_the_spacing_with_default_timers() -> Result<()> {
    let near = |instant: u64| {
        [
            instant - 10,
            instant - 2,
            instant,
            instant + 2,
            instant + 10,
        ]
    };
    let spacings = [3000, 6000, 18_000, 21_000].map(near).concat();
    loses_nothing(
        |topology| topology,
        &[&spacings[..], &[1000, 2000, 4500, 5400, 10_000]].concat(),
        130_000,
    )
}

#[test]
fn traffic_flows_when_each_direction_has_its_own_path() -> Result<()> {
    mesh(quick(Topology::ring(4)?).set("gratuitous=false"), |lab| {
        lab.cut("C", "D")?;
        let _there = flow(lab, "A", "C")?;
        lab.set_loss("B", "C", Loss::percent(100.0, 0.0)?)?;
        // Any discovery raises A's number, so D's route to A will be as fresh as C demands.
        lab["A"].udp(0)?.send_to(b"data", (ABSENT, 9))?;
        let _back = flow(lab, "D", "A")?;
        wait_for_step(&lab["A"], "its end", |step| step.gave("unreachable"))?;
        wait_until("the unused way back to expire", || {
            Ok(path(lab, "C", "A")? == "C")
        })?;
        // C's request now reaches only D, which answers it without A's knowledge.
        lab.link("C", "D")?;

        let ping = lab["A"].ping(lab["C"].address(), 15)?;
        assert!(ping.all_answered(), "{}", ping.text());
        assert_eq!(
            (path(lab, "A", "C")?, path(lab, "C", "A")?),
            ("ABC".into(), "CDA".into())
        );
        Ok(())
    })
}
