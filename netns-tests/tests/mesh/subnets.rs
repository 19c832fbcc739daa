//! Networks behind mesh nodes (RFC 3561 section 7).

use std::net::Ipv4Addr;

use crate::support::*;

/// H - A - B - C - I, where the hosts H and I run no daemon, and A and C announce their networks.
fn two_networks(test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    let topology = plan(
        "node A --announce=192.0.2.0/24; node B; node C --announce=198.51.100.0/24
         node H 192.0.2.9/24 no-daemon; interface A:eth0 192.0.2.1/24 off-mesh
         node I 198.51.100.9/24 no-daemon; interface C:eth0 198.51.100.1/24 off-mesh
         link H A:eth0; link A B; link B C; link C:eth0 I
         set --prefix=10.0.0.0/16; set --prefix=192.0.2.0/24; set --prefix=198.51.100.0/24",
    )?;
    mesh(topology, |lab| {
        ip(&lab["H"], "route add default via 192.0.2.1")?;
        ip(&lab["I"], "route add default via 198.51.100.1")?;
        test(lab)
    })
}

fn first_ping(lab: &Lab, from: &str, to: &str) -> Result<()> {
    let ping = lab[from].ping(lab[to].address(), 1)?;
    ensure!(ping.all_answered(), "{}", ping.text());
    Ok(())
}

#[test]
fn a_host_behind_a_router_is_reached_by_a_route_to_its_subnet() -> Result<()> {
    two_networks(|lab| {
        let air = lab["A"].capture("wlan0")?;
        first_ping(lab, "A", "I")?;
        let reply = &air.replies(&lab["B"])?[0];
        assert_eq!(
            (reply.dest, reply.prefix_size),
            (Ipv4Addr::new(198, 51, 100, 0), 24)
        );
        wait_until("the subnet's route", || {
            Ok(installed(&lab["A"])?.contains("198.51.100.0/24"))
        })?;

        assert!(
            lab["A"]
                .ping(Ipv4Addr::new(198, 51, 100, 1), 1)?
                .all_answered()
        );
        let asked = air.rreqs(&lab["A"])?;
        assert!(
            asked.iter().all(|rreq| rreq.dest == lab["I"].address()),
            "one route serves the whole subnet"
        );
        Ok(())
    })
}

#[test]
fn a_host_s_packet_starts_a_discovery() -> Result<()> {
    two_networks(|lab| first_ping(lab, "H", "C"))
}

#[test]
fn hosts_of_two_announced_networks_reach_each_other() -> Result<()> {
    two_networks(|lab| {
        first_ping(lab, "H", "I")?;
        // Past MY_ROUTE_TIMEOUT, so that use must keep the subnet's route.
        assert_eq!(
            Flow::start(&lab["H"], &lab["I"], ms(50), 140)?
                .complete()
                .lost(),
            [0; 0]
        );
        let subnet = Ipv4Addr::new(198, 51, 100, 0);
        assert!(
            !lab["A"]
                .all_steps()?
                .iter()
                .any(|step| step.made(subnet, "invalid"))
        );
        Ok(())
    })
}

#[test]
fn an_unused_address_is_unreachable_and_leaves_the_route_alone() -> Result<()> {
    two_networks(|lab| {
        let flow = Flow::start(&lab["A"], &lab["I"], ms(10), 6000)?;
        let ping = lab["A"].ping(Ipv4Addr::new(198, 51, 100, 77), 1)?;
        assert!(
            ping.text().contains("Destination Host Unreachable"),
            "{}",
            ping.text()
        );
        assert_eq!(flow.finish().lost(), [0; 0]);
        assert_eq!(lab["C"].sent("rerr")?, []);
        Ok(())
    })
}
