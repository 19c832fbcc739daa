//! A first look: discovery, a cut and its repair, and the audit.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use anyhow::Result;

use crate::keep::Keep;
use crate::output::{quote, say};
use crate::{Flow, Lab, Topology};

const RING: &str = r"
      B ------- C
     /           \
    A             D        A is 10.0.0.1, B is 10.0.0.2, ... G is 10.0.0.7
     \           /
      G -- F -- E
";

pub(crate) fn run(keep: &Keep) -> Result<bool> {
    keep.with_lab(&Topology::ring(7)?, |lab| {
        introduce(lab)?;
        let routed = discover(lab)? && repair(lab)?;
        let conforms = audit(lab)?;
        match (routed, conforms) {
            (true, true) => {
                say!("\nThe mesh found a route and repaired it, and every step conforms.")
            }
            (false, _) => say!("\nFAILED: the mesh did not deliver."),
            (true, false) => say!("\nFAILED: a daemon departed from the model."),
        }
        Ok(routed && conforms)
    })
}

fn introduce(lab: &Lab) -> Result<()> {
    heading("1. Seven nodes in a ring");
    say!("Each is a network namespace that runs aodvd, and hears only its two neighbours.");
    say!("{RING}");
    say!("AODV works on demand, so A knows no way to D yet:\n");
    show(lab, "A", &["aodvctl", "routes"])
}

fn discover(lab: &Lab) -> Result<bool> {
    heading("2. A pings D");
    say!("The first packet waits while A floods a request and D replies. It is not lost.\n");
    let target = lab["D"].address();
    let ping = lab["A"].ping(target, 3)?;
    // Routes last three seconds, so look before printing to a slow terminal.
    let path = lab.path(&lab["A"], target)?;
    say!("    A$ ping -c3 {target}");
    quote(ping.text());

    heading("3. The routes are in the kernel");
    say!(
        "Packets now go {} without passing through any daemon.\n",
        path.join(" > ")
    );
    show(lab, "A", &["ip", "route"])?;
    say!("");
    show(lab, "A", &["aodvctl", "routes"])?;
    Ok(ping.all_answered())
}

fn repair(lab: &Lab) -> Result<bool> {
    heading("4. A link breaks");
    let (source, target) = (&lab["A"], &lab["D"]);
    let flow = Flow::start(source, target, Duration::from_millis(10), 10_000)?;
    if flow.wait_for_delivery(100).is_err() {
        return Ok(false);
    }
    let before = lab.path(source, target.address())?;
    let [_, near, far, ..] = before[..] else {
        return Ok(false);
    };
    say!(
        "A sends D 100 packets a second. Then the link {near}-{far} goes silent, and nobody is told.\n"
    );
    lab.cut(near, far)?;
    let healed = flow.wait_for_delivery(100).is_ok();
    let after = lab.path(source, target.address())?;
    let delivery = flow.finish();
    say!("    before   {}", before.join(" > "));
    say!("    after    {}", after.join(" > "));
    if healed {
        say!(
            "    outage   {:.2} s, in which {} of {} packets were lost",
            delivery.longest_gap().as_secs_f64(),
            delivery.lost().len(),
            delivery.sent()
        );
    }
    Ok(healed)
}

fn audit(lab: &Lab) -> Result<bool> {
    heading("5. The audit");
    say!("Each daemon recorded every step it took. aodv-audit replays them all against the");
    say!("AWN model of the protocol, and checks that the routes never formed a loop.\n");
    let audit = lab.finish()?;
    say!("    $ aodv-audit *.jsonl");
    quote(audit.report());
    Ok(audit.conforms())
}

fn show(lab: &Lab, node: &str, words: &[&str]) -> Result<()> {
    say!("    {node}$ {}", words.join(" "));
    quote(&lab[node].output(words)?);
    Ok(())
}

fn heading(text: &str) {
    let plain = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    if io::stdout().is_terminal() && !plain {
        let _ = writeln!(io::stdout(), "\n\x1b[1m{text}\x1b[0m\n");
    } else {
        say!("\n{text}\n");
    }
}
