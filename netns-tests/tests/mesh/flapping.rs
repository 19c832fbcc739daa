//! A link that is lossy or full is not a broken one.

use crate::support::*;

fn breaks(lab: &Lab, name: &str, dest: &str) -> Result<usize> {
    let dest = lab[dest].address();
    Ok(lab[name]
        .all_steps()?
        .iter()
        .filter(|step| step.made(dest, "invalid"))
        .count())
}

/// A link probe is 15 ARP requests. At this loss, all fail about once in two weeks of traffic.
fn holds_at_20_percent_loss(seconds: u32) -> Result<()> {
    mesh(Topology::chain(2)?, |lab| {
        let warm = flow(lab, "A", "B")?;
        lab.set_loss("A", "B", Loss::percent(20.0, 20.0)?)?;
        let delivery = Flow::start(&lab["A"], &lab["B"], ms(10), seconds * 100)?.complete();
        assert!(!delivery.lost().is_empty());
        assert_eq!(breaks(lab, "A", "B")?, 0);
        drop(warm);
        Ok(())
    })
}

#[test]
fn a_route_does_not_flap_at_20_percent_loss() -> Result<()> {
    holds_at_20_percent_loss(6)
}

#[test]
#[ignore = "long tier"]
fn a_route_does_not_flap_in_two_minutes_at_20_percent_loss() -> Result<()> {
    holds_at_20_percent_loss(120)
}

#[test]
fn a_route_does_not_flap_behind_a_saturated_queue() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let _warm = flow(lab, "A", "C")?;
        // 300 packets a second get through, after 0.7 s in the queue.
        shell(
            &lab["B"],
            "tc qdisc add dev wlan0 root tbf rate 256kbit burst 2k latency 700ms",
        )?;
        let delivery = Flow::start(&lab["A"], &lab["C"], ms(1), 5000)?.complete();
        assert!(delivery.lost().len() > 2500, "the queue never filled");
        assert_eq!((breaks(lab, "A", "C")?, breaks(lab, "B", "C")?), (0, 0));
        Ok(())
    })
}

/// A Wi-Fi driver queues like this: below the interface, with a band of its own for urgent frames.
#[test]
fn a_route_does_not_flap_behind_a_saturated_queue_that_the_daemon_cannot_see() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        lab["B"].stop()?;
        shell(
            &lab["B"],
            "ip address flush wlan0; ip link set wlan0 down name driver0 txqueuelen 250 arp off up &&
             ip link add link driver0 name wlan0 up type macvlan &&
             ip address add 10.0.0.2/16 dev wlan0 &&
             tc qdisc add dev driver0 root handle 1: tbf rate 256kbit burst 2k latency 1s &&
             tc qdisc add dev driver0 parent 1:1 pfifo_fast",
        )?;
        lab["B"].start()?;
        let _warm = flow(lab, "A", "C")?;
        let delivery = Flow::start(&lab["A"], &lab["C"], ms(1), 4000)?.complete();
        assert!(delivery.lost().len() > 2000, "the queue never filled");
        assert_eq!((breaks(lab, "A", "C")?, breaks(lab, "B", "C")?), (0, 0));
        Ok(())
    })
}
