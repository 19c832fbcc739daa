//! Cuts a link of a ring under traffic, watches the route move, and audits the daemons.
//!
//! ```sh
//! cargo build --workspace
//! cargo run -p aodv-lab --example cut_ring
//! ```

use std::time::Duration;

use anyhow::ensure;
use aodv_lab::{Flow, Lab, Result, Topology};

/// Public, so that a test can run it.
pub fn main() -> Result<()> {
    // This must come before any thread starts.
    aodv_lab::acquire_privileges()?;

    // A - B - C - D - E, and back to A: five namespaces, each with an aodvd.
    let lab = Lab::start(&Topology::ring(5)?)?;
    let (source, target) = (lab.node("A")?, lab.node("C")?);

    let flow = Flow::start(source, target, Duration::from_millis(10), 10_000)?;
    flow.wait_for_delivery(50)?;
    let before = lab.path(source, target.address())?;
    println!("before the cut: {}", before.join(" > "));

    ensure!(before.len() > 1, "A has no route to C");
    lab.cut(before[0], before[1])?;
    flow.wait_for_delivery(50)?;
    let after = lab.path(source, target.address())?;
    println!("after the cut:  {}", after.join(" > "));
    println!("outage:         {:.2?}", flow.finish().longest_gap());
    ensure!(after != before, "the route did not move");

    let audit = lab.finish()?;
    print!("{}", audit.report());
    ensure!(audit.conforms(), "a daemon departed from the model");
    Ok(())
}
