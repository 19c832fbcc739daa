//! How many handlers of timed.awn run in a second, with a small table and a large one.

use std::net::Ipv4Addr;
use std::time::Instant;

use aodv_model::{Result, Spec, Value};

const RUNS: i64 = 200_000;

/// A RREQ to relay, a RREP to relay and a report of use, in turn, on routes spread over the table.
const WORKLOAD: &str = r#"awn 1
include "timed.awn"
fun address(n: Int, routes: Int): IP = ip_of(0x0a010000 + n * 7919 mod routes)
fun from(n: Int, m: Wire): Input = message(Link(ip_of(0x0a000002 + n mod 4), 0), m is rreq(hops: _), 9, m, [])
fun request(n: Int, routes: Int): Input =
    from(n, rreq(2, n, 10.9.9.9, 0, true, address(n, routes), n, Flags(false, false, true, false)))
fun work(n: Int, routes: Int): MSG = input(100 * n,
    if n < routes or n mod 3 = 0 then request(n, routes)
    else if n mod 3 = 1 then from(n, rrep(2, address(n, routes), n, address(n + 1, routes), 6000, false, false, 0))
    else used(some(address(n, routes)), 100 * n))
"#;

fn main() -> Result<()> {
    let spec = Spec::parse("workload", WORKLOAD)?;
    let work = spec.function("work")?;
    for routes in [10, 100, 10_000] {
        let inputs = (0..routes + RUNS).map(|n| spec.call(&work, &[n.into(), routes.into()]));
        let mut inputs = inputs.collect::<Result<Vec<_>>>()?.into_iter();
        let mut process = spec.start(
            "AODV",
            &[Ipv4Addr::new(10, 0, 0, 1).into(), spec.eval("initial()")?],
        )?;
        let mut log = Vec::new();
        let mut handle = |input: Value| {
            log.clear();
            spec.handle(&mut process, input, &mut log)
        };
        inputs
            .by_ref()
            .take(routes as usize)
            .try_for_each(&mut handle)?;
        let started = Instant::now();
        inputs.try_for_each(&mut handle)?;
        println!(
            "{routes:>6} routes: {:.0} runs/s",
            RUNS as f64 / started.elapsed().as_secs_f64()
        );
    }
    Ok(())
}
