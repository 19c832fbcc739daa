//! A node with several interfaces (RFC 3561 section 6.14).

use crate::support::*;

/// A and C each reach B on an interface of their own, and D lies behind B's first.
fn star(second_address: &str) -> Result<Topology> {
    plan(&format!(
        "node A; node B; node C; node D; interface B:wlan1 {second_address}
         link A B; link C B:wlan1; link B D"
    ))
}

fn has_one_identity(topology: Topology) -> Result<()> {
    mesh(topology, |lab| {
        let (node, air) = (&lab["B"], lab["C"].capture("wlan0")?);
        ping(lab, "B", "C")?;
        assert_eq!(air.rreqs(node)?[0].orig, node.address());
        for (from, to) in [("A", "C"), ("C", "D"), ("C", "B")] {
            ping(lab, from, to)?;
        }
        assert_eq!(
            lab["C"].kernel_route(lab["A"].address())?,
            Some((node.address(), "wlan0".into()))
        );
        Ok(())
    })
}

#[test]
fn two_interfaces_with_one_address_are_one_node() -> Result<()> {
    has_one_identity(star("")?)
}

#[test]
fn two_interfaces_with_two_addresses_are_one_node() -> Result<()> {
    has_one_identity(star("10.0.1.2/16")?)
}

#[test]
fn precursors_on_two_interfaces_each_get_the_rerr() -> Result<()> {
    mesh(star("")?, |lab| {
        let _flows = (flow(lab, "A", "D")?, flow(lab, "C", "D")?);
        for (name, interface) in [("A", "wlan0"), ("C", "wlan1"), ("D", "wlan0")] {
            let address = lab[name].address();
            assert_eq!(
                lab["B"].kernel_route(address)?,
                Some((address, interface.into()))
            );
        }
        lab.cut("B", "D")?;
        let dest = lab["D"].address();
        let broken = wait_for_step(&lab["B"], "the break", |step| step.made(dest, "invalid"))?;
        assert_eq!(
            broken
                .sends("rerr")
                .map(|send| &send["iface"])
                .collect::<Vec<_>>(),
            [0, 1]
        );
        for name in ["A", "C"] {
            wait_for_step(&lab[name], "the RERR", |step| {
                step.heard("rerr") && step.made(dest, "invalid")
            })?;
        }
        Ok(())
    })
}
