//! AODV as published, on three nodes in a line: one route discovery, then a search of all runs.

use aodv_model::{Options, Result, Scenario, Spec, Verdict};

fn main() -> Result<()> {
    let spec = Spec::builtin("aodv.awn")?;

    // s has a packet for d, and only a is in range of both.
    let line = Scenario::default().with("links s-a a-d; packet s d; show rt")?;
    let run = spec.play(&line)?;
    println!("{}\n{}", run.chart(), run.tables());
    assert!(run.steps().any(|step| step.contains("delivers 1")));

    // Now a seeks d as well. No run has a routing loop, but in some run a packet never arrives.
    let race = line.with("packet a d; check loop_free packet_delivery")?;
    let report = spec.explore(&race, &Options::default())?;
    println!("Searched {} states: {}", report.states, report.bounds);
    for finding in &report.findings {
        println!("{} {}", finding.property, finding.verdict);
        if let Some(trace) = &finding.trace {
            println!("{}", trace.chart);
        }
    }
    let verdicts: Vec<_> = report.findings.iter().map(|found| found.verdict).collect();
    assert_eq!(verdicts, [Verdict::Holds, Verdict::Fails]);
    Ok(())
}

#[test]
fn the_example_runs() -> Result<()> {
    main()
}
