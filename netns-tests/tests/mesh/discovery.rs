//! Route discovery, and the packets that wait for it (RFC 3561 sections 6.3 to 6.5).

use std::net::{SocketAddrV4, TcpListener};
use std::time::{Duration, Instant};

use socket2::{Domain, Socket, Type};

use crate::support::*;

/// The TTL of each RREQ, and the wait after it in milliseconds.
type Schedule = [(u8, u64)];

/// Under `quick`: NET_TRAVERSAL_TIME, doubled for each of two retries.
const QUICK: &Schedule = &[(5, 400), (5, 800), (5, 1600)];
const DEFAULT: &Schedule = &[(7, 720), (35, 2800), (35, 5600), (35, 11_200)];

/// Checks each discovery that has failed, and counts them.
fn failures_on_schedule(node: &Node, schedule: &Schedule) -> Result<usize> {
    let steps = node.all_steps()?;
    let rounds = steps.split_inclusive(|step| step.gave("unreachable"));
    let failed: Vec<_> = rounds
        .filter(|round| round[round.len() - 1].gave("unreachable"))
        .collect();
    for round in &failed {
        let events: Vec<_> = round
            .iter()
            .filter(|step| step.sends("rreq").count() > 0 || step.gave("unreachable"))
            .collect();
        assert_eq!(events.len(), schedule.len() + 1, "{events:?}");
        for (pair, &(ttl, wait)) in events.windows(2).zip(schedule) {
            assert!(
                pair[0]
                    .sends("rreq")
                    .map(|send| &send["ttl"])
                    .eq([ttl].iter().copied()),
                "{:?}",
                pair[0]
            );
            // A backoff carried over from the last discovery would add seconds.
            let waited = pair[1].time - pair[0].time;
            assert!(
                (ms(wait)..ms(wait + 2000)).contains(&waited),
                "{waited:?} for {wait} ms"
            );
        }
    }
    Ok(failed.len())
}

#[test]
fn packets_sent_on_a_cold_route_arrive_once_and_in_order() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let target = SocketAddrV4::new(lab["C"].address(), 7000);
        let (sender, receiver) = (lab["A"].udp(0)?, lab["C"].udp(7000)?);
        let listener = lab["C"].enter(|| Ok(TcpListener::bind(target)?))?;
        let client =
            lab["A"].enter(|| Ok(Socket::new(Domain::IPV4, Type::STREAM.nonblocking(), None)?))?;
        let air = lab["C"].capture("wlan0")?;
        let datagrams: Vec<_> = (0..10)
            .map(|n| vec![n; 100])
            .chain([vec![10; 4000]])
            .collect();

        // With the relay frozen, all of them have to wait.
        lab["B"].pause()?;
        for datagram in &datagrams {
            sender.send_to(datagram, target)?;
        }
        client
            .connect(&target.into())
            .expect_err("there is no route yet");
        lab["B"].resume()?;

        receiver.set_read_timeout(Some(PATIENCE))?;
        let mut buffer = [0; 5000];
        for datagram in &datagrams {
            let length = receive(&receiver, &mut buffer)?;
            assert_eq!(buffer[..length], datagram[..]);
        }
        listener.set_nonblocking(true)?;
        // Closing it would draw another ACK from the client.
        let _connection = wait_for("the connection", || Ok(listener.accept().ok()))?;
        let kind = |packet: &Packet| match packet.protocol {
            Packet::TCP if packet.is_syn() => 'S',
            Packet::TCP => 'a',
            _ if packet.fragment => 'f',
            _ => 'u',
        };
        assert_eq!(
            air.packets(&lab["A"])?.iter().map(kind).collect::<String>(),
            "uuuuuuuuuufffSa"
        );
        Ok(())
    })
}

#[test]
fn the_ring_widens_as_the_rfc_says_from_ttl_1() -> Result<()> {
    mesh(
        Topology::chain(3)?
            .set("ttl_start=1")
            .set("rreq_retries=0")
            .set("net_diameter=10"),
        |lab| {
            assert!(!lab["A"].ping(ABSENT, 1)?.all_answered());
            wait_for_step(&lab["A"], "the failure", |step| step.gave("unreachable"))?;
            let schedule = [(1, 240), (3, 400), (5, 560), (7, 720), (10, 800)];
            assert_eq!(failures_on_schedule(&lab["A"], &schedule)?, 1);
            Ok(())
        },
    )
}

#[test]
fn a_flood_to_an_absent_host_is_one_discovery_and_succeeds_once_it_starts() -> Result<()> {
    let topology = quick(Topology::chain(3)?).set("absent_timeout=0");
    mesh(topology.without_daemon("C")?, |lab| {
        let flow = Flow::start(&lab["A"], &lab["C"], ms(1), 60_000)?;
        let unreachable = || kernel_counter(&lab["A"], "Icmp", "InDestUnreachs");
        wait_until("ICMP host unreachable", || Ok(unreachable()? > 0))?;
        lab["C"].start()?;
        flow.wait_for_delivery(100)?;
        drop(flow);

        let failure = wait_for_step(&lab["A"], "the failure", |step| step.gave("unreachable"))?;
        assert_eq!(
            failure.outputs("unreachable").count(),
            256,
            "queue_per_dest"
        );
        assert!(
            lab["A"]
                .all_steps()?
                .iter()
                .any(|step| step.refused("queue_full"))
        );
        assert!(failures_on_schedule(&lab["A"], QUICK)? >= 1);
        Ok(())
    })
}

fn every_discovery_keeps_the_schedule(
    topology: Topology,
    schedule: &Schedule,
    length: Duration,
) -> Result<()> {
    mesh(topology.set("absent_timeout=0"), |lab| {
        let (start, mut rounds) = (Instant::now(), 0);
        while rounds < 2 || start.elapsed() < length {
            assert!(!lab["A"].ping(ABSENT, 1)?.all_answered());
            rounds += 1;
        }
        lab["A"].stop()?;
        assert_eq!(failures_on_schedule(&lab["A"], schedule)?, rounds);
        Ok(())
    })
}

#[test]
fn an_absent_host_that_is_not_remembered_costs_the_same_waits_each_time() -> Result<()> {
    every_discovery_keeps_the_schedule(quick(Topology::chain(2)?), QUICK, ms(6000))
}

#[test]
#[ignore = "long tier"]
fn an_absent_host_that_is_not_remembered_costs_the_same_waits_for_ten_minutes() -> Result<()> {
    every_discovery_keeps_the_schedule(Topology::chain(2)?, DEFAULT, ms(600_000))
}

#[test]
fn each_node_of_a_clique_relays_each_request_once() -> Result<()> {
    mesh(quick(Topology::clique(10)?), |lab| {
        let air = lab["A"].capture("wlan0")?;
        assert!(!lab["A"].ping(ABSENT, 1)?.all_answered());
        let ids = |node| {
            Ok::<Vec<_>, aodv_lab::Error>(
                air.rreqs(node)?.iter().map(|rreq| rreq.rreq_id).collect(),
            )
        };
        let asked = ids(&lab["A"])?;
        assert_eq!(asked.len(), QUICK.len());
        for node in lab.nodes() {
            assert_eq!(ids(node)?, asked, "{}", node.name());
        }
        Ok(())
    })
}
